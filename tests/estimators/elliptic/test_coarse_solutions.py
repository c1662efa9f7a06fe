"""The finite differences behind the control variate, against gradients in closed form."""

import numpy as np
import pytest
from checks import assert_solves, solve

from rmcx.estimators.elliptic.coarse_solutions import coarse_gradient
from rmcx.problems.kinds.elliptic.equation import EllipticEquation

DISC = {"ball": {"center": [0, 0], "radius": 1}}
# u = (1 - x² - y²) e^x, which is 0 on the circle, with a matrix, a drift and a decay.
ON_DISC = {
    "domain": DISC,
    "define": {
        "u": "(1 - x^2 - y^2)*exp(x)",
        "u_x": "u - 2*x*exp(x)",
        "u_y": "-2*y*exp(x)",
        "u_xx": "u_x - 2*(1 + x)*exp(x)",
    },
    "diffusion": [[1, 0.3], [0.3, 2]],
    "drift": ["3*y", -2],
    "c": "-x^2",
    "f": "x^2*u - u_xx - 0.6*u_y + 4*exp(x) - 3*y*u_x + 2*u_y",
    "boundary": 0,
}
CASES = {
    "line": ({"domain": {"box": [[0, 2]]}, "f": 1, "boundary": "x"}, lambda x: [2 - x]),
    "disc": (ON_DISC, lambda x, y: np.exp(x) * [1 - x * x - y * y - 2 * x, -2 * y]),
    "ball": (
        {"domain": {"ball": {"center": [0, 0, 0], "radius": 1}}, "f": 6, "boundary": 0},
        lambda *x: -2 * np.array(x),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_gradient_is_close_to_the_exact_one(name):
    keys, exact = CASES[name]
    data = EllipticEquation(**keys).build()
    table, d = coarse_gradient(data), data.domain.dimension
    nodes = (np.indices(table.values.shape[:3]).reshape(3, -1).T[:, :d] / table.scales[:d]) + table.origin[:d]
    inside = data.domain.locate(nodes)[0] > 0
    wanted = np.transpose(exact(*nodes[inside].T))
    assert np.linalg.norm(table.values.reshape(-1, d)[inside] - wanted) < 0.06 * np.linalg.norm(wanted)


@pytest.mark.parametrize(
    "keys",
    [{"domain": {"box": [[0, 1]] * 4}}, {"domain": {"box": [[0, 1]] * 2}, "f": "1/(x - y)"}],
    ids=["four dimensions", "singular on the grid"],
)
def test_there_may_be_none(keys):
    assert coarse_gradient(EllipticEquation(boundary=0, **keys).build()) is None


@pytest.mark.slow
def test_it_makes_the_walks_quiet_and_leaves_their_mean():
    problem = ON_DISC | {"kind": "elliptic", "at": [[0.2, 0.3]], "exact": "u", "step": 5e-4, "samples": 4000}
    guided, plain = solve(problem, sampling="independent"), solve(problem, method="euler")
    assert_solves(guided)
    assert 5 * guided.results[0].stderr < plain.results[0].stderr
