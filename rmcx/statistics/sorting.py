"""Array-RQMC estimates (Ho and Owen), and the choice between those and independent walks.

A replicate is one ensemble of sorted walks from one point. Its error falls faster than that of independent walks, so a
run takes few and large ones, and Student's quantile allows for their number.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values
from rmcx.statistics import sizing, stopping
from rmcx.statistics.estimates import NO_ESTIMATES, Estimates, Target
from rmcx.statistics.intervals import Allowance, Drawn, draws_needed
from rmcx.statistics.sources import Estimator, Replicates, Source, Wrapper

REPLICATES = 16  # fewer would gain little in the half-width, and leave the standard error too rough
_SMALLEST = 256  # walks in an ensemble: with fewer, most lanes stand idle
_WORTH_SORTING = REPLICATES * _SMALLEST
_MOST_NUMBERS = 1 << 20  # in an ensemble's rows, which keeps a thread's memory to some 40 MB
_LONGEST = 2e9  # nanoseconds of the cost model, for an ensemble: no more is lost to an interrupt
_QUIETER = 0.3  # the power of the size by which sorting may shrink an error bar
_PROBES, _ROUGH_WALKS = 8, 256
_PILOT_SHARE, _PILOT_SIZES = 1 / 64, (64, 256)
NOTE = "Walks were sorted, and the error bars are from independent replicates of them."


@dataclass(frozen=True)
class _Ensembles(Wrapper):
    """Each row ends with the size of its ensemble. The walks' first columns are their `scores`."""

    scores: int

    def load(self, at: Array) -> Values:
        return super().load(at) * at[:, -1]

    def __call__(self, rng: Generator, at: Array) -> Replicates:
        sizes = at[:, -1].astype(np.int64)
        walks, firsts = self.walks.together(sizes)(rng, np.repeat(at[:, :-1], sizes, axis=0)), np.cumsum(sizes) - sizes
        scores = walks[:, : self.scores]
        shifted = scores - np.repeat(scores[firsts], sizes, axis=0)  # so that equal scores give exactly their value
        return Replicates(scores[firsts] + np.add.reduceat(shifted, firsts) / sizes[:, None], walks, sizes)


def family(walks: Estimator, scores: int = 1) -> sizing.Family:
    draw = _Ensembles(walks.draw, scores)

    def at_sizes(sizes: Array) -> Estimator:
        return Estimator(draw, np.column_stack([walks.at, sizes]), walks.if_sorted * sizes * walks.nanoseconds)

    largest = np.clip(_LONGEST // (walks.if_sorted * walks.cost), 1, _MOST_NUMBERS // (walks.at.shape[1] + 2))
    return sizing.Family(at_sizes, scores, REPLICATES, _SMALLEST, largest, True, len(walks.at))


def _sorts(target: Target, walks: float) -> bool:
    return target.sampling == "sorted" or (target.sampling == "auto" and walks >= _WORTH_SORTING)


def quieter(target: Target) -> float:
    """For a number of `samples`: by about what factor their error bar is narrower than that of independent walks."""
    return max((target.samples or 0) / REPLICATES, 1) ** _QUIETER if _sorts(target, target.samples or 0) else 1.0


class Outlook(NamedTuple):
    """How many independent `walks` a point takes, and the `gain` in time if they are sorted. Both are rough."""

    walks: float
    gain: float


def outlook(sampler: Source, estimator: Estimator, target: Target) -> Outlook:
    probes, walks = estimator.probes(_PROBES), float(target.samples or 0)
    if not walks:
        rough = sampler.moments("choice", probes, _ROUGH_WALKS)[:, [0, -1]]
        needed = np.minimum(draws_needed(stopping.hopeful(rough), target), target.max_samples or stopping.LONGEST)
        walks = max(float(needed.mean()), target.fewest)
    if walks < _WORTH_SORTING:
        return Outlook(walks, 0.0)
    ensembles, size = family(probes), walks / REPLICATES
    pilot_size = int(np.clip(_PILOT_SHARE * size, *_PILOT_SIZES))
    measured = sizing.with_walks(sampler, "choice", ensembles, REPLICATES * pilot_size)
    if not (variance := pilot_size * measured.draws.variance[:, 0].sum()):
        return Outlook(walks, 0.0)
    power = np.clip(np.log(measured.walks.variance.sum() / variance) / np.log(pilot_size), 0, 1)
    size = size if target.samples else size ** (1 / (1 + power))
    pilot = 0 if target.samples else _WORTH_SORTING
    sorted_walks = walks / min(size, ensembles.largest.min()) ** power + pilot
    return Outlook(walks, float(walks / (estimator.if_sorted * sorted_walks)))


def decided(target: Target, found: Outlook) -> Target:
    return replace(target, sampling="sorted" if found.gain > 1 else "independent")


def measure(sampler: Source, task: str, estimator: Estimator, target: Target, walks: Values, scores: int = 1) -> Drawn:
    """From so many `walks` at each point."""
    if _sorts(target, float(np.mean(walks))):
        return replace(sizing.with_walks(sampler, task, family(estimator, scores), walks), notes=(NOTE,))
    moments = sampler.moments(task, estimator, walks)
    return Drawn(moments, moments[:, :1])


def draw(sampler: Source, estimator: Estimator, target: Target, allowance: Allowance, known: Values) -> Drawn:
    """As `stopping.draw`, for walks with one result each."""
    scores = 2 if callable(allowance) else 1
    if target.samples:
        return measure(sampler, "samples", estimator, target, target.samples, scores)
    if target.sampling == "auto":
        target = decided(target, outlook(sampler, estimator, target))
    if target.sampling == "sorted":
        return replace(sizing.to_tolerance(sampler, family(estimator, scores), target, allowance, known), notes=(NOTE,))
    moments = stopping.draw(sampler, estimator, target, allowance, known)
    return Drawn(moments, moments[:, :1])


def estimate(
    sampler: Source, estimator: Estimator, target: Target, *, bias: Values = 0.0, known: Values = False
) -> Estimates:
    """`stopping.estimate`, with the walks sorted as far as the target allows and that repays."""
    if target.sampling == "independent":
        return stopping.estimate(sampler, estimator, target, bias=bias, known=known)
    if not len(estimator.at):
        return NO_ESTIMATES
    return draw(sampler, estimator, target, bias, known).estimates(target, bias, known)
