import numpy as np
import pytest
from checks import assert_solves, solve

from rmcx import InputError

pytestmark = pytest.mark.wide


def ball(x, radius):
    return {"ball": {"center": [x, 0, 0], "radius": radius}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "exact"),
    [
        ({"box": [[5, 5.002], [0, 0.002], [0, 0.002]]}, 0.002 * 0.66067813),
        ({"union": [ball(-1, 1), ball(1, 1)]}, 2 * np.log(2)),
        ({"intersection": [ball(0, 1), {"box": [[0, 2], [-2, 2], [-2, 2]]}]}, 2 - 2 / 3**0.5),
        (ball(3, 2), 2),
    ],
)
def test_bodies_with_a_known_capacitance(body, exact):
    solution = solve(kind="capacitance", domain=body, rtol=2e-3)
    assert_solves(solution, exact)
    assert solution.warnings == []


def orthogonal(radius):
    """The capacitance of that ball and a unit one whose surfaces meet at right angles, by three image charges."""
    return 1 + radius - radius / np.hypot(1, radius)


KNOWN = {
    "a knob": ({"union": [ball(0, 1), ball(np.hypot(1, 0.3), 0.3)]}, orthogonal(0.3)),
    "a hollow cube": ({"difference": [{"box": [[-0.5, 0.5]] * 3}, ball(0.05, 0.2)]}, 0.66067813),
    "a far cube": ({"box": [[1000, 1001], [0, 1], [-1, 0]]}, 0.66067813),
}


@pytest.mark.parametrize("name", KNOWN)
def test_point_charges_take_out_noise_and_add_no_bias(name):
    body, exact = KNOWN[name]
    keys = {"kind": "capacitance", "domain": body, "sampling": "independent"}
    with_charges, too_few_to_fit = solve(**keys, samples=100_000), solve(**keys, samples=2000)
    assert_solves(with_charges, exact)
    noise, plain = (
        np.sqrt(each.results[0].samples) * each.results[0].stderr for each in (with_charges, too_few_to_fit)
    )
    assert noise < plain / 3


@pytest.mark.parametrize(
    ("body", "message"), [({"box": [[0, 1]] * 2}, "three dimensions"), ({"outside": ball(0, 1)}, "itself")]
)
def test_refusals(body, message):
    with pytest.raises(InputError, match=message):
        solve(kind="capacitance", domain=body)
