"""A Python function means what it means in Python, however it is run."""

import functools
import math

import numba
import numpy as np
import pytest
from checks import assert_solves, function, solve

L = 2
SQUARE = {"kind": "elliptic", "domain": {"box": [[0, 1], [0, 1]]}, "at": [[0.3, 0.4]], "method": "wos"}


@numba.njit
def jitted(x, y):
    return x + y


@functools.wraps(jitted)
def wrapped(x, y):
    return 2 * jitted(x, y)


def general(scale, x, y, power=2, *, shift=1):
    return scale * x**power + y + shift


def doubled_in_place(x, y):
    x *= 2
    return x + y


def enclosed(base):
    return lambda x, y: base**30 * x


FUNCTIONS = {
    "negative power of a whole number": lambda x, y: x + L**-2 * y,
    "overflow of a whole number": enclosed(10),
    "jitted": jitted,
    "wrapper of a jitted function": wrapped,
    "default arguments": lambda x, y, k=3: x + k**-1 * y,
    "partial": functools.partial(functools.partial(general, 3), power=3),
    "vectorised": np.vectorize(lambda x, y: 0 if x < 0.3 else x * y),
    "built in": math.hypot,
    "a branch": lambda x, y: x if x < y else 2 * y,
    "writes to its argument": doubled_in_place,
    "reduces its arguments": lambda x, y: x + np.max([x, y]),
    "a constant": lambda x, y: 3,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_on_rows_it_has_the_values_of_python_on_each_point(name):
    x, y = np.random.default_rng(0).random((2, 100))
    expected = [float(FUNCTIONS[name](*point)) for point in zip(x.tolist(), y.tolist(), strict=True)]
    assert function(FUNCTIONS[name], "x", "y")(x, y) == pytest.approx(expected)
    assert x.max() < 1


@pytest.mark.parametrize(("library", "is_slow"), [(np, False), (math, True)])
def test_it_is_called_on_whole_rows_if_it_can_be_and_else_a_note_says_so(library, is_slow):
    sizes = []

    def source(x, y):
        value = -library.exp(x)
        sizes.append(np.size(x))
        return value

    solution = solve(SQUARE, f=source, boundary="exp(x)", samples=4000)
    assert_solves(solution, math.exp(0.3))
    assert (max(sizes) == 1) == is_slow == any("once per point" in note for note in solution.notes)


def test_whole_numbers_keep_the_arithmetic_of_python():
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
