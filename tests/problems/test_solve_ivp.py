import math

import numpy as np
import pytest
from checks import assert_solves, solve
from scipy import io, sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import expm_multiply

import rmcx

VARYING = {"kind": "ivp", "A": [["-t", 1], [-1, 0]], "f": [0, "sin(t)"], "y0": [1, 0], "t0": 0.5, "at": [2, 0.5, 1, 2]}


def reference(times):
    right = lambda t, y: [-t * y[0] + y[1], -y[0] + np.sin(t)]  # noqa: E731
    return solve_ivp(right, (0.5, 2), [1, 0], rtol=1e-12, atol=1e-13, dense_output=True).sol(times).T


@pytest.mark.parametrize("method", ["auto", "poisson", "adjoint", "rrmc"])
def test_results_come_in_the_order_asked(method):
    solution = solve(VARYING, method=method, tol=5e-3, components=[1, 0])
    assert [(r.at, r.component) for r in solution.results] == [(t, c) for t in VARYING["at"] for c in (1, 0)]
    assert_solves(solution, reference(VARYING["at"])[:, ::-1].ravel())
    assert solution.warnings == []


@pytest.mark.slow
def test_python_functions_compiled_or_not():
    table = {"sine": math.sin}  # Numba cannot compile a function that reads this
    for f in (lambda t: np.array([0.0, np.sin(t)]), lambda t: [0, table["sine"](t)]):
        problem = rmcx.InitialValueProblem(
            A=lambda t: np.array([[-t, 1.0], [-1.0, 0.0]]), f=f, y0=np.array([1, 0]), t0=0.5, at=[2], samples=400
        )
        assert_solves(rmcx.solve(problem), reference(2))


@pytest.mark.parametrize(
    "keys",
    [
        {"A": -1000, "f": "1000*cos(t) - sin(t)", "y0": 1, "at": 1, "exact": "cos(t)", "tol": 1e-4},
        {"A": [[0, 1], [-1, 0]], "y0": [1, 0], "at": 200, "exact": ["cos(t)", "-sin(t)"], "tol": 1e-3},
        {"A": 1, "y0": 1, "at": 300, "exact": "exp(t)", "rtol": 1e-3},
        {"A": -1, "y0": 1, "at": 50, "exact": "exp(-t)", "rtol": 1e-3},
    ],
)
def test_stiff_and_long_systems_reach_the_tolerance(keys):
    solution = solve(keys, kind="ivp")
    assert_solves(solution)
    assert "auto picked" in solution.notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"A": -1e12}, "stiff"),
        ({"A": 1000}, "overflow"),
        ({"A": "log(t - 0.5)"}, r"A\[0\]\[0\] = 'log\(t - 0.5\)' is not a number at t = "),
        ({"f": "sqrt(0.5 - t)"}, r"f = 'sqrt\(0.5 - t\)' is not a number at t = "),
        ({"f": "sqrt(0.5 - t)", "method": "adjoint"}, "is not a number at t = "),
        ({"components": [1]}, "from 0 to 0"),
        ({"A": [[1, 2]]}, "square"),
        ({"A": [1, 2]}, "row in"),
        ({"A": np.array([[1j]])}, "real numbers"),
        ({"A": sparse.eye_array(10**6)}, "components: is needed"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(rmcx.InputError, match=message):
        solve({"kind": "ivp", "A": -1, "y0": 1, "at": 1, "tol": 0.1} | keys)


@pytest.fixture(scope="module")
def large():
    """Entries of both signs, diagonals of both signs, and empty rows."""
    rng, n = np.random.default_rng(0), 3000
    A = sparse.random_array((n, n), density=3 / n, rng=rng, data_sampler=lambda size: rng.uniform(-1, 1, size)).tolil()
    A.setdiag(rng.uniform(-6, 0.5, n))
    A[5], A[n - 1] = 0, 0
    return A.tocsr(), rng.normal(size=n), rng.normal(size=n)


def test_the_index_walk_agrees_with_expm_multiply(large, tmp_path):
    A, f, y0 = large
    components = [*range(12), len(f) - 1]
    augmented = sparse.block_array([[A, f[:, None]], [None, sparse.csr_array((1, 1))]])
    exact = expm_multiply(0.8 * augmented.tocsr(), np.append(y0, 1))[components]
    problem = {"kind": "ivp", "A": A, "f": f, "y0": y0, "at": 0.8, "components": components, "tol": 3e-3}
    problem["method"] = "adjoint"
    solution = solve(problem)
    assert_solves(solution, exact)

    io.mmwrite(tmp_path / "A.mtx", A, precision=17)
    sparse.save_npz(tmp_path / "A.npz", A.tocoo())
    np.savetxt(tmp_path / "y0.csv", y0)
    for name in ("A.mtx", "A.npz"):
        assert solve(problem, A=tmp_path / name, y0=str(tmp_path / "y0.csv")).results == solution.results


def test_the_index_walk_with_a_source_that_varies(large):
    A, _, y0 = large
    exact = solve_ivp(lambda t, y: A @ y + np.cos(5 * t), (0, 1), y0, rtol=1e-9, atol=1e-9).y[:8, -1]
    problem = {"kind": "ivp", "A": A, "f": "cos(5*t)", "y0": y0, "at": 1, "components": range(8), "method": "adjoint"}
    assert_solves(solve(problem, tol=3e-3), exact)


def test_the_index_walk_explains_its_sign_problem():
    solution = solve({"kind": "ivp", "A": [[0, 1], [-1, 0]], "y0": [1, 0], "at": 30}, method="adjoint", tol=0.01)
    assert not solution.converged
    assert solution.warning_codes[0] == "growing-weights"


def test_auto_walks_on_a_million_unknowns():
    n = 10**6
    A = sparse.diags_array([1.0, -2.5, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    solution = solve({"kind": "ivp", "A": A, "y0": 1, "at": 1, "components": [n // 2], "tol": 2e-3})
    assert solution.method == "adjoint"
    assert_solves(solution, np.exp(-2.5))


def test_auto_keeps_a_given_number_of_samples_cheap():
    chain = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(20_000, 20_000))
    problem = {"kind": "ivp", "A": chain, "y0": np.sin(np.arange(20_000)), "at": 5, "components": [100]}
    assert solve(problem, samples=1e5).method == "adjoint"
