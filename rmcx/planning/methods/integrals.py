"""Integrals by Monte Carlo or randomised quasi-Monte Carlo, with a search of the formula for what samples may miss."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from rmcx.errors import NotFiniteError
from rmcx.estimators.features.pilot_samples import whole_range
from rmcx.estimators.features.regions import Box
from rmcx.estimators.integrals import integration, vegas
from rmcx.estimators.integrals.divergence import Tail, tail_of
from rmcx.estimators.integrals.integration import BoxIntegral
from rmcx.estimators.integrals.peaks import Peaks
from rmcx.estimators.integrals.substitutions import Substituted
from rmcx.estimators.integrals.trapezoid import monte_carlo_trapezoid
from rmcx.planning import budgets
from rmcx.planning.choice import Candidate, cheapest
from rmcx.planning.families import Family, PointSets
from rmcx.planning.method import Method, Sorts
from rmcx.planning.plans import Batch, Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import intervals, unseen
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tallies import Tally
from rmcx.warning_codes import Code, CodedWarning

_PILOT = 1 << 15  # points of a pilot run for a density, or for the tails
_MOST_NUMBERS = 4_000_000  # in the former, which is held in memory
_PILOT_LOOKS = 1000  # points, in the smallest of the pilot runs that methods are compared by
_SEARCH_AGAIN = 0.05  # of the tolerance: an interval that came out narrower needs a finer search
_WELL_FITTED = 0.01  # of the peaks' mass, that their models may leave
_PILOT_SIZES = (256, 1024)  # methods are first compared on replicates so small that the pilot runs stay cheap
_QUICK = 1e8  # nanoseconds of the cost model: a run that is shorter would not repay the learning of a map
_AFFORDABLE = 1 << 22  # points under a map: what so many resolve needs no model
_ROUGH = 1 << 20  # samples, for an integral that seems to diverge

# A rule is named as its method is, except for these two.
_SOBOL_NET, _PEAKS = "sobol net", "peaks"
_METHOD_OF = {_SOBOL_NET: "sobol", _PEAKS: "importance"}
_SINGLE, _ON_NETS = ("plain", "antithetic", "importance"), ("vegas", "lattice", _SOBOL_NET)


def _trapezoid(integral: BoxIntegral, size: int) -> Estimator:
    return replace(monte_carlo_trapezoid(integral.f, *integral.box[0], size, 1), batch=size)  # type: ignore[call-arg]


def _small_candidates(family: Family, target: Target) -> Iterator[Candidate]:
    if family.name in _SINGLE:
        sizes = [1]
    elif target.samples:
        sizes = [min(family.split(target.samples).sizes[0], _PILOT_SIZES[-1])]
    else:
        most = max(target.max_samples // budgets.REPLICATES, 1) if target.max_samples else _PILOT_SIZES[-1]
        sizes = [size for size in _PILOT_SIZES if size <= most] or [most]
    return (Candidate(family.name, family.at(np.array([size]))) for size in sizes)


@dataclass(frozen=True, kw_only=True)
class Integration(Method):
    """`name` is the user's method, `methods` are those that may be tried, and `shape` is the user's density.

    A plan's settings have the `rules` that are still in question. One around peaks also has the size of an error that
    is `harmless`, unless that is the tolerance.
    """

    integral: BoxIntegral
    shape: BoxIntegral | None
    methods: Sequence[str]
    is_infinite: bool

    # What the formula shows.

    @cached_property
    def _bend(self) -> vegas.Bend:
        return vegas.learn(self.integral)

    @cached_property
    def _tail(self) -> Tail | None:
        """None if the formula's bounds are finite, or if it has too many variables to be climbed."""
        integral = self.integral
        if integral.f.constant is not None or integral.dimension > vegas.MOST_DIMENSIONS:
            return None
        low, high = whole_range(integral.f, Box(integral.box))
        return None if high - low < np.inf else tail_of(integral)

    @property
    def _diverges(self) -> bool:
        return bool(self._tail and self._tail.diverges)

    @cached_property
    def _searches(self) -> dict[float | None, Peaks | None]:
        return {}

    def _peaks(self, harmless: float | None = None) -> Peaks | None:
        if harmless not in self._searches:
            allowed = self.target.allowed if harmless is None else lambda mean: harmless
            self._searches[harmless] = Peaks.of(self.integral, allowed)
        return self._searches[harmless]

    def _is_bounded(self, peaks: Peaks | None) -> bool:
        """The bounds of a formula are never finite on an infinite range, so there the climb must tell."""
        if self.is_infinite and self._tail:
            return self._tail.is_bounded
        return bool(peaks and peaks.is_bounded)

    def _may_split(self, peaks: Peaks) -> bool:
        """Whether there are peaks, and the choice of method is ours. A singularity has no model."""
        is_free = self.name == "auto" or (self.name == "importance" and self.shape is None)
        return is_free and self._is_bounded(peaks) and bool(peaks.split.peaks)

    def _would_mislead(self, peaks: Peaks) -> bool:
        """Whether peaks matter to the tolerance and would mislead the choice of a method, and their models fit well."""
        missed = peaks.unresolved(_PILOT_LOOKS)
        fit_well = peaks.unresolved(_PILOT_LOOKS, after_split=True) < _WELL_FITTED * missed
        if not (self._may_split(peaks) and fit_well and missed > self.target.allowed(peaks.mean)):
            return False
        if isinstance(self.integral.f, Substituted):  # nearly any f is a peak on an infinite range
            missed = peaks.unresolved(_AFFORDABLE, density=self._bend.density)
        return bool(missed > self.target.allowed(peaks.mean))

    # The plan.

    def _split_peaks(self, plan: Plan) -> Peaks:
        peaks = self._peaks(plan.settings["harmless"])
        assert peaks
        return peaks

    def family(self, plan: Plan, rule: str) -> Family:
        integral = self.integral
        if rule == "importance":
            return Family(integration.importance(integral, plan.settings["density"]), np.arange(1), name=rule)
        if rule in _SINGLE:
            return Family(getattr(integration, rule)(integral), np.arange(1), name=rule)
        rules: dict[str, Callable[[int], Estimator]] = {
            "stratified": partial(integration.stratified, integral),
            "sobol": partial(integration.sobol, integral),
            "trapezoid": partial(_trapezoid, integral),
            "vegas": lambda size: vegas.replicates(integral, self._bend, size),
            "lattice": partial(vegas.on_lattices, integral),
            _SOBOL_NET: partial(vegas.replicates, integral, None),
            _PEAKS: lambda size: self._split_peaks(plan).split.replicates(size),
        }
        return PointSets.of(rule, rules[rule], takes_any_size=rule not in _ON_NETS)

    def _with_density(self, sampler: Sampler, plan: Plan) -> Plan:
        shape = self.shape or self.integral
        pilot = sampler.collect("density", integration.marginals(shape), min(_PILOT, _MOST_NUMBERS // shape.dimension))
        return replace(plan, settings={"density": integration.bin_probabilities(pilot)})

    def _without_a_map(self, sampler: Sampler, plan: Plan) -> tuple[str, float]:
        """The best of those methods, and the cost of its run."""
        target = plan.target
        families = {rule: self.family(plan, rule) for rule in self.methods if rule not in _ON_NETS}
        candidates = [_small_candidates(family, target) for family in families.values()]
        if not target.samples:
            best, price = cheapest(sampler, candidates, target)
            return best.method, price
        rule = cheapest(sampler, candidates, replace(target, samples=2))[0].method  # so few that none is too costly
        batch = families[rule].split(target.samples)
        return rule, float(families[rule].at(batch.sizes).cost @ batch.counts)

    @property
    def _needs_a_map(self) -> bool:
        return "vegas" in self.methods and isinstance(self.integral.f, Substituted) and not self.shape

    def _rules(self, sampler: Sampler, plan: Plan) -> list[str]:
        """The first is the one that is least likely to miss anything."""
        if self.name != "auto":
            return [self.name]
        with_maps = [method for method in self.methods if method in _ON_NETS]
        if self._needs_a_map:
            return [*with_maps, _SOBOL_NET]
        best, price = self._without_a_map(sampler, plan)
        if not with_maps or price < _QUICK or self.known or (self.shape and best == "importance"):
            return [best]
        return [*with_maps, _SOBOL_NET, *["trapezoid"] * (best == "trapezoid")]

    def _around_peaks(self, plan: Plan, harmless: float | None) -> Plan:
        reason = "the integrand has narrow peaks, which other methods would miss"
        return replace(plan, reason=reason, settings={"rules": [_PEAKS], "harmless": harmless})

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        target = plan.target
        if self._diverges:  # a rough answer at once, since no number of samples would do
            plan = replace(
                plan, target=replace(target, samples=target.samples or min(_ROUGH, target.max_samples or _ROUGH))
            )
        elif not target.samples and (peaks := self._peaks()) and self._would_mislead(peaks):
            return self._around_peaks(plan, None)
        if "importance" in self.methods and not self._needs_a_map:
            plan = self._with_density(sampler, plan)
        return replace(plan, settings=plan.settings | {"rules": self._rules(sampler, plan)})

    def families(self, sampler: Sampler, plan: Plan, sorts: Sorts) -> Iterable[list[Family]]:
        rules = [batch.sampling for batch in plan.batches if _PEAKS not in plan.settings["rules"]]
        return [[self.family(plan, rule) for rule in rules or plan.settings["rules"]]]

    def family_of(self, plan: Plan, batch: Batch) -> Family:
        return self.family(plan, batch.sampling)

    @staticmethod
    def method_of(rule: str) -> str:
        return _METHOD_OF.get(rule, rule)

    def chosen(self, plan: Plan) -> str:
        return self.method_of(plan.batches[0].sampling)

    def setting(self, plan: Plan) -> str:
        (batch,) = plan.batches
        if batch.sampling in _SINGLE:
            return " from a tabulated density" * (batch.sampling == "importance")
        count = len(self._split_peaks(plan).split.peaks) if batch.sampling == _PEAKS else 0
        around = f" around {count} model{'s' * (count > 1)} of narrow peaks," if count else ""
        return f"{around} in replicates of {self.family_of(plan, batch).at(batch.sizes).batch} points"

    # The run.

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        diverges = self._diverges
        try:
            yield
        except NotFiniteError as error:
            if not diverges:
                raise
            raise type(error)(f"the integral seems to diverge: {error.problem}") from None

    def sample(self, sampler: Sampler, plan: Plan, earlier: object) -> tuple[Tally, Moments | None]:
        """Also single values of the integrand, since a few replicates cannot show a heavy tail."""
        tally, rule = super().sample(sampler, plan, None), plan.batches[0].sampling
        if rule in (*_SINGLE, _PEAKS):
            return tally, None
        singles = vegas.singles(self.integral, self._bend) if rule == "vegas" else integration.plain(self.integral)
        return tally, sampler.moments("tails", singles, _PILOT)[:, :-1]

    def _as_divergent(self, estimates: Estimates) -> Estimates:
        assert self._tail
        box = self.integral.box
        place = self.integral.f.remark(box[:, 0] + self._tail.top * np.ptp(box, axis=1))
        warning = CodedWarning(
            Code.DIVERGENCE,
            f"the integral seems to diverge: {place}, and the integral of its size keeps growing towards there. The "
            "estimate and its interval may mean nothing. If the integral is finite, remove the singularity or the slow "
            "tail by a substitution.",
        )
        missed = CodedWarning(Code.DIVERGENCE, "the tolerance was not reached, for that reason.")
        shortfall = None if self.target.samples else missed
        return replace(estimates, warnings=[warning, *estimates.warnings], shortfall=shortfall)

    def _with_peaks(self, plan: Plan, found: Found) -> Found | Plan:
        """With a bound on the peaks that the run may have missed; or the draft of a run around them."""
        target, estimates, rule = plan.target, found.estimates, plan.batches[0].sampling
        harmless, peaks = unseen.harmless(estimates, target).item(), None if target.samples else self._peaks()
        is_finer = not peaks or harmless < _SEARCH_AGAIN * target.allowed(peaks.mean)
        if not (peaks := self._peaks(harmless) if is_finer else peaks):
            return replace(found, estimates=intervals.if_bounded(estimates, self._is_bounded(None)))
        bound = peaks.feature_bound(after_split=False, density=self._bend.density if rule == "vegas" else None)
        is_cheap = rule in ("vegas", "lattice") or isinstance(self.integral.f, Substituted)  # beside a run around peaks
        looks = np.maximum(estimates.samples, _AFFORDABLE if is_cheap else 0)
        room = max(harmless, target.allowed(estimates.value).item()) if is_cheap else harmless
        if self._may_split(peaks) and not target.fewest and bound.effect(looks).item() > room:
            return self._around_peaks(plan, harmless if is_finer else None)
        if self.name != "auto" and self._is_bounded(peaks):
            bound = replace(bound, remedy="Use the method auto, or raise samples or max_samples.")
        return self.with_features(plan, found, unseen.Features(lambda *_: [bound], self._is_bounded(peaks)))

    def conclude(self, plan: Plan, tally: tuple[Tally, Moments | None]) -> Found | Plan:
        estimates, singles = self.estimates(plan, tally[0]), tally[1]
        if singles and not np.any(estimates.kurtosis) and (warnings := intervals.tail_warnings(singles)):
            estimates = replace(estimates, warnings=warnings + estimates.warnings, kurtosis=singles.kurtosis.item())
        found = Found(self.chosen(plan), estimates, self.setting(plan))
        if self._diverges:
            return replace(found, estimates=self._as_divergent(estimates))
        if plan.batches[0].sampling != _PEAKS:
            return self._with_peaks(plan, found)
        bound = self._split_peaks(plan).feature_bound(after_split=True)
        return replace(found, estimates=unseen.widened(intervals.if_bounded(estimates, True), plan.target, [bound]))
