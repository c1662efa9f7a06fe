"""Goodness-of-fit claims."""

from collections.abc import Callable

import numpy as np
from scipy import special

from rmcx.arrays import Array
from rmcx.reporting.claims import Claim, Statement


def star_discrepancy(u: Array) -> float:
    """Of points in [0, 1]: their Kolmogorov-Smirnov distance from the uniform distribution."""
    n = max(len(u), 1)
    return float(np.abs(np.sort(u) - (np.arange(len(u)) + 0.5) / n).max(initial=0) + 0.5 / n)


def kolmogorov_smirnov(statement: Statement, samples: Array, cdf: Callable[[Array], Array]) -> Claim:
    """The asymptotic p-value, which is accurate at the 1,000 samples that a verdict needs."""
    n, distance = len(samples), star_discrepancy(cdf(samples))
    return statement.fits(float(special.kolmogorov(np.sqrt(n) * distance)), n)


def chi_square(statement: Statement, counts: Array, probabilities: Array) -> Claim:
    """Pearson's test. The cells that expect fewer than 20 counts are pooled with the smallest of the others."""
    n, order = int(counts.sum()), np.argsort(probabilities)
    starts = [0, *range(int(np.sum(n * probabilities < 20)) + 1, len(order))]
    observed, expected = (np.add.reduceat(cells[order], starts) for cells in (counts, n * probabilities))
    return statement.fits(float(special.chdtrc(len(starts) - 1, np.sum((observed - expected) ** 2 / expected))), n)
