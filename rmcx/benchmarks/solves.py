"""Whole problems with reflecting boundaries, timed from reading to result. What counts is the error for the time."""

from collections.abc import Callable
from typing import Any

from rmcx.benchmarks import shapes

Keys = dict[str, Any]

_WAVE, _WAVE_FLUX = "exp(x)*cos(y)", "-ny*exp(x)*sin(y)"


def _problem(domain: Keys, u: str, absorbing: Keys, reflecting: Keys, at: list[float]) -> Keys:
    boundary = [{**absorbing, "value": u}, reflecting]
    return {"kind": "elliptic", "domain": domain, "boundary": boundary, "at": [at], "shell": 1e-4, "exact": u}


def _square(**more: Any) -> Keys:
    sides = {"part": ["left", "right"]}
    return _problem({"box": [[0, 1], [0, 1]]}, _WAVE, sides, {"flux": _WAVE_FLUX, **more}, [0.4, 0.3])


def _star(vertices: int) -> Keys:
    return _problem(
        {"polygon": shapes.star(vertices)}, "x^2 - y^2", {"where": "x > 0"}, {"flux": "2*(x*nx - y*ny)"}, [0.2, 0.1]
    )


def _icosphere(subdivisions: int) -> Keys:
    mesh = {"mesh": shapes.icosphere(subdivisions)}
    return _problem(mesh, "x*y + z", {"where": "z > 0"}, {"flux": "y*nx + x*ny + nz"}, [0.2, 0.3, 0.1])


SOLVES: dict[str, Callable[[], Keys]] = {
    "mixed-square": _square,
    "robin-square": lambda: _square(transfer=2, ambient=_WAVE),
    "mixed-star": lambda: _star(10_000),
    "mixed-star-large": lambda: _star(100_000),
    "mixed-icosphere": lambda: _icosphere(5),
    "mixed-icosphere-large": lambda: _icosphere(7),
}
