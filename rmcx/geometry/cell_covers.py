"""Equal boxes that cover a thin set, found by halving. Uniform points of them then meet that set often."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Flags, Row, Rows

Meets = Callable[[Rows, float], Flags]  # whether the set may have a point within that radius of each centre


@dataclass(frozen=True)
class Cover:
    """Each box stands for `weight` of them, if others were left out at random."""

    centres: Rows
    sides: Row
    weight: float = 1.0

    @classmethod
    def of(cls, bounds: Array) -> "Cover":
        return cls(bounds.mean(axis=1, keepdims=True), np.ptp(bounds, axis=1))

    def __len__(self) -> int:
        return self.centres.shape[1]

    @property
    def volume(self) -> float:
        return len(self) * self.weight * float(np.prod(self.sides))

    @property
    def radius(self) -> float:
        return float(np.linalg.norm(self.sides)) / 2

    def take(self, kept: Flags) -> "Cover":
        return replace(self, centres=self.centres.compress(kept, axis=1))

    def halved(self) -> "Cover":
        """Across the longest side."""
        shift = (np.arange(len(self.sides)) == np.argmax(self.sides)) * self.sides / 4
        centres = np.hstack([self.centres - shift[:, None], self.centres + shift[:, None]])
        return Cover(centres, self.sides - 2 * shift, self.weight)

    def refined(self, meets: Meets, side: float, most: int, rng: Generator | None = None) -> "Cover":
        """Down to that longest `side`. With more than the `most` boxes it stops, or with `rng`, thins them out."""
        cover = self
        while len(cover) and cover.sides.max() > side and (rng or len(cover) <= most):
            if rng and (chance := most / len(cover)) < 1:
                cover = replace(cover.take(rng.random(len(cover)) < chance), weight=cover.weight / chance)
            cover = cover.halved()
            cover = cover.take(meets(cover.centres, cover.radius))
        return cover

    def draw(self, rng: Generator, count: int) -> Rows:
        offsets = self.sides[:, None] * (rng.random((len(self.sides), count)) - 0.5)
        return self.centres.take(rng.integers(len(self), size=count), axis=1) + offsets
