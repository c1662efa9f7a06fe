"""Figures 7 and 8 estimate the exit probabilities from n random walks per site. The maps sharpen as n grows, with no
bias.
"""

import numpy as np
from matplotlib.figure import Figure

from rmcx.estimators.elliptic.lattice_walk import inner_sites
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.primer.grid import OnGrid
from rmcx.problems.schema import Count, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, groups, table
from rmcx.sampling.sampler import Sampler


class Parameters(OnGrid):
    walks: Several[Count]


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    (frequencies, exact), n, (x, y) = p.estimates(sampler, p.walks), np.array(p.walks), inner_sites(p.exits()).T
    errors, variances = n @ frequencies / n.sum() - exact, exact * (1 - exact) / n.sum()
    trusted = n.sum() * variances.sum() * n.sum() >= 1000
    mean_error = Measured(errors.mean(), np.sqrt(variances.sum()) / len(exact), trusted)
    spread = np.sqrt(
        np.sum(2 * variances**2 + variances / n.sum() ** 2)
    )  # of the sum of squares; at least the binomial's
    claims = [
        Statement("unbiased", "Over all walks and sites the mean error is 0").equals(mean_error, 0, scale=0.02),
        Statement("binomial-error", "Site by site there is no bias either: the squared error over p(1 - p)/n").within(
            Measured(errors @ errors, spread, trusted).scaled(1 / variances.sum()), 1, 0.2
        ),
    ]
    return Outcome(
        {"frequencies": table(walks=n[:, None], x=x, y=y, frequency=np.round(frequencies * n[:, None]) / n[:, None])},
        claims,
    )


def plot(tables: Tables) -> Figure:
    by_walks = list(groups(tables["frequencies"], "walks"))
    figure, axes = style.grid_of(len(by_walks), size=(3.0, 2.8), sharex=True, sharey=True)
    for panel, (n, rows) in zip(axes, by_walks, strict=True):
        xs, ys = np.unique(rows["x"]), np.unique(rows["y"])
        pixels = rows["frequency"].reshape(len(xs), len(ys)).T
        shown = panel.pcolormesh(xs, ys, pixels, vmin=0, vmax=1, rasterized=True)
        style.plane(panel, f"$n = {n}$")
        panel.label_outer()
    figure.colorbar(shown, ax=list(axes), label="share of the walks that leave through the exit set", shrink=0.6)
    return figure
