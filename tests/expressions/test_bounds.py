import numpy as np
import pytest
from checks import function
from hypothesis import given, settings
from hypothesis import strategies as st

from rmcx.expressions.bounds import RULES, enclose
from rmcx.expressions.elementary import ARITY
from rmcx.expressions.programs import OPERATIONS

FORMULAS = [f"{name}({', '.join(['x', 'y', 'x - y'][:arity])})" for name, arity in ARITY.items()]
FORMULAS += [f"x {sign} y" for sign in ("+", "-", "*", "/", "^", "%", "<", "<=", ">", ">=", "==", "!=")]
FORMULAS += ["x^2", "x^3", "x^-2", "x^-1", "x^0.5", "x*x", "2^x", "x % 0.7", "where(x < y, 1/x, y)", "floor(x) == 1"]
FUNCTIONS = [function(text, "x", "y") for text in FORMULAS]
ENDS = st.floats(-8, 8).map(lambda x: round(x, 3)) | st.sampled_from([0.0, 1.0, -1.0])


def test_every_operation_has_a_rule():
    assert RULES.keys() == OPERATIONS.keys()


@settings(max_examples=60)
@given(st.tuples(ENDS, ENDS, ENDS, ENDS))
def test_the_bounds_hold_every_value(ends):
    low, high = np.sort(np.reshape(ends, (2, 2)) + 0.0, axis=0)
    points = np.vstack([low, high, np.random.default_rng(0).uniform(low, high, (200, 2))])
    for each in FUNCTIONS:
        (least,), (most,) = enclose(each, low[None], high[None])
        values = each.unchecked(*points.T)
        values = values[np.isfinite(values)]
        slack = 1e-12 * (1 + np.abs(values))
        assert np.all((least <= values + slack) & (values - slack <= most)), each.label


def test_the_bounds_close_in_on_the_value():
    for each in FUNCTIONS:
        for point in np.array([[0.31, 0.77], [1.63, 0.4]]):
            if np.isfinite(value := float(each.unchecked(*point))):
                bounds = enclose(each, point[None] - 1e-9, point[None] + 1e-9)
                assert np.ravel(bounds) == pytest.approx(value, abs=1e-6), each.label
