"""`Method`: what a method declares to the planner, and how its plan is sampled and concluded."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.discretisations import Discretisation, Uncoupled
from rmcx.planning import bias, budgets, richardson, sharing, sizing, sorting
from rmcx.planning.controls import ControlVariates
from rmcx.planning.families import Family
from rmcx.planning.plans import Batch, Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.statistics.intervals import from_moments
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tallies import Tally
from rmcx.statistics.unseen import NO_FEATURES, Features

_WORTH_REPEATING = 2  # a run is repeated for a feature that needs more than so many times the samples planned for it


Sorts = Callable[[Estimator, Target], bool]  # whether those walks are to be sorted


class Request(NamedTuple):
    """Of a plan, to the sampler: so many `draws` in each row, each of which stands for `size` samples."""

    estimator: Estimator
    draws: Array
    size: Values = 1


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way to answer one question of a problem, such as u at its points. Making one samples nothing.

    `reason` says why it was picked. `known` marks the results whose samples are constant by right, and `features` are
    what the samples may miss. An unbiased method need only define `estimator`, and a biased one `parameters` and
    `discretisation`. If it `is_corrected`, earlier releases could get this problem wrong, so their plans and samples
    are not taken from a checkpoint.
    """

    name: str
    reason: str
    target: Target
    known: Values = False
    features: Features = NO_FEATURES
    is_corrected: bool = False

    is_walk: ClassVar[bool] = False  # whether a sample is one score, with further columns before the work

    # What it declares.

    @property
    def question(self) -> str:
        return "the values"

    @property
    def follows(self) -> bool:
        """Whether it takes over the settings and the control variates of the question before it."""
        return False

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        """With the settings that its own pilot runs find."""
        return plan

    def control_variates(self, plan: Plan) -> ControlVariates | None:
        return None

    @property
    def parameters(self) -> Sequence[str]:
        """Those that bring a bias, in the order in which they are chosen."""
        return ()

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        """The estimator at any value of that parameter. The plan has the values of those before it."""
        raise NotImplementedError

    def estimator(self, plan: Plan) -> Estimator:
        """That of the run."""
        last = plan.resolutions[-1]
        scheme = self.discretisation(last.parameter, plan)
        if isinstance(scheme, Uncoupled) and last.ratio:
            return scheme.pairs(last.value, last.ratio, np.arange(scheme.points), is_extrapolated=last.is_extrapolated)
        return scheme.estimator(last.value)

    @property
    def field(self) -> sharing.Field | None:
        """If its points could share walks."""
        return None

    def chosen(self, plan: Plan) -> str:
        """The name of the method that the plan takes."""
        return plan.method

    def setting(self, plan: Plan) -> str:
        """For the user, after the method's name."""
        return f" with {' and '.join(map(str, plan.resolutions))}" if plan.resolutions else ""

    def control_variate(self, plan: Plan) -> str:
        """For the user, if the plan has one."""
        is_used = plan.controls is not None and plan.controls.any() and not self.follows
        return "a polynomial, fitted by a pilot run" if is_used else ""

    def remarked(self, plan: Plan, tally: Tally, estimates: Estimates) -> Estimates:
        """With its own notes and warnings."""
        return estimates

    def explaining_errors(self) -> AbstractContextManager[None]:
        """Is held during all stages."""
        return nullcontext()

    # How its samples are drawn.

    def _family(self, plan: Plan, estimator: Estimator, points: Array, *, is_sorted: bool) -> Family:
        if not self.is_walk:
            return Family(estimator, points)
        scores = 2 if plan.measured_by_run else 1  # the second is the gap
        return sorting.family(estimator.select(points), points, scores, is_sorted=is_sorted)

    def families(self, sampler: Sampler, plan: Plan, sorts: Sorts) -> Iterable[list[Family]]:
        """For each batch of the run, the families that could serve it."""
        estimator = self.estimator(plan)
        if self.field and self.field.may_share(plan.target):
            return [[family] for family in self.field.families(sampler, estimator, plan.target)]
        points = np.arange(len(estimator.at)) if plan.points is None else plan.points
        is_sorted = self.is_walk and sorts(estimator.select(points), plan.target)
        return [[self._family(plan, estimator, points, is_sorted=is_sorted)]]

    def family_of(self, plan: Plan, batch: Batch) -> Family:
        if self.field and batch.sampling == sharing.SHARED:
            return self.field.family_of(self.estimator(plan), batch, plan.target)
        return self._family(plan, self.estimator(plan), batch.points, is_sorted=batch.sampling == "sorted")

    def _known_by_row(self, rows: int) -> Values:
        return np.reshape(self.known, (rows, -1)) if np.ndim(self.known) else self.known

    def goal(self, plan: Plan, points: Array) -> sizing.Goal:
        known = self._known_by_row(len(points))
        if last := plan.measured_by_run:
            return sizing.Goal(plan.target, richardson.GapAllowance(last, plan.target, points), known)
        bound = _total_bias(plan)
        return sizing.Goal(plan.target, bound[points] if len(bound) > 1 else bound, known)

    def requests(self, plan: Plan) -> list[Request]:
        """All that the plan expects to draw."""
        families = [(self.family_of(plan, batch), batch) for batch in plan.batches]
        return [Request(each.at(own.sizes), own.expected, each.samples_per_draw(own.sizes)) for each, own in families]

    def falls_short(self, plan: Plan) -> bool:
        """Whether the plan expects to miss the tolerance."""
        return any(batch.falls_short for batch in plan.batches)

    def nanoseconds_per_sample(self, plan: Plan) -> float:
        """For one at every point, by the cost model."""
        return float(sum(np.sum(request.estimator.cost / request.size) for request in self.requests(plan)))

    # The last two stages.

    def sample(self, sampler: Sampler, plan: Plan, earlier: Any) -> Any:
        """The tally. A plan for only some points keeps the `earlier` one at the others."""
        tally = None if plan.points is None else earlier
        for batch in plan.batches:
            part = sizing.sample(sampler, self.family_of(plan, batch), batch, self.goal(plan, batch.points))
            if tally is None:
                tally = part.blank(sum(len(each.points) for each in plan.batches))
            tally = tally.put(batch.points, part)
        return tally

    def estimates(self, plan: Plan, tally: Tally) -> Estimates:
        """With the bias inside the intervals."""
        notes = sharing.sharing_notes(plan.batches) + tally.notes
        draws = tally.draws
        if last := plan.measured_by_run:
            plan = plan.with_last(richardson.as_measured(last, plan.target, tally))
            draws = draws[:, [0, -1]]
            if last.is_extrapolated:
                notes = (richardson.NOTE.format(parameter=last.parameter), *notes)
        bound, known = _total_bias(plan), self._known_by_row(len(draws.mean))
        estimates = from_moments(draws, plan.target, bias=bound, known=known, batch=tally.batch, singles=tally.singles)
        warnings = [warning for resolution in plan.resolutions for warning in bias.stuck_warnings(resolution)]
        return self.remarked(plan, tally, replace(estimates, warnings=warnings + estimates.warnings, notes=notes))

    def conclude(self, plan: Plan, tally: Any) -> Found | Plan:
        """The result; or if the samples show that the plan was wrong, the draft of another."""
        estimates = self.estimates(plan, tally)
        if draft := richardson.refined(plan, tally, estimates.half_width):
            return draft
        return self.with_features(plan, Found(self.chosen(plan), estimates, self.setting(plan)), self.features)

    def with_features(self, plan: Plan, found: Found, features: Features) -> Found | Plan:
        """With bounds on what the samples may have missed; or the draft of a run with enough samples to meet it."""
        estimates, wanted = features.allowed_for(found.estimates, plan.target)
        for samples in sorted(wanted, reverse=True):
            is_more = samples > _WORTH_REPEATING * plan.target.fewest
            if is_more and budgets.allows(plan.target, samples, self.nanoseconds_per_sample(plan)):
                return replace(plan, target=replace(plan.target, fewest=samples), points=None)
        return replace(found, estimates=estimates)


def _total_bias(plan: Plan) -> Array:
    """As a column."""
    return np.c_[sum((resolution.bias for resolution in plan.resolutions), np.zeros(1))]
