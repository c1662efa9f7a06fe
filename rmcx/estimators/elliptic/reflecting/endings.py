"""Russian roulette about a baseline, and the count of escaped walkers, for walks with Neumann or Robin conditions.

Their samples have one more column, just before the work. It counts the times that rounding let a walker slip out of
the domain; the walker is then put back at the closest point, and goes on. In a pilot run with a limit on the steps, it
says instead whether the walk was cut off.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator, Source
from rmcx.warning_codes import Code, CodedWarning
from rmcx.wavefront.walkers import Wavefront

FADED = 0.01  # with a baseline, the roulette may begin at so large a weight
_TOO_MANY_SLIPS = 1e-4  # per walk: a slip moves a walker by a step at most, so fewer cannot matter


class Limits(NamedTuple):
    """`baseline` is a rough value of u. Any will do, and a good one keeps the roulette from adding noise."""

    baseline: float = 0.0
    most_steps: float = np.inf


NO_LIMITS = Limits()


def slips_or_cut_offs(walkers: Wavefront, limits: Limits) -> Array:
    """That column."""
    ended = walkers.ended
    return ended.slips if limits.most_steps == np.inf else walkers.is_cut_off[ended.walk.astype(np.int64)]


@dataclass
class Tally:
    """A source of moments that takes that column out, and adds it up."""

    source: Source
    slips: float = field(default=0.0, init=False)
    walks: float = field(default=0.0, init=False)

    @property
    def edition(self) -> int:
        return self.source.edition

    def moments(self, task: str, estimator: Estimator, samples: Values) -> Moments:
        moments = self.source.moments(task, estimator, samples)
        self.slips += float(moments.count[:, -2] @ moments.mean[:, -2])
        self.walks += float(moments.count[:, -2].sum())
        return Moments(np.delete(moments.data, -2, axis=2))

    @property
    def _remarks(self) -> list[str]:
        if not self.slips:
            return []
        return [
            f"{round(self.slips):,} times in {round(self.walks):,} walks, a walker slipped out of the domain, and was "
            "put back at the closest point of the boundary."
        ]

    @property
    def notes(self) -> list[str]:
        return self._remarks if self.slips <= _TOO_MANY_SLIPS * self.walks else []

    @property
    def warnings(self) -> list[CodedWarning]:
        hint = " That is often enough to bias the result. Look for a surface that crosses itself."
        return [] if self.notes else [CodedWarning(Code.WALKS_ESCAPED, text + hint) for text in self._remarks]
