"""What Figures 10 to 12 share: a region in the (t, x) plane, and a start inside it."""

import numpy as np
from matplotlib.axes import Axes

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.passage.regions import Region
from rmcx.experiments.common.base import Settings
from rmcx.problems.kinds.passage.problem import PassageRegion
from rmcx.problems.schema import Real
from rmcx.reporting import style
from rmcx.reporting.tables import Table, table


class InRegion(Settings):
    problem: PassageRegion
    start: Real

    def region(self) -> Region:
        with under("problem"):
            return self.problem.build(self.start)

    def check(self) -> None:
        low, high = self.region().barriers(0.0)
        if not low < self.start < high:
            raise InputError(f"must lie between the barriers, in ({low:g}, {high:g}).", ("start",))


class InConvexRegion(InRegion):
    def check(self) -> None:
        super().check()
        if dent := self.region().dent():
            raise InputError(f"the region must be convex, and is not near t = {dent[1]:.4g}.", ("problem", dent[0]))


def split_paths(rows: Array, step_column: int) -> list[Array]:
    """Traced rows, cut wherever the count of steps starts again."""
    return np.split(rows, np.flatnonzero(rows[:, step_column] == 0)[1:])


def barrier_table(region: Region) -> Table:
    t = (
        region.horizon * np.sin(np.linspace(0, np.pi / 2, 100)) ** 2
    )  # dense near the ends, where a barrier may be steep
    return table(t=t, lower=region.lower(t), upper=region.upper(t))


def draw_barrier(axes: Axes, barrier: Table) -> None:
    t, x = (
        np.concatenate([barrier["t"], barrier["t"][::-1]]),
        np.concatenate([barrier["lower"], barrier["upper"][::-1]]),
    )
    axes.plot(t, x, color=style.BLACK, linewidth=1.2, label="barrier")
    axes.set(xlabel="time $t$", ylabel="position $x$")
