"""Estimates of a field: points within a ball share its walks by Poisson's formula, and the others have their own.

A ball is taken where it is cheaper than walks from each of its points, be those sorted or not. Independent replicates
give each point its own interval. The errors of neighbours are alike.
"""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.fields.covers import SERVED, Ball, cover, dilution
from rmcx.estimators.elliptic.fields.poisson_integrals import SharedWalks, repeats_in
from rmcx.statistics import sizing, sorting
from rmcx.statistics.estimates import Estimates, Target
from rmcx.statistics.intervals import Drawn
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator, Source

_FEWEST_POINTS = 16  # fewer are not worth a cover and its kernel
_REPLICATES, _SMALLEST = 32, 32  # per ball, and walks in each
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

    @classmethod
    def of(cls, problem: ScreenedPoisson, at: Array, clearance: Array, target: Target) -> "Field | None":
        is_allowed = target.sampling == "auto" and (target.max_samples or np.inf) >= _REPLICATES * _SMALLEST
        return (
            cls(problem, at, clearance) if is_allowed and at.shape[1] in SERVED and len(at) >= _FEWEST_POINTS else None
        )

    def _cover(self, found: sorting.Outlook) -> list[Ball]:
        problem, d = self.problem, self.at.shape[1]
        widest = _WIDEST * np.sqrt(problem.diffusion / -problem.c) if problem.c else np.inf
        to_repay = float(dilution(d, SERVED[d])) * max(found.gain, 1)
        fewest = max(to_repay, _REPLICATES * _SMALLEST / max(found.walks, 1))
        return cover(self.at, self.clearance, widest, fewest * (2 if problem.c else 1))

    def _offsets(self, ball: Ball) -> Array:
        return (self.at[ball.points] - self.at[ball.centre]) / ball.radius

    def _cost(self, walks: Estimator, balls: list[Ball], sizes: Values) -> Array:
        """Of a walk in a replicate of that size, with its part in the sums for all of its ball's points."""
        problem, points = self.problem, np.array([len(ball.points) for ball in balls])
        own = walks.cost[[ball.centre for ball in balls]] * (2 if problem.c else 1) + _PER_WALK
        adding = points * _PER_PAIR[bool(problem.c) or problem.f.constant is None] + problem.f.nanoseconds
        return own + adding / repeats_in(self.at.shape[1], np.asarray(sizes))

    def _family(self, walks: Estimator, balls: list[Ball], rivals: int) -> sizing.Family:
        counts = np.array([len(ball.points) for ball in balls])
        offsets = np.ascontiguousarray(np.concatenate([self._offsets(ball) for ball in balls]).T)
        width = int(counts.max())
        draw = SharedWalks(walks.draw, self.problem, offsets, width)
        centres, radii = walks.at[[ball.centre for ball in balls]], [ball.radius for ball in balls]

        def at_sizes(sizes: Array) -> Estimator:
            rows = np.column_stack([centres, radii, np.cumsum(counts) - counts, counts, sizes])
            return Estimator(draw, rows, sizes * self._cost(walks, balls, sizes) + _PER_VALUE * width)

        largest = np.clip(_LONGEST // self._cost(walks, balls, _LARGEST) // 2 * 2, _SMALLEST, _LARGEST)
        return sizing.Family(at_sizes, width, _REPLICATES, _SMALLEST, largest, False, rivals, unit=2)

    def _walks_for(self, walks: Estimator, balls: list[Ball], target: Target) -> Array:
        """Every point is as precise as with the target's samples of its own. A ball with many points gets more, as the
        least mean square error for the time would have it.
        """
        d, dearer = self.at.shape[1], self._cost(walks, balls, _LARGEST) / walks.cost.mean()
        dilutions = [dilution(d, np.linalg.norm(self._offsets(ball), axis=1)) for ball in balls]
        best = np.sqrt([each.sum() for each in dilutions] / dearer)
        wanted = np.maximum(best, [each.max() for each in dilutions]) * (target.samples or 0)
        least = _REPLICATES * _SMALLEST
        return np.clip(wanted, least, max((target.max_samples or np.inf) * _BEFORE_ROUNDING, least))

    def _shared(
        self,
        sampler: Source,
        walks: Estimator,
        balls: list[Ball],
        target: Target,
        bias: float,
        known: Values,
        rivals: int,
    ) -> Drawn:
        """With a row per point of the `balls`."""
        family = self._family(walks, balls, rivals)
        if target.samples:
            drawn = sizing.with_walks(sampler, "field", family, self._walks_for(walks, balls, target))
        else:
            drawn = sizing.to_tolerance(sampler, family, target, bias, known)
        owners = np.repeat(np.arange(len(balls)), [len(ball.points) for ball in balls])
        places = np.concatenate([np.arange(len(ball.points)) for ball in balls])
        return Drawn(
            drawn.draws[owners[:, None], np.column_stack([places, np.full_like(places, -1)])], drawn.walks[owners]
        )

    def estimate(self, sampler: Source, walks: Estimator, target: Target, *, bias: Array, known: Values) -> Estimates:
        """As `sorting.estimate`, for `walks` whose rows begin with the start, and with one `bias` for all."""
        found = sorting.outlook(sampler, walks, target)
        if not target.samples:  # a point of its own takes a pilot at least
            found = found._replace(walks=max(found.walks, _REPLICATES * _SMALLEST))
        balls, is_alone = self._cover(found), np.ones(len(self.at), bool)
        if not balls:
            return sorting.estimate(sampler, walks, sorting.decided(target, found), bias=bias, known=known)
        drawn = Drawn(Moments.empty(len(self.at), 2), Moments.empty(len(self.at), 1))
        widths = np.log([len(ball.points) for ball in balls]) // np.log(_WIDTH_STEP)
        for width in np.unique(widths):
            alike = [ball for ball, own in zip(balls, widths, strict=True) if own == width]
            points = np.concatenate([ball.points for ball in alike])
            drawn = drawn.put(points, self._shared(sampler, walks, alike, target, bias.item(), known, len(balls)))
            is_alone[points] = False
        shared = f"{np.sum(~is_alone):,} points share the walks from the spheres of {len(balls):,} balls"
        note = f"{shared}, so neighbours have like errors."
        drawn, alone = replace(drawn, notes=(note,)), np.flatnonzero(is_alone)
        if len(alone):
            drawn = drawn.put(
                alone, sorting.draw(sampler, walks.select(alone), sorting.decided(target, found), bias, known)
            )
        return drawn.estimates(target, bias, known)
