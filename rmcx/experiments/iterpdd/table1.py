"""Table 1 gives how much the variance of ψ depends on the nodal noise. Its entries follow from (83) once K'/K'' is
turned the right way up.
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator
from pydantic import Field
from scipy import special

from rmcx.arrays import Array, columns
from rmcx.estimators.elliptic.decomposition.schedule import largest_normal
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.problems.schema import Count, Positive, Real, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.exhibits import Exhibit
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
_AGREEMENT = 0.03  # the paper's entries are Monte Carlo estimates too
_ENOUGH_SAMPLES = 10_000  # for an entry's own noise to lie well below that
_DRAW_NANOSECONDS = 80
_HALF_OF_SECOND_DIGIT = 0.05  # the paper prints two significant digits
_EXACT_POWER = 1e-9  # keeps the logarithm of 0.1 from being rounded down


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


def _mean_bound(gamma: Array, r: Array, s: Array) -> Array:
    """E[v], from the density of the maximum."""
    x, dx = np.linspace(-10, 10, 2001, retstep=True)
    density = s[:, None] * np.exp((s[:, None] - 1) * special.log_ndtr(x) - x * x / 2) / np.sqrt(2 * np.pi)
    return np.sum((r[:, None] + 2 * gamma[:, None] * x) ** 2 * density, axis=1) * dx


def _printed(overshoot: float, ratio: float, nodes: int) -> float:
    row = _PAPER.get((overshoot, ratio))  # type: ignore[arg-type]
    return row[_NODES.index(nodes)] if row and nodes in _NODES else np.nan


def _agreement(p: Parameters, nsr: Array, stderr: Array, paper: Array) -> Claim:
    rounding = _HALF_OF_SECOND_DIGIT * 10 ** np.floor(np.log10(paper) + _EXACT_POWER)
    excess = (np.abs(nsr - paper) - rounding) / paper
    is_printed = np.isfinite(paper)
    excess[~is_printed] = -1  # below any real one
    worst = np.argmax(excess)
    trusted = bool(is_printed.any()) and p.samples >= _ENOUGH_SAMPLES
    measured = Measured(max(excess[worst], 0), stderr[worst] / nsr[worst], trusted)
    text = f"All {is_printed.sum()} entries are within {_AGREEMENT:.0%} of the paper's, beyond its rounding"
    return Statement("nsr", f"{text}; the worst is shown", 0, ("q",)).within(measured, 0, _AGREEMENT)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    gamma, r, s = (axis.ravel() for axis in np.meshgrid(p.overshoots, p.ratios, p.nodes, indexing="ij"))
    v = sampler.moments("maxima", Estimator(_bound, columns(gamma, r, s), _DRAW_NANOSECONDS), p.samples)[:, 0]
    nsr = v.deviation / (p.q**2 * (r + gamma) ** 2 + v.mean)
    relative_variance = (v.kurtosis - 1) / 4 + nsr**2 - nsr * v.skewness  # of that quotient, by the delta method
    stderr = nsr * np.sqrt(relative_variance / v.count)
    paper = np.array([_printed(*entry) for entry in zip(gamma, r, s, strict=True)])
    data = table(overshoot=gamma, ratio=r, nodes=s, nsr=nsr, stderr=stderr, paper=paper)
    statement = Statement("bound-mean", "For each entry, v has the mean that quadrature gives; the worst is shown")
    return Outcome({"nsr": data}, [_agreement(p, nsr, stderr, paper), statement.all_equal(v, _mean_bound(gamma, r, s))])


def exhibit(tables: Tables) -> Exhibit:
    by_nodes = list(groups(tables["nsr"], "nodes"))
    columns = {"γ_R": by_nodes[0][1]["overshoot"], "K'/K''": by_nodes[0][1]["ratio"]}
    for nodes, rows in by_nodes:
        columns |= {f"s = {nodes}": rows["nsr"], f"s = {nodes}, paper": rows["paper"]}
    return Exhibit("Table 1: the noise-to-signal ratio of the auxiliary variance, for s nodes.", columns)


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
