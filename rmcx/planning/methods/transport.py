"""Particles for a conservation law (Pareschi), with the scheme's bias measured against a solution without any.

To meet a tolerance, each cell is divided into an odd number of finer ones, and the one at its centre is reported.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.transport.conservation_laws import ConservationLaw
from rmcx.estimators.transport.particles import Convection, random_walk
from rmcx.estimators.transport.reference import reference
from rmcx.estimators.transport.relaxation import Relaxation, relaxation
from rmcx.planning import budgets
from rmcx.planning.families import replicate_size
from rmcx.planning.method import Method
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import intervals, unseen
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tallies import Tally
from rmcx.warning_codes import Code, CodedWarning

_LARGEST_REPLICATE = 1 << 20
_PARTICLES_PER_CELL = 200  # in a replicate, for a tolerance
_REFINEMENT = 3
_MOST_CELLS = 1e6
_NOISE_SHARE = 0.45  # of the tolerance: the bias is measured with that noise, in all cells at once
_BIAS_SHARE = 0.4
_BEYOND_NOISE = 1.5  # half-widths: the part of a gap that is put down to bias when planning
_SIGNIFICANT = 2.7  # half-widths, which noise alone hardly reaches in any of some hundred cells
_WORTH_WAITING = 120e9  # nanoseconds of the cost model, for a refinement, unless the user sets max_samples
_MOST_RUNS = 8


@dataclass(frozen=True)
class _Run:
    """`estimates` have only their noise. They are `gap` from the reference, whose own error is `slack`."""

    estimates: Estimates
    gap: Array
    slack: Array
    nanoseconds: float
    floor: float  # of a half-width, times the samples

    def bias_beyond(self, half_widths: float) -> Array:
        return np.maximum(self.gap - half_widths * self.estimates.half_width, 0)

    @property
    def with_bias(self) -> Estimates:
        bias = self.bias_beyond(1) + self.slack
        return replace(self.estimates, bias=bias, half_width=self.estimates.half_width + bias)

    def excess(self, target: Target) -> float:
        """By what factor the bias must fall."""
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = self.bias_beyond(_BEYOND_NOISE) / target.allowed(self.estimates.value)
        return float(np.nanmax(shares, initial=0)) / _BIAS_SHARE


def _shortfall(run: _Run, law: ConservationLaw, target: Target) -> CodedWarning | None:
    estimates = run.with_bias
    missed = estimates.half_width > target.allowed(estimates.value)
    if not missed.any() or run.estimates.shortfall:
        return run.estimates.shortfall if missed.any() else None
    worst = np.argmax(np.where(missed, estimates.half_width, 0))
    text = (
        f"the tolerance was not reached for {intervals.some_results(missed)}: the half-width is up to "
        f"{estimates.half_width[worst]:.2g}, at x = {law.cells.centres[worst]:.4g}, of which "
        f"{estimates.bias[worst]:.2g} is the scheme's bias. Finer cells would take too long, and help little beside a "
        "jump or a kink. Loosen the tolerance, or set max_samples to allow a longer run."
    )
    if not target.tol:
        text += " For a value near 0, add a tol to the rtol."
    return CodedWarning(Code.BIAS_ABOVE_TOLERANCE, text)


def _bias_warning(run: _Run, law: ConservationLaw, relaxes: bool) -> list[CodedWarning]:
    if not (relaxes or (run.bias_beyond(_SIGNIFICANT) > run.slack).any()):
        return []
    bias = run.with_bias.bias
    cause = "the relaxation scheme smears u" if relaxes else "the estimates are averages over the cells"
    return [
        CodedWarning(
            Code.SCHEME_BIAS,
            f"{cause}, and more samples do not lessen that bias. Beyond the noise it measures up to "
            f"{bias.max():.2g}, at x = {law.cells.centres[np.argmax(bias)]:.4g}, and is in the band. "
            "Use more cells, or give a tol.",
        )
    ]


@dataclass(frozen=True, kw_only=True)
class Particles(Method):
    """`speed`, `epsilon` and `step` are the user's settings of the relaxation scheme.

    A plan has the `division` of the cells, and the `share` of the tolerance that the noise gets. It also has the
    `order` of the bias, the `excess` of that before the cells were last refined, and the number of `runs` before it.
    """

    law: ConservationLaw
    speed: float | None
    epsilon: float
    step: float | None

    @property
    def relaxes(self) -> bool:
        return bool(self.epsilon) or not self.law.is_linear

    @cached_property
    def _reference(self) -> tuple[Array, Array]:
        return reference(self.law)

    @cached_property
    def _schemes(self) -> dict[int, Convection | Relaxation]:
        return {}

    def _scheme(self, plan: Plan) -> Convection | Relaxation:
        if (division := plan.settings["division"]) not in self._schemes:
            cells = replace(self.law.cells, count=self.law.cells.count * division)
            law = replace(self.law, cells=cells) if division > 1 else self.law
            scheme = law.relaxation(self.speed, self.epsilon, self.step) if self.relaxes else law.convection()
            self._schemes[division] = scheme
        return self._schemes[division]

    def _particles(self, plan: Plan) -> int:
        """In one replicate."""
        target, cells = plan.target, self.law.cells.count * plan.settings["division"]
        if target.samples:
            return replicate_size(target.samples, _LARGEST_REPLICATE)
        most = target.max_samples // budgets.REPLICATES if target.max_samples else _LARGEST_REPLICATE
        return max(1, min(_PARTICLES_PER_CELL * cells, _LARGEST_REPLICATE, most))

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        """The order is at first that of a smooth solution."""
        order = 1.0 if self.relaxes else 2.0
        return replace(plan, settings={"division": 1, "share": 1.0, "order": order, "excess": 0.0, "runs": 0})

    def estimator(self, plan: Plan) -> Estimator:
        scheme, time, n = self._scheme(plan), self.law.time, self._particles(plan)
        estimator = relaxation(scheme, time, n) if isinstance(scheme, Relaxation) else random_walk(scheme, time, n)
        return replace(estimator, batch=n)

    def setting(self, plan: Plan) -> str:
        scheme, cells = self._scheme(plan), f"cells of width {self.law.cells.width / plan.settings['division']:.3g}"
        if isinstance(scheme, Relaxation):
            return f" in the relaxation scheme, with speed = {scheme.speed:.3g}, step = {scheme.step:.3g} and {cells}"
        return f" in one exact step, since the flux is linear, and {cells}"

    def _run(self, plan: Plan, tally: Tally) -> _Run:
        found, cells, division, warnings = self.estimates(plan, tally), self.law.cells, plan.settings["division"], []
        if dense := found.value[cells.count * division :].sum():
            text = (
                f"in {100 * dense:.2g}% of the particles' choices, noise made a cell too dense for the speed, and "
                "the flux of a thinner cell stood in. Raise samples or speed."
            )
            warnings.append(CodedWarning(Code.DENSE_CELLS, text))
        # Cell values are bounded, so the tests for heavy tails say nothing. But a cell that no particle reached may
        # still hold the mass of a few.
        profile = found.take(division // 2 + division * np.arange(cells.count))
        floor = -np.log(1 - plan.target.confidence) * self._scheme(plan).masses.total * division / cells.width
        half_width, (truth, slack) = np.maximum(profile.half_width, floor / profile.samples), self._reference
        profile = replace(profile, half_width=half_width, warnings=warnings)
        spent = float(profile.samples[0]) * self.nanoseconds_per_sample(plan)
        return _Run(profile, np.abs(profile.value - truth), slack, spent, float(floor))

    def _is_affordable(self, run: _Run, factor: float, noise_cut: float) -> bool:
        """Whether cells that are finer by `factor` and so much less noise are, by the cost of this run."""
        most, samples = self.target.max_samples, factor / noise_cut**2
        steps = factor if self.relaxes and not self.step else 1
        if most and run.estimates.samples[0] * samples > most:
            return False
        return run.nanoseconds * samples * steps <= (budgets.LONGEST if most else _WORTH_WAITING)

    def _refined(self, plan: Plan, run: _Run) -> Plan | None:
        """The draft of a run with finer cells or less noise, if that is expected to reach a missed tolerance."""
        target, (division, share, order, before, runs) = self.target, plan.settings.values()
        allowed, excess = target.allowed(run.estimates.value), run.excess(target)
        if (run.with_bias.half_width <= allowed).all() or run.estimates.shortfall or (run.slack >= allowed).any():
            return None
        if before > 1 and excess > 1:
            order = min(order, max(np.log(before / excess) / np.log(_REFINEMENT), 1 / _MOST_CELLS))
        refine = _REFINEMENT if excess > 1 else 1
        noise_cut = 1.0 if refine > 1 and share < 1 else _NOISE_SHARE
        factor = max(refine, np.exp(min(np.log(max(excess, 1)) / order, np.log(_MOST_CELLS))))
        is_too_fine = self.law.cells.count * division * factor > _MOST_CELLS
        if runs == _MOST_RUNS or is_too_fine or not self._is_affordable(run, factor, noise_cut):
            return None
        share, values = share * noise_cut, (division * refine, share * noise_cut, order, excess, runs + 1)
        tighter = replace(target, tol=share * target.tol, rtol=share * target.rtol)
        draft = replace(plan, target=tighter, settings=dict(zip(plan.settings, values, strict=True)))
        fewest, estimator = refine * run.floor / (share * allowed.min()), self.estimator(draft)
        is_allowed = budgets.allows(target, fewest, estimator.cost[0] / estimator.batch)
        return replace(draft, target=replace(tighter, fewest=fewest if is_allowed else 0.0))

    def conclude(self, plan: Plan, tally: Tally) -> Found | Plan:
        target, run = self.target, self._run(plan, tally)
        if target.samples:
            warnings = _bias_warning(run, self.law, self.relaxes) + run.estimates.warnings
            estimates = replace(run.with_bias, warnings=warnings)
        elif draft := self._refined(plan, run):
            return draft
        else:
            estimates = replace(run.with_bias, shortfall=_shortfall(run, self.law, target))
        untabulated = self.law.untabulated(unseen.harmless(estimates, target))
        return Found(plan.method, unseen.widened(estimates, target, filter(None, [untabulated])), self.setting(plan))
