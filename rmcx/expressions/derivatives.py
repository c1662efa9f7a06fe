"""The partial derivative of an expression, as another expression. A jump counts as level."""

from collections.abc import Sequence
from typing import NamedTuple

from rmcx.expressions.algebra import Writer, held_in
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import COMPARISONS, COPY, Step, Value

_ALIASES = {"pow": "**", "mod": "%", "ln": "log"}
_DIFFERENCE = "({0}(a + 1e-6*abs(a) + 1e-12) - {0}(a - 1e-6*abs(a) - 1e-12))/(2e-6*abs(a) + 2e-12)"  # about 9 digits

# Per operation, its slope in each operand. The operands are a, b and c, and the value is v.
SLOPES: dict[str, tuple[str, ...]] = {
    **{"+": ("1", "1"), "-": ("1", "-1"), "*": ("b", "a"), "/": ("1/b", "-v/b"), COPY: ("1",)},
    **{"**": ("where(b != 0, b*a^(b - 1), 0)", "where(v != 0, v*log(a), 0)"), "%": ("1", "-floor(a/b)")},
    **{"sin": ("cos(a)",), "cos": ("-sin(a)",), "tan": ("1 + v*v",)},
    **{"sinh": ("cosh(a)",), "cosh": ("sinh(a)",), "tanh": ("1 - v*v",)},
    **{"asin": ("1/sqrt(1 - a*a)",), "acos": ("-1/sqrt(1 - a*a)",), "atan": ("1/(1 + a*a)",)},
    **{"asinh": ("1/hypot(a, 1)",), "acosh": ("1/sqrt(a*a - 1)",), "atanh": ("1/(1 - a*a)",)},
    **{"exp": ("v",), "expm1": ("v + 1",), "sqrt": ("1/(2*v)",), "cbrt": ("1/(3*v*v)",)},
    **{"log": ("1/a",), "log1p": ("1/(1 + a)",), "log2": ("1/(a*log(2))",), "log10": ("1/(a*log(10))",)},
    **{"abs": ("sign(a)",), "min": ("a < b", "a >= b"), "max": ("a > b", "a <= b")},
    "atan2": ("b/(a*a + b*b)", "-a/(a*a + b*b)"),
    "hypot": ("where(v > 0, a/v, 0)", "where(v > 0, b/v, 0)"),
    "where": ("0", "a != 0", "a == 0"),
    **{"erf": ("2/sqrt(pi)*exp(-a*a)",), "erfc": ("-2/sqrt(pi)*exp(-a*a)",), "erfinv": ("sqrt(pi)/2*exp(v*v)",)},
    **{"j0": ("-j1(a)",), "j1": ("where(a != 0, j0(a) - v/a, 1/2)",)},
    **{name: (_DIFFERENCE.format(name),) for name in ("gamma", "i0", "k0")},  # theirs are not among our functions
    **dict.fromkeys(("sign", "floor", "ceil"), ("0",)),
    **dict.fromkeys(COMPARISONS, ("0", "0")),
}


class _Dual(NamedTuple):
    value: Value
    slope: Value


def _chained(writer: Writer, outer: Value, inner: Value) -> Value:
    """Their product, which is 0 if one of them is: the other may then be infinite, as for the root of x² + y²."""
    if isinstance(outer, str) and isinstance(inner, str):
        return writer.formula("where(a != 0 and b != 0, a*b, 0)", a=outer, b=inner)
    return 0.0 if 0 in (outer, inner) else writer.apply("*", outer, inner)


def derivative(function: Function, variable: str) -> Function:
    assert function.program, "a Python function has no derivative"
    writer = Writer()

    def apply(index: int, step: Step, operands: Sequence[_Dual]) -> _Dual:
        values = [operand.value for operand in operands]
        value = writer.apply(step.operation, *values)
        slope: Value = 0.0
        named = dict(zip("abc", values, strict=False))
        name = _ALIASES.get(step.operation, step.operation).replace("arc", "a")
        for text, operand in zip(SLOPES[name], operands, strict=True):
            if operand.slope != 0:
                term = _chained(writer, writer.formula(text, **named, v=value), operand.slope)
                slope = term if slope == 0 else writer.apply("+", slope, term)
        return _Dual(value, slope)

    variables = {name: _Dual(held, float(name == variable)) for name, held in held_in(function.variables).items()}
    result = function.program.run(variables, lambda value: _Dual(value, 0.0), apply)
    return writer.function(f"the slope in {variable} of {function.label}", function.variables, result.slope)
