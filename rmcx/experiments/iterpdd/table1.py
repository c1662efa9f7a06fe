"""Table 1 gives how much the variance of ψ depends on the nodal noise. Its entries follow from (83) once K'/K'' is
turned the right way up.
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator
from pydantic import Field

from rmcx.arrays import Array, columns
from rmcx.estimators.elliptic.decomposition.schedule import largest_normal
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.problems.schema import Count, Positive, Real, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, groups, table
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator

_NODES = (10, 100, 1000, 10_000, 100_000)
_PAPER = {  # by γ_R and K'/K''
    (1, 0): (0.54, 0.31, 0.20, 0.15, 0.12),
    (1, 0.01): (0.54, 0.31, 0.20, 0.15, 0.12),
    (1, 0.1): (0.51, 0.29, 0.20, 0.15, 0.12),
    (1, 1): (0.30, 0.21, 0.15, 0.12, 0.10),
    (1, 10): (0.048, 0.037, 0.031, 0.027, 0.024),
    (1, 100): (0.0047, 0.0035, 0.0029, 0.0025, 0.0023),
    (2, 0): (0.54, 0.31, 0.20, 0.15, 0.12),
    (2, 0.01): (0.54, 0.31, 0.21, 0.15, 0.12),
    (2, 0.1): (0.53, 0.30, 0.20, 0.15, 0.12),
    (2, 1): (0.40, 0.25, 0.18, 0.13, 0.11),
    (2, 10): (0.094, 0.073, 0.060, 0.052, 0.046),
    (2, 100): (0.0094, 0.0070, 0.0059, 0.0051, 0.0046),
}


class Parameters(Settings):
    q: Positive
    overshoots: Several[Positive]
    ratios: Several[Annotated[Real, Field(ge=0)]]
    nodes: Several[Count]
    samples: Repeats


def _bound(rng: Generator, at: Array) -> Array:
    """v = (r + 2γS)², for rows (γ, r, s). The maximum S of s normals is drawn by inversion."""
    gamma, r, s = at.T
    return columns((r + 2 * gamma * largest_normal(s, 1 - rng.random(len(at)))) ** 2, 1)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    gamma, r, s = (axis.ravel() for axis in np.meshgrid(p.overshoots, p.ratios, p.nodes, indexing="ij"))
    v = sampler.moments("maxima", Estimator(_bound, columns(gamma, r, s), 80), p.samples)[:, 0]
    nsr = v.deviation / (p.q**2 * (r + gamma) ** 2 + v.mean)
    stderr = nsr * np.sqrt(((v.kurtosis - 1) / 4 + nsr**2 - nsr * v.skewness) / v.count)
    printed = {(*row, nodes): entry for row in _PAPER for nodes, entry in zip(_NODES, _PAPER[row], strict=True)}
    paper = np.array([printed.get(key, np.nan) for key in zip(gamma, r, s, strict=True)])
    rounding = 0.05 * 10 ** np.floor(np.log10(paper) + 1e-9)
    excess = np.nan_to_num((np.abs(nsr - paper) - rounding) / paper, nan=-1)
    worst, compared = np.argmax(excess), int(np.isfinite(paper).sum())
    text = f"All {compared} entries are within 3% of the paper's, beyond its rounding; the worst is shown"
    measured = Measured(max(excess[worst], 0), stderr[worst] / nsr[worst], compared > 0 and p.samples >= 10_000)
    data = table(overshoot=gamma, ratio=r, nodes=s, nsr=nsr, stderr=stderr, paper=paper)
    return Outcome({"nsr": data}, [Statement("nsr", text, None, ("q",)).within(measured, 0, 0.03)])


def plot(tables: Tables) -> Figure:
    by_overshoot = list(groups(tables["nsr"], "overshoot"))
    figure, axes = style.grid_of(len(by_overshoot), sharey=True, subplot_kw={"xscale": "log", "yscale": "log"})
    for panel, (gamma, rows) in zip(axes, by_overshoot, strict=True):
        for (ratio, row), colour in zip(groups(rows, "ratio"), style.colours(), strict=False):
            panel.plot(row["nodes"], row["nsr"], color=colour, label=f"$K'/K'' = {ratio:g}$")
            panel.plot(row["nodes"], row["paper"], "o", color=colour, fillstyle="none")
        panel.plot([], [], "o", color=style.GREY, fillstyle="none", label="the paper")
        panel.set(xlabel="nodes per subdomain $s$", title=rf"$\gamma_R = {gamma:g}$")
    axes[0].set(ylabel="noise-to-signal ratio")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    return figure
