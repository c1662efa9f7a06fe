"""Fields by Poisson's formula: the points within a ball share its walks, and the others have their own.

A ball is taken where it is cheaper than walks from each of its points, be those sorted or not. Independent replicates
give each point its own interval. The errors of neighbours are alike.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.fields.covers import SERVED, Ball, cover, dilution, radii_for
from rmcx.estimators.elliptic.fields.poisson_integrals import SharedWalks, repeats_in
from rmcx.planning import sorting
from rmcx.planning.families import Family, OfWalks
from rmcx.planning.plans import Batch
from rmcx.statistics.estimates import Target
from rmcx.statistics.sources import Estimator, Source
from rmcx.statistics.tallies import Tally

SHARED = "shared"
QUIETER = 3  # by about this factor, sharing cuts the noise of most points

_FEWEST_POINTS = 16  # fewer are not worth a cover and its kernel
_REPLICATES, _SMALLEST = 32, 32  # per ball, and walks in each
_FEWEST_WALKS = _REPLICATES * _SMALLEST
_LARGEST, _LONGEST = 1 << 16, 2e8  # a replicate's walks, and its nanoseconds of the cost model
_BEFORE_ROUNDING = 1 - 2 / _SMALLEST  # of max_samples, since the sizes are rounded up
_WIDEST = 1.5  # in screening lengths: in a wider ball, u would be a small difference of noisy terms
_WIDTH_STEP = 4  # balls are sampled together whose numbers of points are within this factor
# A model of the cost, in nanoseconds: per walk, per walk and point without and with a load inside, and per value.
_PER_WALK, _PER_PAIR, _PER_VALUE = 60, {False: 1.0, True: 4.0}, 30


@dataclass(frozen=True)
class Field:
    """The points `at`, each with a lower bound on its `clearance`."""

    problem: ScreenedPoisson
    at: Array
    clearance: Array

    def may_share(self, target: Target) -> bool:
        is_allowed = target.sampling == "auto" and (target.max_samples or np.inf) >= _FEWEST_WALKS
        return is_allowed and self.at.shape[1] in SERVED and len(self.at) >= _FEWEST_POINTS

    @cached_property
    def _radii(self) -> Array:
        problem = self.problem
        return radii_for(self.clearance, _WIDEST * np.sqrt(problem.diffusion / abs(problem.c)) if problem.c else np.inf)

    def _shared(self, walks: Estimator, balls: list[Ball], target: Target, in_run: int) -> "Shared":
        points, width = np.concatenate([ball.points for ball in balls]), max(len(ball.points) for ball in balls)
        return Shared(walks, points, width, field=self, balls=balls, in_run=in_run, most=target.max_samples or np.inf)

    def families(self, sampler: Source, walks: Estimator, target: Target) -> list[Family]:
        """One per class of balls, and one for the other points. The rows of `walks` begin with the start."""
        d, forecast = self.at.shape[1], sorting.forecast(sampler, walks, target)
        own_walks = forecast.walks if target.samples else max(forecast.walks, _FEWEST_WALKS)  # a pilot run at least
        to_repay = max(float(dilution(d, SERVED[d])) * max(forecast.gain, 1), _FEWEST_WALKS / max(own_walks, 1))
        balls = cover(self.at, self.clearance, self._radii, to_repay * (2 if self.problem.c else 1))
        classes = np.log([len(ball.points) for ball in balls]) // np.log(_WIDTH_STEP)
        families: list[Family] = [
            self._shared(walks, [balls[k] for k in np.flatnonzero(classes == each)], target, len(balls))
            for each in np.unique(classes)
        ]
        is_alone = np.ones(len(self.at), bool)
        for family in families:
            is_alone[family.points] = False
        if len(alone := np.flatnonzero(is_alone)):
            families.append(sorting.family(walks.select(alone), alone, 1, is_sorted=forecast.gain > 1))
        return families

    def family_of(self, walks: Estimator, batch: Batch, target: Target) -> "Shared":
        assert batch.centres is not None
        firsts = np.flatnonzero(np.diff(batch.centres, prepend=-1))
        members = zip(batch.centres[firsts], np.split(batch.points, firsts[1:]), strict=True)
        balls = [Ball(int(centre), float(self._radii[centre]), points) for centre, points in members]
        return self._shared(walks, balls, target, len(balls))


def sharing_notes(batches: tuple[Batch, ...]) -> tuple[str, ...]:
    if not (shared := [batch for batch in batches if batch.sampling == SHARED]):
        return ()
    points, balls = sum(len(batch.points) for batch in shared), sum(len(batch.sizes) for batch in shared)
    return (f"{points:,} points share the walks from the spheres of {balls:,} balls, so neighbours have like errors.",)


@dataclass(frozen=True, kw_only=True)
class Shared(OfWalks):
    """A row is a ball, and a draw gives a value for each of its points. The `estimator` has all of the field's points.

    The run has `in_run` balls, and each may have at `most` so many walks.
    """

    field: Field
    balls: list[Ball]
    in_run: int
    most: float
    name: str = SHARED

    @property
    def fewest(self) -> Values:
        return _REPLICATES

    @property
    def smallest(self) -> int:
        return _SMALLEST

    @cached_property
    def largest(self) -> Array:
        return np.clip(_LONGEST // self._cost(_LARGEST) // 2 * 2, _SMALLEST, _LARGEST)

    @property
    def rows_in_run(self) -> int:
        return self.in_run

    @cached_property
    def _counts(self) -> Array:
        return np.array([len(ball.points) for ball in self.balls])

    @cached_property
    def _centres(self) -> Array:
        return np.array([ball.centre for ball in self.balls])

    @cached_property
    def _offsets(self) -> list[Array]:
        """Of each ball's points from its centre, in radii."""
        return [(self.field.at[ball.points] - self.field.at[ball.centre]) / ball.radius for ball in self.balls]

    def _cost(self, sizes: Values) -> Array:
        """Of a walk in a replicate of that size, with its part in the sums for all of its ball's points."""
        problem = self.field.problem
        own = self.estimator.cost[self._centres] * (2 if problem.c else 1) + _PER_WALK
        adding = self._counts * _PER_PAIR[bool(problem.c) or problem.f.constant is None] + problem.f.nanoseconds
        return own + adding / repeats_in(self.field.at.shape[1], np.asarray(sizes))

    def rounded(self, sizes: Array) -> Array:
        """A replicate has two halves."""
        return 2 * np.clip(np.ceil(sizes / 2), 1, self.largest // 2)

    def at(self, sizes: Array) -> Estimator:
        counts, width, radii = self._counts, int(self._counts.max()), [ball.radius for ball in self.balls]
        offsets = np.ascontiguousarray(np.concatenate(self._offsets).T)
        rows = np.column_stack([self.estimator.at[self._centres], radii, np.cumsum(counts) - counts, counts, sizes])
        draw = SharedWalks(self.estimator.draw, self.field.problem, offsets, width)
        return Estimator(draw, rows, sizes * self._cost(sizes) + _PER_VALUE * width)

    def batch(self, sizes: Values, counts: Array, expected: Values = None, larger: Values = 0) -> Batch:
        return replace(super().batch(sizes, counts, expected), centres=np.repeat(self._centres, self._counts))

    def split(self, samples: Values) -> Batch:
        """Every point is as precise as with so many samples of its own. A ball with many points gets more, as the least
        mean square error for the time would have it.
        """
        d, dearer = self.field.at.shape[1], self._cost(_LARGEST) / self.estimator.cost.mean()
        dilutions = [dilution(d, np.linalg.norm(offsets, axis=1)) for offsets in self._offsets]
        best = np.sqrt([each.sum() for each in dilutions] / dearer)
        wanted = np.maximum(best, [each.max() for each in dilutions]) * samples
        walks = np.ceil(np.clip(wanted, _FEWEST_WALKS, max(self.most * _BEFORE_ROUNDING, _FEWEST_WALKS)))
        draws = self.draws_for(walks)
        return self.batch(self.rounded(walks / draws), draws)

    def by_point(self, tally: Tally) -> Tally:
        owners = np.repeat(np.arange(len(self.balls)), self._counts)
        places = np.concatenate([np.arange(count) for count in self._counts])
        draws = tally.draws[owners[:, None], np.column_stack([places, np.full_like(places, -1)])]
        return replace(tally, draws=draws, singles=tally.singles[owners])
