"""X and its reductions, against NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmcx.compiling.decorators import KERNELS
from rmcx.compiling.formulas import Formulas
from rmcx.expressions.bounds import enclose
from rmcx.expressions.derivatives import derivative
from rmcx.expressions.monomials import monomial
from rmcx.expressions.scopes import Scope, coordinates
from rmcx.expressions.vectors import Together

REDUCED = {"sum": np.sum, "prod": np.prod, "mean": np.mean, "min": np.min, "max": np.max, "norm": np.linalg.norm}
VECTORS = {
    "X": lambda X, t: X,
    "t*X^2 - x1": lambda X, t: t * X**2 - X[0],
    "(X - mean(X))/(1 + max(abs(X)))": lambda X, t: (X - X.mean(axis=0)) / (1 + np.abs(X).max(axis=0)),
    "min(X, t) + (X > 0) + (X > 1)": lambda X, t: np.minimum(X, t) + (X > 0) + (X > 1),
    "centred*sum(centred^2)": lambda X, t: (X - 1) * np.sum((X - 1) ** 2, axis=0),
}
SCOPE = Scope({"centred": "X - 1"})


def states(d, seed=0):
    return (*coordinates(d), "t"), np.random.default_rng(seed).standard_normal((d + 1, 7))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(list(REDUCED)), st.sampled_from(list(VECTORS)), st.integers(1, 12), st.integers(0, 99))
def test_a_reduction_and_a_vector_have_numpys_values(name, text, d, seed):
    names, rows = states(d, seed)
    vector, function = VECTORS[text](rows[:d], rows[d]), SCOPE.entry("f", f"{name}({text})", *names)
    assert function(*rows) == pytest.approx(REDUCED[name](vector, axis=0), abs=1e-9)
    low, high = enclose(function, rows.T - 0.1, rows.T + 0.1)
    assert np.all((low <= function(*rows)) & (function(*rows) <= high))
    entries = SCOPE.entry_or_vector("drift", text, *names)
    assert Together(entries)(rows) == pytest.approx(vector)
    assert entries[-1](*rows) == pytest.approx(vector[-1])


def test_a_reduction_has_a_derivative():
    names, rows = states(5)
    slope = derivative(SCOPE.entry("k", "norm(X)", *names), "x2")
    assert slope(*rows) == pytest.approx(rows[1] / np.linalg.norm(rows[:5], axis=0))


def test_the_work_is_linear_in_the_dimension_and_nothing_is_compiled():
    small, large = (SCOPE.entry("f", "sum((X - mean(X))^2)", *states(d)[0]) for d in (100, 1000))
    assert len(large.program.steps) < 10.1 * len(small.program.steps)
    (names, rows), kernels = states(1000), set(KERNELS)
    values = Formulas([large, *SCOPE.entry_or_vector("drift", "-X", *names)])(rows)
    assert values == pytest.approx(np.vstack([1000 * rows[:-1].var(axis=0), -rows[:-1]])) and set(KERNELS) == kernels


def test_the_users_own_names_keep_their_meaning():
    scope = Scope({"X": "2*x", "mean": 3, "norm": "mean*X"})
    assert scope.entry("f", "norm + X", "x", "y")(1.0, 5.0) == 8


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5*(0.2*x)^2", (0.02, {"x": 2})),
        ("x*y/4 - y*x", (-0.75, {"x": 1, "y": 1})),
        ("sqrt(4*x^2)/x", (2, {})),
        ("x + 1", None),
        ("x*(x > 0)", None),
    ],
)
def test_monomials(text, expected):
    found = monomial(SCOPE.entry("f", text, "x", "y"))
    assert (
        found is None if expected is None else (found.factor, found.powers) == (pytest.approx(expected[0]), expected[1])
    )
