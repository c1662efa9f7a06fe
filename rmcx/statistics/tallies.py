"""A tally: the moments of a run's samples at each point, from which its estimates follow."""

from collections.abc import Callable
from dataclasses import dataclass

from rmcx.arrays import Array, Values
from rmcx.statistics.moments import Moments

# A bound on the bias. One that is a function gets the moments of samples (estimate, a measure of the bias, work).
Allowance = Values | Callable[[Moments], Array]


def with_bias(moments: Moments, allowance: Allowance) -> tuple[Moments, Values]:
    """The moments of the results and the work, and the bound on their bias."""
    return (moments[:, [0, -1]], allowance(moments)) if callable(allowance) else (moments, allowance)


@dataclass(frozen=True)
class Tally:
    """The moments of independent `draws`, which may be replicates, and of the `singles` within those, where known.

    Each of the singles stands for `batch` of the user's samples. Among so many `walks` that met walls,
    there were `slips` out of the domain.
    """

    draws: Moments
    singles: Moments
    batch: int = 1
    slips: float = 0.0
    walks: float = 0.0
    notes: tuple[str, ...] = ()

    def put(self, points: Array, other: "Tally") -> "Tally":
        """With the `other` in place of these points."""
        draws, singles = self.draws.data.copy(), self.singles.data.copy()
        draws[:, points], singles[:, points] = other.draws.data, other.singles.data
        notes = tuple(dict.fromkeys(self.notes + other.notes))
        slips, walks = self.slips + other.slips, self.walks + other.walks
        return Tally(Moments(draws), Moments(singles), other.batch, slips, walks, notes)

    def blank(self, points: int) -> "Tally":
        """With the same columns, and no samples yet at so many points."""
        draws, singles = (Moments.empty(points, each.mean.shape[1]) for each in (self.draws, self.singles))
        return Tally(draws, singles)
