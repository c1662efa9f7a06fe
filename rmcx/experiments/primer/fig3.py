"""Figure 3 draws Cauchy variables by inversion. The histograms are conditioned on a window, but the tests take every
sample.
"""

from functools import partial
from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.arrays import Array
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.experiments.common.histograms import collect, draw_histogram, fits, fits_closely, histogram_table
from rmcx.problems.schema import Model, Positive, Real, Repeats
from rmcx.reporting import style
from rmcx.reporting.tables import Tables, groups, stack, table
from rmcx.samplers import inversion
from rmcx.sampling.sampler import Sampler


class Cauchy(Model):
    median: Real
    scale: Positive

    def quantile(self, u: Array) -> Array:
        return self.median + self.scale * np.tan(np.pi * (u - 0.5))

    def cdf(self, x: Array) -> Array:
        return 0.5 + np.arctan((x - self.median) / self.scale) / np.pi


class Parameters(Settings):
    distributions: Annotated[list[Cauchy], Field(min_length=1, max_length=12)]
    samples: Repeats
    window: Positive
    cells: Repeats


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    histograms, extremes, claims = [], [], []
    for number, law in enumerate(p.distributions, 1):
        x = collect(sampler, "samples", partial(inversion, law.quantile), p.samples)[:, 0]
        data = histogram_table(x, law.cdf, -p.window, p.window, p.cells, distribution=number)
        inside, chance = np.mean(np.abs(x) <= p.window), np.ptp(law.cdf(np.array([-p.window, p.window])))
        histograms.append(data | {"density": data["density"] / (inside or 1), "exact": data["exact"] / chance})
        extremes.append(table(distribution=number, **law.settings(), least=x.min(), largest=x.max(), inside=inside))
        claims.append(fits(f"ks-{number}", f"All the samples are Cauchy({law.median:g}, {law.scale:g})", x, law.cdf))
        draw = partial(inversion, law.quantile)
        claims.append(fits_closely(sampler, f"ks-close-{number}", "So is the sampler", draw, p.samples, law.cdf))
    return Outcome({"histograms": stack(histograms), "extremes": stack(extremes)}, claims)


def plot(tables: Tables) -> Figure:
    about = tables["extremes"]
    figure, axes = style.grid_of(len(about["median"]))
    for i, (panel, (_, rows)) in enumerate(zip(axes, groups(tables["histograms"], "distribution"), strict=True)):
        draw_histogram(panel, rows)
        extremes = f"{about['inside'][i]:.1%} shown; from {about['least'][i]:,.0f} to {about['largest'][i]:,.0f}"
        title = rf"$\mu = {about['median'][i]:g}$, $\sigma = {about['scale'][i]:g}$"
        panel.set(title=f"{title}\n{extremes}", ylabel="density within the window")
    axes[0].legend(loc="upper left")
    return figure
