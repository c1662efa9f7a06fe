import numpy as np
import pytest
from checks import assert_unbiased, slope

from rmcx.estimators.integral_equations import fredholm, operators
from rmcx.estimators.integral_equations.coupled_splitting import coupled
from rmcx.estimators.integral_equations.equations import dirichlet_green, dirichlet_green_sums
from rmcx.experiments.common import references
from rmcx.problems.kinds.bvp.problem import BoundaryValueEquation
from rmcx.problems.kinds.fredholm import AverageEquation, FredholmEquation

T = np.array([1.0, 1.3, 1.9])
# Each is made to have the solution t².
EQUATIONS = {
    "fredholm": FredholmEquation(f="t^2 - 15/16*t + 7/12", kernel="(t*s - 1)/4", interval=[1, 2]).build(),
    "dirichlet": BoundaryValueEquation(q="t", f="2 - t^3", interval=[1, 2], boundary=[1, 4]).build(),
    "average": AverageEquation(q="1/t", f="t", interval=[1, 2], integral="7/3").build(),
}


@pytest.mark.parametrize("name", EQUATIONS)
def test_means(name, sampler):
    equation = EQUATIONS[name]
    assert references.equation_solution(equation, T) == pytest.approx(T**2, abs=1e-6)
    recursive = sampler.moments("a", fredholm.recursive(equation, T, 1.5), 400_000)[:, 0]
    assert_unbiased(recursive, T**2)
    second = references.equation_moments(equation, T, 1.5)[1]
    assert recursive.variance == pytest.approx(second - T**4, rel=0.03, abs=1e-6)
    for points, sure in ((3, 0), (8, 2)):
        assert_unbiased(sampler.moments("b", coupled(equation, T, points, 1.5, sure), 200_000)[0, :-1], T**2)


@pytest.mark.parametrize("n", [1, 2, 20])
def test_running_sums_give_the_sums_over_the_greens_function(n):
    rng, a, b = np.random.default_rng(0), -0.5, 2.0
    S = a + (np.append(rng.random(9), 0) + np.arange(n)[:, None]) * (b - a) / n
    targets, terms = np.vstack([rng.uniform(a, b, (7, 10)), S, [[a] * 10, [b] * 10]]), rng.normal(size=S.shape)
    expected = np.sum(dirichlet_green(targets[:, None], S, a, b) * terms, axis=1)
    assert dirichlet_green_sums(targets, S, terms, a, b) == pytest.approx(expected, abs=1e-13)


def test_the_noise_of_coupled_splitting_falls_with_its_points(sampler):
    points = [8, 16, 64]
    moments = sampler.moments("a", coupled(EQUATIONS["fredholm"], 1.3, points, np.inf, 25), 1000)
    assert slope(points, moments.spread[:, 0]) == pytest.approx(-1, abs=0.1)  # a shifted rectangle rule


def _thesis(k):
    return BoundaryValueEquation(q=1, interval=[-k, k], boundary=[1, 1]).build()


def test_growth_against_closed_forms():
    assert operators.neumann_growth(_thesis(1)) == pytest.approx(4 / np.pi**2, rel=1e-4)
    assert operators.recursive_growth(_thesis(1.3), 1.2, 2) == pytest.approx(2 * 1.2 * 1.3**4 * 0.13148, rel=2e-4)
    product = FredholmEquation(f=1, kernel="t*s", interval=[0, 1]).build()
    assert operators.recursive_growth(product, 2, 2) == pytest.approx(2 / 5, rel=1e-3)
    assert operators.coupled_growth(product, 1, 2) == pytest.approx(2 / 5, rel=0.05)  # one point is plain recursion
    assert operators.coupled_growth(product, 30, 2) == pytest.approx(2 / 9, rel=0.01)
