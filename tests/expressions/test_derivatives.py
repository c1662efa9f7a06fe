import numpy as np
import pytest
from checks import function
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from rmcx.expressions.derivatives import SLOPES, derivative
from rmcx.expressions.elementary import ARITY

X = np.linspace(0.11, 0.87, 7)
SMOOTH = st.recursive(
    st.sampled_from(["x", "y", "2", "0.5"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{}({})".format, st.sampled_from(["sin", "tanh", "atan", "erf"]), inner)
        | st.builds("({}/(2 + cos({})))".format, inner, inner)
    ),
    max_leaves=6,
)


def assert_is_the_slope(text):
    f, h, y = function(text, "x", "y"), 1e-5, 0.3 + 0 * X
    assert derivative(f, "x")(X, y) == pytest.approx((f(X + h, y) - f(X - h, y)) / (2 * h), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("name", ARITY)
def test_every_function_has_its_slope(name):
    arguments = {1: "x*y + x/2", 2: "0.2 + x/2, 0.5 + x*x", 3: "x > 0.5, x*x, sin(x)"}[ARITY[name]]
    shift = "1.5 + " if name in ("acosh", "arccosh") else ""
    assert_is_the_slope(f"{name}({shift}{arguments})")


@given(SMOOTH)
def test_any_smooth_formula(text):
    assert_is_the_slope(text)


def test_a_radius_has_a_slope_at_the_centre():
    assert derivative(function("1 + sqrt(x^2 + y^2)^2", "x", "y"), "x")(0.0, 0.0) == 0


def test_a_wrong_rule_would_show(monkeypatch):
    monkeypatch.setitem(SLOPES, "tanh", ("1 + v*v",))
    with pytest.raises(AssertionError):
        assert_is_the_slope("tanh(x)")


@pytest.mark.parametrize("name", ["erfinv", "j0", "j1", "i0", "k0"])
def test_special_functions_are_scipys(name):
    x = np.linspace(-0.999, 0.999, 50) if name == "erfinv" else np.geomspace(1e-3, 300, 50)
    assert function(f"{name}(x)", "x")(x) == pytest.approx(getattr(special, name)(x), rel=1e-12, abs=1e-14)
