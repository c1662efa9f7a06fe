"""The bias controller: it refines a shell, a step, a radius or a spacing until the bias is a share of the half-width.

A pilot run samples the gap between two values, which by the declared order gives the bias. While that is far too
large, the value is refined, and while the gap is lost in its noise, the pilot run grows. Only a last small factor is
extrapolated by the order.

The last pilot run then bounds the bias. But for independent walks at the order 1, a bound that is sharp enough would
cost as much as the run. There the run measures the gap itself: see `richardson`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.discretisations import Coupled, Discretisation, Uncoupled
from rmcx.planning import budgets, sharing, sizing, sorting
from rmcx.planning.plans import Resolution, as_range
from rmcx.statistics.estimates import Target
from rmcx.statistics.intervals import may_be_zero, plausible_size
from rmcx.statistics.sources import Source
from rmcx.statistics.unseen import MISSED
from rmcx.warning_codes import Code, CodedWarning

RATIO = 4  # between the two values of independent walks
SIGMAS = 2  # a bound is the measured gap and so many standard errors
RESOLVED = 3  # standard errors, from which on a gap is no accident
SHARE = 1 / 3  # of the half-width, for the bias: with the order 1 and a cost like 1/value, the cheapest split
TINY = 1e-300  # stands in for 0 in a quotient

_FIRST_WALKS, _FEWEST_WALKS = 1000, 100  # per point
_SEARCH_SHARE = 0.25  # of a number of samples: the most that a pilot run takes
_LEAST_GROWTH, _MOST_GROWTH = 2, 16  # of the walks, from one pilot run to the next
_ROUNDING = 1e-14  # relative to the mean: no goal is finer
_ROUGH = 1e9  # nanoseconds of the cost model for a pilot run, after which a tolerance that is out of reach is given up

# For coupled stops.
_REFINEMENT = 256  # the fine stop is so much finer that it stands for the limit
_BELOW_SMALLEST, _LEAST_REFINEMENT = 4, 2  # how far it may go below the smallest value, and how far it must
_MARGIN = 1.1  # for the fine stop's own bias, were the order as low as 1/2
_SPAN = 1.5  # in deviations of a score: about what a walk that gets away between the stops gains or loses
_PROBES = 16  # of the points: enough to span a field, whose bias varies slowly
_WALKS, _WALKS_PER_PROBE = 32_000, 4000
_LONG_PILOT = 5e9  # nanoseconds of the cost model

# For a value that is only an upper limit.
_HALVINGS, _LIMIT_PROBES, _LIMIT_WALKS = 3, 17, 400  # at most; and the points and the walks at each value
_LONGER = 1.5  # a quarter of a value that binds makes the walks longer by at least this factor


class _Rules(NamedTuple):
    """The bias gets that `share` of the half-width. From one pilot run to the next, the value is divided by at most
    `most_refinement`, and from the last to the run by at most `most_extrapolation`. The pilot run's
    own value may have `slack` times that bias.
    """

    share: float
    most_refinement: float
    most_extrapolation: float
    slack: float = 1.0


_COUPLED = _Rules(0.05, 1000, 1)  # a finer shell costs only its logarithm
_BOUNDED = _Rules(SHARE, RATIO**2, RATIO)
_CHEAP = _Rules(0.07, RATIO**2, RATIO, slack=RATIO**2)  # a rough bound does, and the run is much finer
_MEASURED_BY_RUN = _Rules(SHARE, RATIO**2, 2 * RATIO)  # which checks the choice


class _Measurement(NamedTuple):
    """Of a pilot run: the `bias` to plan by, the `least` that it surely is, and the half-width to aim at.

    Where it `is_unclear`, a pilot run that is larger by `growth` would tell more. A run at this value would take
    `nanoseconds`, which count only if the pilot run was long itself.
    """

    bias: Array
    goal: Array
    is_resolved: Values = np.True_
    least: Values = 0.0
    is_unclear: Values = np.False_
    growth: Values = 1.0
    nanoseconds: Values = 0.0


def _on_one_path(sampler: Source, scheme: Coupled, target: Target, value: float) -> _Measurement:
    """The largest bound among a spread of the points.

    The gap comes from the few walks that get away between the stops, and a pilot run may have none of them. So the
    bound is at least what the value would give on the region's scale, unless the run was long enough to rule that out.
    """
    fine = min(max(value / _REFINEMENT, scheme.smallest / _BELOW_SMALLEST), value / _LEAST_REFINEMENT)
    probes = scheme.two_stops(fine, value).probes(_PROBES)
    walks = min(_WALKS_PER_PROBE, _WALKS // len(probes.at))
    if target.samples and walks * probes.cost.sum() > _LONG_PILOT:  # it must not outweigh a short run of costly walks
        walks = int(np.clip(_SEARCH_SHARE * target.samples, budgets.REPLICATES, walks))
    moments = sampler.moments("bias", probes, walks)
    gap, score = moments[:, 0], moments[:, 1]
    unseen = _SPAN * np.minimum(scheme.chance_of_escape(value), MISSED / gap.count) * score.deviation
    bound = np.maximum(np.abs(gap.mean) + SIGMAS * gap.stderr, unseen).max(keepdims=True)
    margin = max(_MARGIN, 1 + float(scheme.bias.left_after(1.0, value / fine)))
    if not target.samples:
        return _Measurement(margin * bound, target.allowed(score.mean).min(keepdims=True))
    noise = np.median(target.quantile() * score.deviation / np.sqrt(target.samples), keepdims=True)
    return _Measurement(margin * bound, noise / scheme.quieter / sorting.quieter(target))


def _beyond_noise(size: Array, stderr: Array) -> Array:
    return np.sqrt(np.maximum(size - stderr, 0)) * np.sqrt(size + stderr)


@dataclass
class _Search:
    """The state of the controller. Arrays have an entry per point, or one for all."""

    scheme: Discretisation
    target: Target
    rules: _Rules
    value: Array

    def __post_init__(self) -> None:
        count, target = len(self.value), self.target
        self.smallest = np.broadcast_to(self.scheme.smallest, count)
        self.bias, self.least, self.goal, self._least_goal = np.zeros((4, count))
        self.is_hopeless = np.zeros(count, bool)
        self._most_samples = target.samples or target.max_samples or np.inf
        self._most_walks = max(np.ceil(_SEARCH_SHARE * self._most_samples), _FEWEST_WALKS)
        self._walks = np.full(count, min(_FIRST_WALKS, self._most_walks))

    def _goal(self, scheme: Uncoupled, points: Array, mean: Array, stderr: Array, deviation: Array) -> Array:
        """With a limit on the samples it does not shrink with the walks' noise, or a better control variate would only
        make the run longer.
        """
        noise = self.target.quantile() * deviation / np.sqrt(self._most_samples)
        louder, so_far = scheme.louder if self.target.samples else 1.0, self._least_goal[points]
        self._least_goal[points] = np.where(so_far == 0, louder * noise, np.maximum(so_far, noise))
        allowed = self.target.allowed(plausible_size(mean, stderr))
        return np.maximum(np.maximum(allowed, self._least_goal[points]), _ROUNDING * np.abs(mean) + TINY)

    def _run_time(self, scheme: Uncoupled, mean: Array, stderr: Array, goal: Array, spent: Array) -> Values:
        """From a pilot run that has `spent` so long. It is infinite for a value that cannot be told from 0."""
        if np.isfinite(self._most_samples):
            return 0.0
        is_lost = may_be_zero(self.target, mean, stderr) & (spent > budgets.PATIENCE / scheme.points)
        with np.errstate(over="ignore", divide="ignore"):
            whole = spent * (self.target.quantile() * stderr / ((1 - SHARE) * goal)) ** 2 / scheme.louder
        return np.where(is_lost, np.inf, np.where(spent > _ROUGH, whole, 0.0))

    def _on_two_paths(self, sampler: Source, scheme: Uncoupled, points: Array) -> _Measurement:
        walks, pairs = self._walks[points], scheme.pairs(self.value[points], RATIO, points, is_extrapolated=True)
        family = sorting.family(pairs, points, 2, is_sorted=sorting.sorts(self.target, float(np.mean(walks))))
        tally = sizing.measure(sampler, "bias", family, walks)
        score, gap = tally.draws[:, 0], tally.draws[:, 1]
        size, stderr = scheme.bias.left_after(np.abs(gap.mean), RATIO), scheme.bias.left_after(gap.stderr, RATIO)
        goal = self._goal(scheme, points, score.mean, score.stderr, tally.singles.deviation[:, 0])
        bias = likely = np.maximum(_beyond_noise(size, stderr), self.least[points])
        enough = self.rules.slack * self.rules.share * goal
        if self.rules is not _MEASURED_BY_RUN:
            bound = size + SIGMAS * stderr + (scheme.margin - 1) * np.maximum(size - stderr, 0)
            bias, enough = np.maximum(bound, likely), enough / SIGMAS
        is_resolved = size > RESOLVED * stderr
        return _Measurement(
            bias=bias,
            goal=goal,
            is_resolved=is_resolved,
            # A gap may vanish by chance, so a later one counts as at least half of what this one predicts.
            least=np.where(is_resolved, np.maximum(size - SIGMAS * stderr, 0) / 2, self.least[points]),
            is_unclear=~is_resolved & (stderr > enough) & (walks < self._most_walks),
            growth=np.clip((stderr / np.maximum(enough, likely / (RESOLVED + 1))) ** 2, _LEAST_GROWTH, _MOST_GROWTH),
            nanoseconds=self._run_time(scheme, score.mean, score.stderr, goal, walks * pairs.cost),
        )

    def step(self, sampler: Source, points: Array) -> Array:
        """Makes a pilot run at those points, and returns the ones that need another."""
        scheme, rules, order, value = self.scheme, self.rules, self.scheme.bias.order, self.value[points]
        if isinstance(scheme, Coupled):
            found, cost_order = _on_one_path(sampler, scheme, self.target, value.item()), 0.0
        else:
            found, cost_order = self._on_two_paths(sampler, scheme, points), 1 + 2 * scheme.noise_order
        wanted = np.maximum(rules.share * found.goal, TINY)
        cut = (wanted / np.maximum(found.bias, wanted)) ** (1 / order)
        is_hopeless = found.nanoseconds > budgets.LONGEST * cut**cost_order
        is_far = found.is_resolved & (cut < 1 / rules.most_extrapolation)
        refines = is_far & (value > self.smallest[points]) & ~is_hopeless
        grows = found.is_unclear & ~is_hopeless
        # The next pilot run aims well within the range from which the run's value may be extrapolated.
        for_pilot = np.clip(rules.most_extrapolation / 2 * cut, 1 / rules.most_refinement, 1 / RATIO)
        cut = np.where(refines, for_pilot, np.maximum(cut, 1 / rules.most_extrapolation))
        self.value[points] = np.where(grows | is_hopeless, value, np.maximum(cut * value, self.smallest[points]))
        shrinks = (self.value[points] / value) ** order
        self.bias[points], self.least[points] = shrinks * found.bias, shrinks * found.least
        self.goal[points], self.is_hopeless[points] = found.goal, is_hopeless
        more_walks = np.minimum(np.ceil(found.growth * self._walks[points]), self._most_walks)
        self._walks[points] = np.where(grows, more_walks, self._walks[points])
        return points[refines | grows]


def _searched(sampler: Source, scheme: Discretisation, target: Target, rules: _Rules, first: Array) -> Resolution:
    search, points = _Search(scheme, target, rules, first), np.arange(len(first))
    while len(points):
        points = search.step(sampler, points)
    found = Resolution(scheme.bias.parameter, scheme.bias.order, search.value, search.bias, goal=search.goal)
    if rules is _MEASURED_BY_RUN:
        smallest = np.where(search.is_hopeless, np.inf, search.smallest)
        return replace(found, ratio=RATIO, is_extrapolated=True, least_bias=search.least, smallest=smallest)
    return replace(found, is_stuck=(search.value <= search.smallest) & (search.bias > rules.share * search.goal))


def largest_that_binds(sampler: Source, scheme: Uncoupled) -> Values:
    """While the domain limits the steps and the value does not, the bias does not follow its order.

    That shows in the walks, which hardly get longer with a smaller value.
    """
    if not scheme.limited:
        return scheme.largest
    values, work = scheme.largest * 0.5 ** np.arange(_HALVINGS + 2), []
    for value in values:
        probes = scheme.limited(value).probes(_LIMIT_PROBES)
        work.append(sampler.moments(scheme.bias.parameter, probes, _LIMIT_WALKS // len(probes.at)).mean[:, -1].sum())
        if len(work) > 2 and work[-1] >= _LONGER * work[-3]:
            return float(values[len(work) - 3])
    return float(values[_HALVINGS])


def at_probes(scheme: Uncoupled, target: Target) -> tuple[Uncoupled, Target]:
    """The scheme at its probes alone, and a target that allows for the sharing of walks."""
    if (probes := scheme.probes) is None:
        return scheme, target
    few = replace(scheme, run=lambda values, points: scheme.run(values, probes[points]), points=len(probes))
    return few, replace(target, samples=target.samples and target.samples * sharing.QUIETER**2)


def for_all_points(each: Resolution, target: Target) -> Resolution:
    """From the probes. With `samples`, a quiet point asks for little bias, which no other should pay for."""
    value = np.median(each.value, keepdims=True) if target.samples else each.value.min(keepdims=True)
    bias = (each.bias * (value / each.value) ** each.order).max(keepdims=True)
    return Resolution(each.parameter, each.order, value, bias, np.any(each.is_stuck))


def _given(sampler: Source, scheme: Discretisation, target: Target, value: float) -> Resolution:
    """Independent walks are compared with ones at a coarser value if there is one, since that is cheaper."""
    parameter, order, values = scheme.bias.parameter, scheme.bias.order, np.array([value])
    if isinstance(scheme, Coupled):
        return Resolution(parameter, order, values, _on_one_path(sampler, scheme, target, value).bias)
    ratio = next((each for each in (RATIO**2, RATIO) if each * value <= np.min(scheme.largest)), 1 / RATIO)
    return Resolution(parameter, order, values, np.zeros(1), ratio=ratio)


def resolve(sampler: Source, scheme: Discretisation, target: Target) -> Resolution:
    if scheme.given:
        return _given(sampler, scheme, target, scheme.given)
    if isinstance(scheme, Coupled):
        return _searched(sampler, scheme, target, _COUPLED, scheme.first)
    largest = largest_that_binds(sampler, scheme)
    rules = _MEASURED_BY_RUN if scheme.bias.order <= 1 else _CHEAP if scheme.is_cheap else _BOUNDED
    few, sharper = at_probes(scheme, target)
    found = _searched(sampler, few, sharper, rules, np.full(few.points, largest / RATIO))
    return found if scheme.probes is None else for_all_points(found, target)


def stuck_warnings(resolution: Resolution) -> list[CodedWarning]:
    bias, value, is_stuck = np.broadcast_arrays(resolution.bias, resolution.value, resolution.is_stuck)
    if not is_stuck.any():
        return []
    text = (
        f"the bias could not be made small: it still measures up to {bias[is_stuck].max():.2g} at the "
        f"{resolution.parameter} {as_range(value[is_stuck].min())}, the smallest that can be used. The interval "
        "includes that, but the true bias may be larger. Look for a jump or a singularity close to the point."
    )
    return [CodedWarning(Code.BIAS_NOT_SMALL, text)]
