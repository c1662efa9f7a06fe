"""Figure 2 draws an exponential variable by inversion. Its histogram follows the density."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from rmcx.arrays import Array
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.experiments.common.histograms import collect, draw_histogram, fits, fits_closely, histogram_table
from rmcx.problems.schema import Positive, Repeats
from rmcx.reporting import style
from rmcx.reporting.tables import Tables
from rmcx.samplers import inversion
from rmcx.sampling.sampler import Sampler


class Parameters(Settings):
    rate: Positive
    samples: Repeats
    cells: Repeats

    def quantile(self, u: Array) -> Array:
        return -np.log1p(-u) / self.rate

    def cdf(self, x: Array) -> Array:
        return -np.expm1(-self.rate * x)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    x = collect(sampler, "samples", partial(inversion, p.quantile), p.samples)[:, 0]
    tables = {"histogram": histogram_table(x, p.cdf, 0, x.max(), p.cells, rate=p.rate)}
    closer = fits_closely(sampler, "ks-close", "So is the sampler", partial(inversion, p.quantile), p.samples, p.cdf)
    return Outcome(tables, [fits("ks", "The samples are exponential", x, p.cdf), closer])


def plot(tables: Tables) -> Figure:
    figure, (axes,) = style.panels()
    draw_histogram(axes, tables["histogram"])
    axes.set_title(rf"$X = -\ln(1 - U)/\lambda$ with $\lambda = {tables['histogram']['rate'][0]:g}$")
    axes.legend()
    return figure
