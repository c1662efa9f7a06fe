"""Figure 10 shows Euler paths up to their first passage through a parabola. Their overshoot makes the bias of order
√Δt, where the thesis has Δt.
"""

import numpy as np
from matplotlib.figure import Figure

from rmcx.estimators.passage.euler_passage import overshooting
from rmcx.experiments.common.base import Outcome, Sweep
from rmcx.experiments.common.convergence import fit_power
from rmcx.experiments.thesis.passages import InRegion, barrier_table, draw_barrier
from rmcx.problems.schema import Count, Positive, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Tables, groups, table
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments


class Parameters(InRegion):
    mean_time: Positive
    dt: Positive
    paths: Count
    bias_dt: Sweep
    samples: Repeats


def _martingale(p: Parameters, moments: Moments) -> Claim:
    """The time and the place depend on each other, so their errors are added."""
    time, square = Measured.mean(moments[0]), Measured.second_moment(moments[1])
    ratio = (square.value - p.start**2) / time.value
    measured = Measured(ratio, (square.stderr + ratio * time.stderr) / time.value, square.trusted)
    return Statement("martingale", "Overshoot or not, W² - t is a martingale: the gain in W² over E[τ]").equals(
        measured, 1
    )


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    region = p.region()
    t, x, step = sampler.collect("paths", overshooting(region, p.start, p.dt, trace=True), p.paths).T
    dt = p.bias_dt.geometric()
    moments = sampler.moments("bias", overshooting(region, p.start, dt), p.samples)
    times = moments[:, 0]
    bias = times.mean - p.mean_time
    order = fit_power(dt, np.abs(bias), times.stderr, trusted=bool(np.all(np.abs(bias) > 5 * times.stderr)))
    statement = Statement("bias-order", "The order in Δt of the mean time's bias", 1, ("problem", "start", "bias_dt"))
    tables = {
        "paths": table(path=np.cumsum(step == 0) - 1, t=t.round(9), x=x.round(5)),  # only drawn, so kept short
        "barrier": barrier_table(region),
        "bias": table(dt=dt, mean_time=times.mean, bias=bias, stderr=times.stderr),
    }
    return Outcome(tables, [statement.within(order, 0.5, 0.1), _martingale(p, moments[0])])


def plot(tables: Tables) -> Figure:
    figure, (left, right) = style.panels(1, 2, size=(5.2, 4.2), width_ratios=(3, 2))
    paths = [path for _, path in groups(tables["paths"], "path")]
    for path, colour in zip(paths, style.colours(), strict=False):
        left.plot(path["t"], path["x"], linewidth=0.5, alpha=0.8, color=colour)
    draw_barrier(left, tables["barrier"])
    left.plot([p["t"][-1] for p in paths], [p["x"][-1] for p in paths], "o", color=style.BLACK, label="first passage")
    left.legend(loc="upper right")
    bias = tables["bias"]
    right.set(xscale="log", yscale="log", xlabel=r"time step $\Delta t$", ylabel="bias of the mean time")
    style.with_errors(right, bias["dt"], np.abs(bias["bias"]), bias["stderr"], label="measured")
    style.reference_slopes(right, bias["dt"], (bias["dt"][-1], abs(bias["bias"][-1])), (0.5, 1), r"\Delta t")
    right.legend(loc="upper left")
    return figure
