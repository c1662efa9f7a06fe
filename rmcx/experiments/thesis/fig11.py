"""Figure 11 samples first passages as a chain of exits from triangles, which are drawn from a pool. The exit time has
the right moments, at a cost that grows only like ln(1/ε).
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.estimators.passage import recursive_passage
from rmcx.estimators.passage.recursive_passage import from_pool, triangle_samples
from rmcx.experiments.common.base import Outcome, Sweep
from rmcx.experiments.common.convergence import fit_slope, sample_by_point
from rmcx.experiments.thesis.passages import InConvexRegion, barrier_table, draw_barrier
from rmcx.problems.schema import Count, Positive, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, table
from rmcx.sampling.sampler import Sampler


class Parameters(InConvexRegion):
    mean_time: Positive
    second_moment: Positive
    pool: Count
    dt: Positive
    accuracy: Positive
    factor: Annotated[Positive, Field(le=1)]
    passages: Repeats
    shown: Count
    pools: Repeats
    cost_accuracy: Sweep


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    region = p.region()
    pools = sample_by_point(sampler, "pools", triangle_samples(p.dt).select(np.zeros(p.pools, int)), p.pool)
    t, x = sampler.collect("passages", from_pool(region, p.start, p.accuracy, pools[0], p.factor), p.passages)[:, :2].T
    counts, edges = np.histogram(x, 120)

    # A pool's own noise does not average out over its passages, so the errors are taken over independent pools.
    walks = max(2, p.passages // 10)
    ends = [
        sampler.moments("moments", from_pool(region, p.start, p.accuracy, pool, p.factor), walks)[0] for pool in pools
    ]
    per_pool = [end[0] for end in ends]
    gains = [float((end.mean[1] - p.start) ** 2 + end.spread[1] ** 2) / end.mean[0] for end in ends]
    first = Measured.over_replicates([float(m.mean) for m in per_pool])
    second = Measured.over_replicates([float(m.mean**2 + m.spread**2) for m in per_pool])
    sharp = sampler.moments("exact", recursive_passage.exact(region, p.start, 1e-5), 2 * p.passages)[0, 0]

    accuracy = p.cost_accuracy.geometric()
    work = sampler.moments("cost", from_pool(region, p.start, accuracy, pools[0], p.factor), max(2, p.passages // 5))[
        :, -1
    ]
    halves = (slice(None, (len(accuracy) + 1) // 2), slice(len(accuracy) // 2, None))
    fine, coarse = (fit_slope(-np.log(accuracy[half]), work.mean[half], work.stderr[half]) for half in halves)

    # On the parabola a stop has 0 ≤ 1 - t - x² ≤ 2ε, so by the two martingales either moment is off by at most ε.
    rests_on, bias = ("problem", "start", "dt", "factor"), f"up to a bias of the accuracy, {p.accuracy:g}"
    claims = [
        Statement("mean-time", f"E[τ] is exact, {bias}", None, rests_on).equals(first, p.mean_time, bias=p.accuracy),
        Statement("second-moment", f"E[τ²] is exact, {bias}", None, rests_on).equals(
            second, p.second_moment, bias=p.accuracy
        ),
        Statement("exact-mean-time", "With exact triangles and ε = 1e-5, that bias is gone", None, rests_on).equals(
            Measured.mean(sharp), p.mean_time, bias=1e-5
        ),
        Statement(
            "steps-growth",
            "Steps grow as ln(1/ε): the slope at small ε over that at large ε",
            None,
            ("cost_accuracy", "factor"),
        ).within(fine.over(coarse), 1, 0.15),
        Statement("martingale", "At any accuracy, the mean square of the way is E[τ]: their ratio").equals(
            Measured.over_replicates(gains), 1
        ),
    ]
    tables = {
        "histogram": table(low=edges[:-1], high=edges[1:], count=counts),
        "passages": table(t=t[: p.shown], x=x[: p.shown]),
        "barrier": barrier_table(region),
        "cost": table(accuracy=accuracy, steps=work.mean, stderr=work.stderr),
    }
    return Outcome(tables, claims)


def plot(tables: Tables) -> Figure:
    figure, (left, middle, right) = style.panels(1, 3, size=(3.8, 3.9))
    histogram, passages, cost = tables["histogram"], tables["passages"], tables["cost"]
    left.stairs(histogram["count"], [*histogram["low"], histogram["high"][-1]], orientation="horizontal", fill=True)
    left.set(xlabel="count", ylabel="position $x$", title=f"{histogram['count'].sum():,} first passages")
    style.cloud(middle, passages["t"], passages["x"], s=22, label="first passage")
    draw_barrier(middle, tables["barrier"])
    middle.set(title=f"The first {len(passages['t']):,} of them")
    left.set_ylim(middle.get_ylim())
    middle.legend(loc="center left")
    right.plot(-np.log(cost["accuracy"]), cost["steps"], "o-")
    right.set(xlabel=r"$\ln(1/\varepsilon)$", ylabel="triangles per passage", title="Cost")
    return figure
