"""Every walk on every sort of domain, against a closed form.

Harmonic data would give the right answer in a wrong domain. So the Dirichlet data are the solution plus a level
function that vanishes on the true boundary alone, there is a source, and the fluxes are made of the walk's own normals.
"""

import numpy as np
import pytest
from checks import assert_solves, solve

from rmcx.benchmarks.shapes import icosphere
from rmcx.shipped import CONFIGS

FOUR_SIGMA = 0.99994  # as a confidence, so that an interval from 16 ensembles has Student's quantile
ANGLES = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
SQUARE, CUBE = {"box": [[-1, 1]] * 2}, {"box": [[-1, 1]] * 3}
IN_SQUARE, IN_CUBE = "1 - max(abs(x), abs(y))", "1 - max(max(abs(x), abs(y)), abs(z))"


def ball(center, radius):
    return {"ball": {"center": center, "radius": radius}}


# The domain, its dimension, and its level function.
DOMAINS = {
    "interval": ({"box": [[-1, 1]]}, 1, "1 - abs(x)"),
    "square": (SQUARE, 2, IN_SQUARE),
    "cube": (CUBE, 3, IN_CUBE),
    "disc": (ball([0, 0], 1), 2, "1 - x^2 - y^2"),
    "ball": (ball([0, 0, 0], 1), 3, "1 - x^2 - y^2 - z^2"),
    "polygon with a hole": (
        {
            "polygon": [[1, 0], [0, 1], [-1, 0], [0, -1]],
            "holes": [[[-0.5, -0.1], [-0.3, -0.1], [-0.3, 0.1], [-0.5, 0.1]]],
        },
        2,
        "min(1 - abs(x) - abs(y), max(abs(x + 0.4), abs(y)) - 0.1)",
    ),
    "long polygon": ({"polygon": np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])}, 2, "1 - x^2 - y^2"),
    "mesh": ({"mesh": CONFIGS / "problems" / "octahedron.obj"}, 3, "1 - abs(x) - abs(y) - abs(z)"),
    "fine mesh": ({"mesh": icosphere(3)}, 3, "max(0.99 - x^2 - y^2 - z^2, 0)"),
    "difference": ({"difference": [SQUARE, ball([-0.8, 0], 0.5)]}, 2, f"min({IN_SQUARE}, (x + 0.8)^2 + y^2 - 0.25)"),
    "union": ({"union": [SQUARE, ball([1, 0], 0.5)]}, 2, f"max({IN_SQUARE}, 0.25 - (x - 1)^2 - y^2)"),
    "intersection": (
        {"intersection": [CUBE, ball([0, 0, 0], 1.2)]},
        3,
        f"min({IN_CUBE}, 1.44 - x^2 - y^2 - z^2)",
    ),
}

# U is the solution, and `slope` its derivative along x. It depends on x alone, and on t if there are times.
STEADY = {"U": "exp(x/2)", "slope": "exp(x/2)/2"}
IN_TIME = {"U": "exp(x/2)*(1 + t)", "slope": "exp(x/2)*(1 + t)/2"}
VALUE = "{U} + 3*({level})"
DIRICHLET = {"where": "x > 0.05", "value": VALUE}
NEUMANN, ROBIN = (
    [DIRICHLET, {"flux": "{slope}*nx"}],
    [DIRICHLET, {"flux": "{slope}*nx", "transfer": 1, "ambient": "{U}"}],
)
SCREENED = {"c": -1, "f": "0.75*{U}", "boundary": VALUE}
DRIFTING = {"c": "-x^2", "f": "(x^2 - 0.25 - x/2)*{U}", "boundary": VALUE, "drift": "x"}
HEATED = {"kind": "parabolic", "initial": "exp(x/2)", "times": [0.4], "f": "exp(x/2) - {U}/4", "boundary": VALUE}
WALKS = {
    "spheres": SCREENED | {"method": "wos"},
    "spheres by Array-RQMC": SCREENED | {"sampling": "sorted"},
    "multilevel spheres": SCREENED | {"method": "mlwos"},
    "stars, Neumann": SCREENED | {"boundary": NEUMANN},
    "stars, Robin": SCREENED | {"boundary": ROBIN},
    "Gobet-Menozzi": DRIFTING | {"method": "euler", "step": 4e-3},
    "bridged steps": DRIFTING,
    "bridged steps, Robin": DRIFTING | {"boundary": ROBIN},
    "heat balls": HEATED,
    "steps in time, Neumann": HEATED | {"boundary": NEUMANN},
}


def filled(value, words):
    if isinstance(value, dict):
        return {key: filled(each, words) for key, each in value.items()}
    if isinstance(value, list):
        return [filled(each, words) for each in value]
    return value.format(**words) if isinstance(value, str) else value


@pytest.mark.parametrize("name", DOMAINS)
@pytest.mark.parametrize("walk", WALKS)
def test_in_a_bounded_domain(walk, name):
    (domain, d, level), keys = DOMAINS[name], {"kind": "elliptic", "exact": "{U}", **WALKS[walk]}
    keys = filled(keys, {"level": level, **(IN_TIME if "times" in keys else STEADY)})
    if "drift" in keys:
        keys["drift"] = [keys["drift"], *[0] * (d - 1)]
    solution = solve(keys, domain=domain, at=[[-0.1, 0.3, 0.2][:d]], samples=4000, confidence=FOUR_SIGMA)
    assert_solves(solution)
    assert solution.results[0].stderr < 0.02


AROUND_A_BALL = {"domain": {"outside": ball([0, 0, 0], 1)}, "at": [[0, 2, 0]]}
FAR = {"kind": "elliptic", "exact": 0.5}
UNBOUNDED = {
    "spheres outside": AROUND_A_BALL | FAR | {"boundary": 1, "method": "wos"},
    "Array-RQMC outside": AROUND_A_BALL | FAR | {"boundary": 1, "sampling": "sorted"},
    "stars outside": AROUND_A_BALL | FAR | {"boundary": [{"transfer": 1, "ambient": 2}]},
    "heat balls outside": AROUND_A_BALL
    | {"kind": "parabolic", "initial": 0, "boundary": 1, "times": [1], "exact": "erfc(0.5)/2"},
    "steps outside": AROUND_A_BALL
    | {"kind": "parabolic", "initial": 0, "boundary": 1, "times": [1], "exact": "erfc(0.5)/2", "method": "euler"},
    "all of space": {"kind": "parabolic", "domain": {"space": 5}, "initial": "x1^2 + x5^2", "times": [0.1]}
    | {"at": [[0] * 5], "exact": 0.4},
    "passage with a drift": {"kind": "passage", "lower": 0, "upper": 1, "drift": 1, "payoff": "x > 0.5", "at": [0.3]}
    | {"exact": "(1 - exp(-0.6))/(1 - exp(-2))"},
}


@pytest.mark.parametrize("name", UNBOUNDED)
def test_elsewhere(name):
    solution = solve(UNBOUNDED[name], samples=10_000, confidence=FOUR_SIGMA)
    assert_solves(solution)
    assert solution.results[0].stderr < 0.01
