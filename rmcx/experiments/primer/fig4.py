"""Figure 4 draws normal variables by the method of Box and Muller. The cosine and the sine of a pair are two
independent samples.
"""

from functools import partial
from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator
from pydantic import Field

from rmcx.arrays import Array
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.experiments.common.histograms import Normal, collect, draw_histogram, fits, fits_closely, histogram_table
from rmcx.problems.schema import Repeats
from rmcx.reporting import style
from rmcx.reporting.tables import Tables, groups, stack, where
from rmcx.sampling.sampler import Sampler


class Parameters(Settings):
    distributions: Annotated[list[Normal], Field(min_length=1, max_length=12)]
    samples: Repeats
    cells: Repeats


def _pairs(law: Normal, size: int, rng: Generator) -> Array:
    return law.draw(2 * size, rng)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    histograms, claims = [], []
    for number, law in enumerate(p.distributions, 1):
        cosine, sine = collect(sampler, "pairs", partial(_pairs, law), p.samples).T
        name = f"N({law.mean:g}, {law.deviation:g}²)"
        for part, x in (("cosine", cosine), ("sine", sine)):
            about = {"distribution": number, **law.settings(), "part": part}
            histograms.append(histogram_table(x, law.cdf, *law.ends(), p.cells, **about))
            claims.append(fits(f"ks-{part}-{number}", f"The {part}s are {name}", x, law.cdf))
        rotated = law.mean + (cosine - sine) / np.sqrt(2)
        claims.append(
            fits(f"ks-difference-{number}", "As independent ones must, they differ normally", rotated, law.cdf)
        )
        claims.append(
            fits_closely(sampler, f"ks-close-{number}", f"The sampler is {name}", law.draw, p.samples, law.cdf)
        )
    return Outcome({"histograms": stack(histograms)}, claims)


def plot(tables: Tables) -> Figure:
    by_law = list(groups(tables["histograms"], "distribution"))
    figure, axes = style.grid_of(len(by_law))
    for panel, (_, rows) in zip(axes, by_law, strict=True):
        draw_histogram(panel, where(rows, part="cosine"), r"$R\cos\Theta$")
        sine = where(rows, part="sine")
        panel.step(sine["x"], sine["density"], where="mid", color=style.BLACK, linewidth=0.8, label=r"$R\sin\Theta$")
        panel.set_title(rf"$\mu = {rows['mean'][0]:g}$, $\sigma = {rows['deviation'][0]:g}$")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
