"""How a mean settles as its samples come in."""

import numpy as np
from matplotlib.axes import Axes

from rmcx.arrays import Array
from rmcx.reporting import style
from rmcx.reporting.tables import Table, table


def running_mean(samples: Array, exact: float, counts: Array) -> Table:
    """After each of `counts` samples. `stderr` is what the spread of them all predicts there."""
    n = np.unique(np.round(counts)).astype(np.int64)
    return table(n=n, mean=np.cumsum(samples)[n - 1] / n, stderr=samples.std() / np.sqrt(n), exact=exact)


def draw_running_mean(axes: Axes, data: Table, exact_label: str) -> None:
    n, exact, spread = data["n"], data["exact"], 2 * data["stderr"]
    axes.fill_between(n, exact - spread, exact + spread, color=style.SKY, alpha=0.3, lw=0, label="two standard errors")
    axes.plot(n, exact, "--", color=style.BLACK, linewidth=1, label=exact_label)
    axes.plot(n, data["mean"], linewidth=1.2, label="running estimate")
    axes.set(xlabel="samples $N$", xscale="log", ylabel="estimate")
    axes.legend(loc="upper right")
