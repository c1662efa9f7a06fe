"""A Python function means what it means in Python, however it is run."""

import functools
import math

import numba
import numpy as np
import pytest
from checks import assert_solves, function, solve

L = 2
POINT = 0.5, 0.7


@numba.njit
def jitted(x, y):
    return x + y


@functools.wraps(jitted)
def wrapped(x, y):
    return 2 * jitted(x, y)


def general(scale, x, y, power=2, *, shift=1):
    return scale * x**power + y + shift


def enclosed(base):
    return lambda x, y: base**30 * x


COMPILED = {
    "negative power of a whole number": lambda x, y: x + L**-2 * y,
    "overflow of a whole number": enclosed(10),
    "jitted": jitted,
    "wrapper of a jitted function": wrapped,
    "default arguments": lambda x, y, k=3: x + k**-1 * y,
    "partial": functools.partial(functools.partial(general, 3), power=3),
    "vectorised": np.vectorize(lambda x, y: 0 if x < 0.3 else x * y),
    "built in": math.hypot,
}


@pytest.mark.parametrize("name", COMPILED)
def test_it_is_compiled_to_the_values_of_python(name):
    assert function(COMPILED[name], "x", "y").callback.compiled(*POINT) == pytest.approx(COMPILED[name](*POINT))


def test_a_function_that_compiles_to_other_values_is_interpreted_with_a_note():
    def source(t):
        side = 2
        return t + side**-2

    solution = solve(kind="ivp", A=[[0]], f=source, y0=[0], at=[1], method="poisson", sigma=20, samples=200)
    assert_solves(solution, 0.75)
    assert solution.results[0].half_width < 0.05


def test_vectorize_loses_no_fractions_and_takes_no_points():
    ramp, x = np.vectorize(lambda x: 0 if x < 0.3 else x), np.linspace(0, 1, 50)
    for given in (ramp, lambda x: 1.0 * ramp(x)):
        assert np.array_equal(function(given, "x")(x), np.where(x < 0.3, 0, x))
        assert function(given, "x")(np.empty(0)).shape == (0,)
