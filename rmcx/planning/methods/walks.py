"""What the methods by walks in a domain share: their starts, for u or for its gradient, and the count of slips."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from rmcx.arrays import Array
from rmcx.planning import walk_lengths
from rmcx.planning.method import Method
from rmcx.planning.plans import Plan
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.tallies import Tally
from rmcx.warning_codes import Code, CodedWarning

_SPHERE_SHARE = 0.9  # of a point's clearance, for a derivative: the walks start clear of the boundary
_TOO_MANY_SLIPS = 1e-4  # per walk: a slip moves a walker by a step at most, so fewer cannot matter


@dataclass(frozen=True)
class Starts:
    """u is wanted at the rows of `at`; or with `axes`, its derivative along each row's, from a ball within the
    `clearance`.
    """

    at: Array
    clearance: Array
    axes: Array | None = None

    @property
    def origins(self) -> Array:
        """For each row, which of the problem's points it is."""
        return np.arange(len(self.at)) // (1 if self.axes is None else self.at.shape[1])

    @property
    def radii(self) -> Array:
        """Of the largest spheres for a derivative."""
        return _SPHERE_SHARE * self.clearance

    def for_gradient(self) -> "Starts":
        """A row per point and axis, by point first."""
        count, d = self.at.shape
        return Starts(np.repeat(self.at, d, axis=0), np.repeat(self.clearance, d), np.tile(np.arange(d), count))


@dataclass(frozen=True, kw_only=True)
class WalkMethod(Method):
    """Walks that reflect or drift may take hours, and then the problem is refused with the words of `too_long`."""

    starts: Starts
    too_long: walk_lengths.Explanation | None = None

    is_walk: ClassVar[bool] = True
    can_slip: ClassVar[bool] = False  # whether its samples have the column of `reflecting.endings`

    @property
    def question(self) -> str:
        return super().question if self.starts.axes is None else "the gradient"

    def explaining_errors(self) -> AbstractContextManager[None]:
        return walk_lengths.explained(self.too_long) if self.too_long else nullcontext()

    def remarked(self, plan: Plan, tally: Tally, estimates: Estimates) -> Estimates:
        if not (self.can_slip and tally.slips):
            return estimates
        text = (
            f"{round(tally.slips):,} times in {round(tally.walks):,} walks, a walker slipped out of the domain, and "
            "was put back at the closest point of the boundary."
        )
        if tally.slips <= _TOO_MANY_SLIPS * tally.walks:
            return replace(estimates, notes=(*estimates.notes, text))
        text += " That is often enough to bias the result. Look for a surface that crosses itself."
        return replace(estimates, warnings=[CodedWarning(Code.WALKS_ESCAPED, text), *estimates.warnings])
