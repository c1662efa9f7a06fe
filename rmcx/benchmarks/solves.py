"""Whole problems, timed from reading to result.

For those with a tolerance, what counts is the time. For the others it is the error for the time.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from rmcx.benchmarks import genz, shapes
from rmcx.inputs.documents import Layer
from rmcx.problems.loading import load
from rmcx.shipped import CONFIGS

Keys = dict[str, Any]

_GENZ_VARIABLES = 6
_DIMENSIONS = (10, 100, 1000)
_CONTRASTS = (1, 10, 100, 1000)
_CONVECTING_PLATE = {
    "domain": {"box": [[0, 2], [0, 1]]},
    "boundary": [{"part": "left", "value": 0}, {"part": "top", "transfer": 5}, {"flux": 0}],
}
_WAVE, _WAVE_FLUX = "exp(x)*cos(y)", "-ny*exp(x)*sin(y)"
_SQUARE = {"box": [[0, 2], [0, 2]]}
_ABSORBING: dict[str, Callable[[], tuple[Keys, str, list[float]]]] = {
    "square": lambda: (_SQUARE, "4 * max(abs(x - 1) - 1/2, 0)^2", [1, 1]),
    "jump": lambda: (_SQUARE, "x > 1.3", [0.7, 1.2]),
    "triangle": lambda: ({"polygon": [[0, 0], [4, 0], [0, 3]]}, "y == 0", [1, 1]),
    "star": lambda: ({"polygon": shapes.star(10_000)}, "x^2 - y^2", [0.2, 0.1]),
    "icosphere": lambda: ({"mesh": shapes.icosphere(5)}, "x*y + z", [0.2, 0.3, 0.1]),
}


def _problem(domain: Keys, u: str, absorbing: Keys, reflecting: Keys, at: list[float]) -> Keys:
    boundary = [{**absorbing, "value": u}, reflecting]
    return {"kind": "elliptic", "domain": domain, "boundary": boundary, "at": [at], "shell": 1e-4, "exact": u}


def _square(**more: Any) -> Keys:
    sides = {"part": ["left", "right"]}
    return _problem({"box": [[0, 1], [0, 1]]}, _WAVE, sides, {"flux": _WAVE_FLUX, **more}, [0.4, 0.3])


def _absorbed(name: str, method: str) -> Keys:
    domain, boundary, at = _ABSORBING[name]()
    return {"kind": "elliptic", "domain": domain, "boundary": boundary, "at": [at], "shell": 1e-4, "method": method}


def _bernal(**goal: Any) -> Keys:
    """(95) of Bernal and Acebrón, at the centre of the disc."""
    config = Layer.from_file(CONFIGS / "iterpdd-table2.yaml").data
    return {**config["problem"], "at": [[1, 1]], "exact": config["exact"], **goal}


def _star(vertices: int) -> Keys:
    return _problem(
        {"polygon": shapes.star(vertices)}, "x^2 - y^2", {"where": "x > 0"}, {"flux": "2*(x*nx - y*ny)"}, [0.2, 0.1]
    )


def _icosphere(subdivisions: int) -> Keys:
    mesh = {"mesh": shapes.icosphere(subdivisions)}
    return _problem(mesh, "x*y + z", {"where": "z > 0"}, {"flux": "y*nx + x*ny + nz"}, [0.2, 0.3, 0.1])


def _example(name: str, **changes: Any) -> Callable[[], Keys]:
    """A shipped problem, to three digits."""
    return lambda: load(CONFIGS / "problems" / f"{name}.yaml").problem.settings() | {"samples": None} | changes


def _squares(d: int) -> str:
    return " + ".join(f"x{k + 1}^2" for k in range(d))


def _bell(d: int) -> Keys:
    """At the origin, u is (1 + 4t/d)^(-d/2)."""
    keys = {"kind": "parabolic", "domain": {"space": d}, "initial": f"exp(-({_squares(d)})/{d})", "times": [0.5]}
    return keys | {"at": [[0] * d], "rtol": 1e-3, "exact": (1 + 2 / d) ** (-d / 2)}


def _keister(d: int, exact: float) -> Keys:
    f = f"cos(sqrt({_squares(d)}))*exp(-({_squares(d)}))"
    return {"kind": "integral", "f": f, "domain": {"space": d}, "rtol": 1e-3, "exact": exact}


def _wall(contrast: float, **question: Any) -> Keys:
    """Three layers in the plane, between a value and convection. The core is the good conductor."""
    core = {"domain": {"box": [[0.3, 0.7], [0, 1]]}, "conductivity": contrast}
    boundary = [{"part": "left", "value": 1}, {"part": "right", "transfer": 5}, {"flux": 0}]
    keys = {"kind": "elliptic", "domain": {"box": [[0, 1], [0, 1]]}, "materials": [core], "boundary": boundary}
    return keys | question | {"rtol": 0.01}


def _in_dimension(name: str, d: int, rtol: float) -> Callable[[], Keys]:
    return _example(name, domain={"space": d}, rtol=rtol, exact=None)


def _genz(name: str) -> Keys:
    f, exact = genz.integrand(name, _GENZ_VARIABLES)
    return {"kind": "integral", "f": f, "domain": [[0, 1]] * _GENZ_VARIABLES, "exact": exact}


SOLVES: dict[str, Callable[[], Keys]] = {
    **{f"sorted-{name}": partial(_absorbed, name, "auto") for name in _ABSORBING},
    **{f"independent-{name}": partial(_absorbed, name, "wos") for name in _ABSORBING},
    "bernal-tol": partial(_bernal, tol=5e-3),
    "bernal-step": partial(_bernal, method="euler", step=1e-3),
    "field": lambda: _square() | {"at": {"grid": [128, 128]}, "samples": 500},
    "mixed-square": _square,
    "robin-square": lambda: _square(transfer=2, ambient=_WAVE),
    "mixed-star": lambda: _star(10_000),
    "mixed-star-large": lambda: _star(100_000),
    "mixed-icosphere": lambda: _icosphere(5),
    "mixed-icosphere-large": lambda: _icosphere(7),
    "digits-parabolic": _example("parabolic", at=[0.08], times=[32], tol=0.05, exact=36.6031),
    "digits-parabolic-walls": _example("parabolic-plate", **_CONVECTING_PLATE, at=[[1, 0.5]], times=[0.1], tol=1e-3),
    "digits-parabolic-10": partial(_bell, 10),
    "digits-parabolic-100": partial(_bell, 100),
    "digits-conductivity": _example("conductivity", at=[[0, 0]], tol=5e-4),
    "digits-passage": _example("passage-drift", at=[100], tol=5e-3),
    "digits-bvp": _example("bvp-slopes", at=[0.5], tol=5e-4),
    "digits-ivp": _example("ivp-backwards", at=[-2], tol=5e-4),
    "digits-integral": _example("integral-limits", rtol=5e-4),
    "digits-keister-5": partial(_keister, 5, 1.135323991),
    "digits-keister-25": partial(_keister, 25, -1356914.098),
    "digits-capacitance": _example("capacitance", tol=1e-4),
    **{f"contrast-{k}-point": partial(_wall, k, at=[[0.85, 0.5]]) for k in _CONTRASTS},
    **{f"contrast-{k}-flow": partial(_wall, k, totals={"loss": {"flow": "right"}}) for k in _CONTRASTS},
    **{f"dimension-{d}-allen-cahn": _in_dimension("allen-cahn", d, 2e-3) for d in _DIMENSIONS},
    **{f"dimension-{d}-default-risk": _in_dimension("default-risk", d, 1e-3) for d in _DIMENSIONS},
    **{f"dimension-{d}-basket": _in_dimension("basket", d, 2e-3) for d in _DIMENSIONS},
    **{f"genz-{name}": partial(_genz, name) for name in genz.FAMILIES},
}
