"""Samples against the distribution that they should have: drawn, tested, and shown as a histogram."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.random import Generator
from scipy import special

from rmcx import samplers
from rmcx.arrays import Array, columns
from rmcx.experiments.common.distributions import kolmogorov_smirnov
from rmcx.problems.schema import Model, Positive, Real
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Statement
from rmcx.reporting.tables import Table, table
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator

_CLOSER, _MOST_TESTED = 25, 1_000_000


class Normal(Model):
    mean: Real
    deviation: Positive

    def draw(self, size: int, rng: Generator) -> Array:
        return samplers.box_muller(size, rng, mean=self.mean, deviation=self.deviation)

    def cdf(self, x: Array) -> Array:
        return special.ndtr((x - self.mean) / self.deviation)

    def ends(self) -> tuple[float, float]:
        return self.mean - 4.5 * self.deviation, self.mean + 4.5 * self.deviation


def _draw(draw: Callable[[int, Generator], Array], rng: Generator, at: Array) -> Array:
    return draw(len(at), rng).reshape(len(at), -1)


def collect(sampler: Sampler, task: str, draw: Callable[[int, Generator], Array], samples: int) -> Array:
    """Rows from `draw(size, rng)`, which has the form of the functions in `rmcx.samplers`."""
    return sampler.collect(task, Estimator(partial(_draw, draw), columns(0), 100), samples)


def fits(name: str, what: str, samples: Array, cdf: Callable[[Array], Array]) -> Claim:
    return kolmogorov_smirnov(Statement(name, f"{what}: the p-value of the Kolmogorov-Smirnov test"), samples, cdf)


def fits_closely(
    sampler: Sampler,
    name: str,
    what: str,
    draw: Callable[[int, Generator], Array],
    samples: int,
    cdf: Callable[[Array], Array],
) -> Claim:
    """As `fits`, on many more samples of its own. Those of a histogram would miss a fault of some per cent."""
    x = collect(sampler, name, draw, min(_CLOSER * samples, _MOST_TESTED))[:, 0]
    return fits(name, f"{what}, by {len(x):,} further samples", x, cdf)


def histogram_table(
    samples: Array, cdf: Callable[[Array], Array], low: float, high: float, cells: int, **about: Any
) -> Table:
    """The density that the samples give in each cell, and its exact mean there."""
    x, density = samplers.histogram(samples, low, high, cells)
    exact = np.diff(cdf(np.linspace(low, high, cells + 1))) * cells / (high - low)
    return table(**about, x=x, density=density, exact=exact)


def draw_histogram(axes: Axes, data: Table, label: str = "samples") -> None:
    x = data["x"]
    edges = np.append(x, 2 * x[-1] - x[-2]) - (x[1] - x[0]) / 2
    axes.stairs(data["density"], edges, fill=True, color=style.SKY, label=label)
    axes.plot(x, data["exact"], color=style.VERMILION, label="exact density")
    axes.set(xlabel="$x$", ylabel="density")
