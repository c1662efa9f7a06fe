import math
from contextlib import suppress

import numpy as np
import pytest
from checks import function
from hypothesis import given
from hypothesis import strategies as st

from rmcx.errors import InputError, NotFiniteError
from rmcx.estimators.integral_equations import fredholm
from rmcx.estimators.integral_equations.equations import IntegralEquation
from rmcx.expressions.elementary import ARITY
from rmcx.expressions.scopes import Scope


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2*x^2 + 1", 19),
        ("2^x^2", 512),
        ("x^-1", 1 / 3),
        ("(-2)^x", -8),
        ("1e-3*x", 0.003),
        ("−x² × π", -9 * math.pi),
        ("x % 2 + 7/2", 4.5),
        ("where(x > 2, 1, 5) + (1 < x <= 3) + (x < 2 or not x == 4) + (x > 1 and x > 5)", 3),
        ("min(5, x, 4) - max(x, 1 + 1) + abs(-x)", 3),
        ("x - (x - (x - 1)) / hypot(x + 1, x)", 2.8),
        ("+".join(["x"] * 1500), 4500),
    ],
    ids=lambda value: str(value)[:30],
)
def test_values(text, value):
    assert function(text, "x")(3.0) == pytest.approx(value)


def _combine(parts):
    def binary(a, symbol, b):
        operation = {"+": np.add, "-": np.subtract, "*": np.multiply}[symbol]
        return f"({a[0]} {symbol} {b[0]})", operation(a[1], b[1])

    def choice(a, b, c):
        return f"where({a[0]} < {b[0]}, {c[0]}, -{a[0]})", c[1] if a[1] < b[1] else -a[1]

    return st.builds(binary, parts, st.sampled_from("+-*"), parts) | st.builds(choice, parts, parts, parts)


@given(st.recursive(st.sampled_from([("x", 0.75), ("y", -1.5), ("2", 2.0), ("d", -0.75)]), _combine, max_leaves=20))
def test_random_expressions_have_their_value(case):
    assert Scope({"d": "x + y"}).function("f", case[0], "x", "y")(0.75, -1.5) == case[1]


@given(st.text("xye01239.,+-*/^()<=[]'_ sinamwhr:\\\0λ", max_size=14))
def test_any_text_is_an_expression_or_an_input_error(text):
    with suppress(InputError):
        assert function(text, "x", "y").unchecked([0.5, 2], 1).shape == (2,)


def test_compiled_functions_agree_with_numpy(sampler):
    arguments = ["t/2", "t + 1", "t - 3"]
    calls = [f"{name}({', '.join(arguments[:arity])})" for name, arity in ARITY.items() if "cosh" not in name]
    f = function(" + ".join(f"{i + 1}*{call}" for i, call in enumerate([*calls, "cosh(t)", "acosh(t + 1)"])), "t")
    t = np.linspace(0.1, 0.9, 5)
    equation = IntegralEquation.fredholm(f, function(0, "t", "s"), 0.1, 1.0)
    assert sampler.collect("f", fredholm.recursive(equation, t, 2), 1)[:, 0] == pytest.approx(f(t), rel=1e-13)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2x", r"write 2\*x"),
        ("2(x + 1)", r"write 2\*\("),
        ("x(1 - x)", r"x\*\("),
        ("0,5*x", "decimals with a point"),
        ("sine(x)", "Did you mean 'sin'"),
        ("t", "variables here are: x"),
        ("sin(x, x)", "takes 1 argument"),
        ("np.sin(x)", "attributes"),
        ("x.__class__", "attributes"),
        ("x[0]", "subscripts"),
        ("__import__('os')", "unknown function"),
        ("(lambda: 1)()", "product|name can be called"),
        ("sin(x=1)", "takes 1 argument"),
        ("[x for x in x]", "only numbers"),
        ("'a'", "not a real number"),
        ("9**9**9", "overflows"),
        ("1/0", "infinite"),
        ("9" * 400, "overflows"),
        ("-" * 500 + "x", "nested deeper"),
        ("(" * 500 + "x" + ")" * 500, "nested deeper"),
        ("x+" * 9000 + "x", "operations"),
        ("x+" * 20000 + "x", "characters"),
        (True, "expected a number"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        function(text, "x")


def test_definitions_build_on_each_other_without_blowing_up():
    define = {"a0": "x"} | {f"a{i}": f"a{i - 1} + a{i - 1}" for i in range(1, 100)}
    assert Scope(define).function("f", "a99", "x")(1.0) == 2.0**99
    with pytest.raises(InputError, match=r"define\.a: unknown name 'b'"):
        Scope({"a": "b", "b": 1})
    with pytest.raises(InputError, match="is a variable here"):
        Scope({"x": 1}).function("f", "x", "x")


def test_a_nan_names_the_expression_and_the_point(sampler):
    with pytest.raises(NotFiniteError, match=r"f = 'log\(x\)' is not a number at x = -2"):
        function("log(x)", "x")([1, -2])
    equation = IntegralEquation.fredholm(function("sqrt(t)", "t"), function(0.1, "t", "s"), -1.0, 1.0)
    with pytest.raises(NotFiniteError, match=r"'sqrt\(t\)' is not a number at t = -0\."):
        sampler.moments("f", fredholm.recursive(equation, 0.5, 2), 100)
