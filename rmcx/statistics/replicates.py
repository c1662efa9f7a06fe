"""Sizes for randomised quasi-Monte Carlo replicates, whose error falls faster than N^-1/2: few and large ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rmcx.statistics.estimates import Target
from rmcx.statistics.intervals import draws_needed, may_be_zero
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Source
from rmcx.statistics.stopping import LONGEST, REPLICATES
from rmcx.statistics.tuning import Candidate

Family = Callable[[int], Candidate]  # a method, for any size that is a power of 2

_FIRST, _LARGEST = 1 << 10, 1 << 22
_RUNG = 4
_LAST_LEAP = 16  # at most, from the largest pilot to the run
_ORDER = 1.3  # of the variance in the size, as assumed for that leap: seldom too hopeful, and more draws make up for it
_MARGIN = 1.3  # for the error of a variance from so few draws
_FOR_PILOTS = 8  # with `samples` given, the last pilots take at most one in so many
_RIVAL = 6  # a family that costs more than so many times the best is given up
_DISAGREES = 4  # standard errors
_FOR_ZERO = 1e8  # nanoseconds of the cost model for a pilot, after which a value that may be 0 is taken to be


def _size_for(samples: float) -> int:
    return int(np.clip(2 ** np.floor(np.log2(max(samples / REPLICATES, 1))), 1, _LARGEST))


def _price(candidate: Candidate, pilot: Moments, trusted: Moments) -> float:
    """A pilot that has missed the mass has little variance. It shows by being constant, or by its mean."""
    gap, stderr = pilot.mean[0, 0] - trusted.mean[0, 0], np.hypot(pilot.stderr[0, 0], trusted.stderr[0, 0])
    if abs(gap) > _DISAGREES * stderr or not pilot.spread[0, 0]:
        return np.inf
    return float(candidate.estimator.cost[0] * pilot.deviation[0, 0] ** 2)


def sized(sampler: Source, families: Sequence[Family], target: Target) -> Candidate:
    """The best family, at the size that the target needs. They climb side by side, for their orders differ.

    The first is the one that is least likely to miss anything.
    """
    largest = _size_for(target.samples or target.max_samples or np.inf)
    size, alive = min(_FIRST, largest), list(families)
    while True:
        candidates = [family(size) for family in alive]
        pilots = [sampler.moments(f"pilot of {each.method}", each.estimator, REPLICATES) for each in candidates]
        prices = np.array([_price(*each, pilots[0]) for each in zip(candidates, pilots, strict=True)])
        best = int(np.argmin(prices))
        family, pilot, cost = alive[best], pilots[best], candidates[best].estimator.cost[0]
        alive = [each for each, price in zip(alive, prices, strict=True) if price <= _RIVAL * prices[best]]
        if target.samples:
            if len(alive) == 1 or size * _RUNG * _FOR_PILOTS * len(alive) > largest:
                return family(largest)
        else:
            needed = _MARGIN * float(draws_needed(pilot, target)[0])
            leap = max(needed / REPLICATES, 1) ** (1 / _ORDER)
            is_lost = may_be_zero(target, pilot.mean[0, 0], pilot.stderr[0, 0]) and REPLICATES * cost > _FOR_ZERO
            if is_lost:  # it will be given several times the usual draws, and no size would help
                return family(max(size // _RUNG**2, 1))
            if not np.isfinite(needed) or cost * REPLICATES * leap**0.5 > LONGEST:
                return family(size)
            if leap <= _LAST_LEAP or size * _LAST_LEAP >= largest:
                final = min(size << int(np.log2(leap)), largest)
                draws = max(needed / (final / size) ** _ORDER, REPLICATES)
                return replace(family(final), planned=int(min(draws, 2 * _RUNG * REPLICATES)))
        size *= _RUNG
