"""A formula's kernel gives what NumPy gives."""

import numpy as np
import pytest
from checks import function

from rmcx.compiling.decorators import KERNELS
from rmcx.compiling.formulas import Formulas
from rmcx.errors import InputError

RNG = np.random.default_rng(0)
WIDE = np.concatenate([RNG.choice([-1, 1], 50_000) * 10 ** RNG.uniform(-8, 14, 50_000), np.arange(1, 999) * np.pi / 2])


def of_x(text, x):
    return Formulas([function(text, "x")])(np.array([x], float))[0]


@pytest.mark.parametrize(
    ("name", "x"), [("sin", WIDE), ("cos", WIDE), ("log", np.abs(WIDE)), ("exp", RNG.uniform(-760, 709, 50_000))]
)
def test_an_elementary_function_is_within_a_few_ulp(name, x):
    exact = getattr(np, name)(x)
    assert np.max(np.abs(of_x(f"{name}(x)", x) - exact) / np.spacing(np.abs(exact))) <= 3


@pytest.mark.parametrize("name", ["sin", "cos", "exp", "tanh"])
def test_so_it_is_in_single_precision_but_for_the_rounding_of_its_argument(name):
    x = np.random.default_rng(0).uniform(-1, 1, (1, 50_000)).astype(np.float32) ** 3 * 80
    exact, values = getattr(np, name)(x.astype(float)), Formulas([function(f"{name}(x)", "x")], precision=np.float32)(x)
    assert values.dtype == np.float32
    assert np.all(np.abs(values - exact) <= (3e-7 + 5e-8 * np.abs(x)) * np.maximum(exact, 1))


def test_an_angle_that_is_too_large_for_the_kernel_is_left_to_numpy():
    assert of_x("sin(x)", [1e15, 1.0]) == pytest.approx(np.sin([1e15, 1.0]), rel=1e-14)


def test_formulas_constants_and_python_functions_go_together():
    texts = ["x^2*y - 3*abs(y)", 2.5, lambda x, y: x - y, "max(x, 0.2) + (y > 0)", "sqrt(x^2 + 1)/tanh(2 + y)"]
    functions, table = [function(text, "x", "y") for text in texts], RNG.uniform(-1, 1, (3, 100))
    expected = [each(table[2, :77], table[0, :77]) for each in functions]
    np.testing.assert_allclose(Formulas(functions, rows=[2, 0])(table, 77), expected, rtol=1e-13, atol=1e-15)


def test_a_new_number_needs_no_new_kernel():
    assert of_x("1.5*x*x + 7", [2]) == 13
    count = len(KERNELS)
    assert of_x("2.5*x*x + 8", [2]) == 18 and len(KERNELS) == count


def test_a_value_that_is_no_number_names_its_point():
    with pytest.raises(InputError, match="x = -2"):
        of_x("log(x)", [1, -2])


@pytest.mark.parametrize("exponent", [3, -0.5])
def test_a_power_that_is_written_out_is_the_power(exponent):
    text, x = f"atan((-x)^{exponent})", -np.append(np.abs(WIDE), [0.0, -0.0])
    with np.errstate(divide="ignore"):
        exact = np.arctan(np.power(-x + 0.0, exponent))
    for values in (of_x(text, x), function(text, "x")(x)):
        assert values == pytest.approx(exact, rel=1e-15, abs=0)
