"""Figure 2 shows the nodal tolerance that a global one asks for. It hardly depends on the number of nodes."""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator
from pydantic import Field

from rmcx.arrays import Array, columns
from rmcx.estimators.elliptic.decomposition.schedule import confidence_of, largest_normal, nodal_over_global
from rmcx.experiments.common.base import Outcome, Settings, Sweep
from rmcx.problems.schema import Count, Positive, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Statement
from rmcx.reporting.tables import Tables, groups, table
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator
from rmcx.wavefront.normals import normal_rows


class Parameters(Settings):
    q: Annotated[Positive, Field(le=6)]
    overshoot: Positive
    largest_Q: Several[Positive]
    nodes: Sweep
    simulated_nodes: Several[Annotated[Count, Field(le=1e6)]]
    samples: Repeats


def _maximum_is_below(rng: Generator, at: Array) -> Array:
    """A row of `at` is (s, x). Draws s normals."""
    counts = at[:, 0].astype(np.int64)
    normals = normal_rows(rng, 1, total := int(counts.sum()))[0, :total]
    maxima = np.maximum.reduceat(normals, np.cumsum(counts) - counts)
    return columns(maxima < at[:, 1], counts)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    s, Q, share = np.unique(p.nodes.whole()), np.array(p.largest_Q)[:, None], confidence_of(p.q)
    simulated = np.array(p.simulated_nodes)
    quantile = largest_normal(simulated, share)
    below = sampler.moments(
        "maxima", Estimator(_maximum_is_below, columns(simulated, quantile), 15 * simulated), p.samples
    )
    tables = {
        "ratio": table(largest_Q=Q, nodes=s, ratio=nodal_over_global(s, p.q, p.overshoot, Q)),
        "maxima": table(nodes=simulated, quantile=quantile, below=below.mean[:, 0], stderr=below.stderr[:, 0], P=share),
    }
    statement = Statement("quantile", "A share P_q of simulated maxima of s normals lies below the quantile in (64)")
    return Outcome(tables, [statement.all_equal(below[:, 0], np.array(share))])


def plot(tables: Tables) -> Figure:
    figure, (left, right) = style.panels(1, 2, subplot_kw={"xscale": "log"})
    for Q, curve in groups(tables["ratio"], "largest_Q"):
        left.plot(curve["nodes"], curve["ratio"], label=rf"$Q_{{\max}} = {Q:g}$")
    left.set(xlabel="nodes per subdomain $s$", ylabel=r"$a_0/\epsilon$", yscale="log", title="Equation (64)")
    maxima = tables["maxima"]
    style.with_errors(right, maxima["nodes"], maxima["below"], maxima["stderr"], label="simulated")
    right.axhline(maxima["P"][0], color=style.GREY, linestyle="--", label="$P_q$")
    right.set(xlabel="nodes per subdomain $s$", ylabel="share below the quantile", title="Maxima of $s$ normals")
    left.set_ylim(top=2 * left.get_ylim()[1])
    left.legend(ncols=2, loc="upper right")
    right.legend()
    return figure
