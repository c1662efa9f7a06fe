"""Integrals over infinite, reversed and dependent limits and over domains, and the methods on nets."""

import numpy as np
import pytest
from checks import assert_solves, quick_and_slow, slope, solve
from integrals import CONVERGENT, DIVERGENT, UNIT

from rmcx import InputError
from rmcx.benchmarks import genz

QUICK = ["Cauchy", "reversed", "a wedge", "a ball", "an L"]


def integral(f, domain, **keys):
    return solve({"kind": "integral", "f": f, "domain": domain} | keys)


@pytest.mark.parametrize("name", quick_and_slow(QUICK, CONVERGENT))
def test_convergent(name):
    f, domain, exact = CONVERGENT[name]
    solution = integral(f, domain, rtol=1e-3)
    assert_solves(solution, exact)
    assert solution.warnings == []


@pytest.mark.parametrize("name", quick_and_slow(["a harmonic tail"], DIVERGENT))
def test_divergent(name):
    solution = integral(*DIVERGENT[name], rtol=1e-3)
    assert solution.warning_codes[0] == "divergence" and not solution.converged


@pytest.mark.slow
def test_an_integrand_that_overflows_diverges():
    with pytest.raises(InputError, match="seems to diverge"):
        integral("exp(x)", [0, "inf"])


@pytest.mark.parametrize("method", ["vegas", "lattice"])
@pytest.mark.parametrize("name", quick_and_slow(["discontinuous"], genz.FAMILIES))
def test_genz_families(name, method):
    f, exact = genz.integrand(name, 4, seed=1)
    solution = integral(f, [UNIT] * 4, method=method, samples=2**18)
    assert_solves(solution, exact)
    assert solution.results[0].half_width < 5e-3 * abs(exact)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["vegas", "lattice"])
def test_the_error_falls_faster_than_one_over_the_samples(method):
    sizes, (f, _) = 2 ** np.array([15, 18, 21]), genz.integrand("gaussian", 3)
    stderrs = [integral(f, [UNIT] * 3, method=method, samples=int(n)).results[0].stderr for n in sizes]
    assert slope(sizes, stderrs) < -1


@pytest.mark.parametrize(
    ("domain", "message"),
    [
        ([[0, "y"], UNIT], r"domain\[0\]\[1\]: uses y, but the limits of x may use no variable.*outermost"),
        ([UNIT, [0, "y"]], "may use only x"),
        (["inf", "inf"], "the same infinity"),
        ([-1e308, 1e308], "Write inf"),
        ([UNIT, [0, "sqrt(x - 2)"]], "the limit of y"),
    ],
)
def test_refusals(domain, message):
    with pytest.raises(InputError, match=message):
        integral("x", domain)
