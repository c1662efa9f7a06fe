"""u at the cells' centres by particles, with the scheme's bias in the band.

To meet a tolerance, each cell is divided into an odd number of finer ones, and the one at its centre is reported.
"""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.transport.conservation_laws import ConservationLaw
from rmcx.estimators.transport.particles import Masses, random_walk
from rmcx.estimators.transport.reference import reference
from rmcx.estimators.transport.relaxation import relaxation
from rmcx.statistics import intervals, stopping
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.statistics.sources import Estimator, Source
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
class Scheme:
    """`speed`, `epsilon` and `step` are the user's settings of the relaxation scheme."""

    law: ConservationLaw
    speed: float | None
    epsilon: float
    step: float | None

    @property
    def relaxes(self) -> bool:
        return bool(self.epsilon) or not self.law.is_linear

    def _particles(self, cells: int, target: Target) -> int:
        """In one replicate."""
        if target.samples:
            return stopping.replicate_size(target.samples, _LARGEST_REPLICATE)
        most = target.max_samples // stopping.REPLICATES if target.max_samples else _LARGEST_REPLICATE
        return max(1, min(_PARTICLES_PER_CELL * cells, _LARGEST_REPLICATE, most))

    def estimator(self, division: int, target: Target) -> tuple[Estimator, Masses, str]:
        """On cells that are `division` times as fine. Also its particles' masses, and its setting for the user."""
        cells = replace(self.law.cells, count=self.law.cells.count * division)
        law, n = replace(self.law, cells=cells) if division > 1 else self.law, self._particles(cells.count, target)
        if not self.relaxes:
            linear = law.convection()
            setting = f"one exact step, since the flux is linear, and cells of width {cells.width:.3g}"
            return replace(random_walk(linear, law.time, n), batch=n), linear.masses, setting
        scheme = law.relaxation(self.speed, self.epsilon, self.step)
        setting = f"the relaxation scheme with speed = {scheme.speed:.3g}, step = {scheme.step:.3g}"
        setting += f" and cells of width {cells.width:.3g}"
        return replace(relaxation(scheme, law.time, n), batch=n), scheme.masses, setting


@dataclass(frozen=True)
class _Run:
    """`estimates` have only their noise. They are `gap` from the reference, whose own error is `slack`."""

    estimates: Estimates
    gap: Array
    slack: Array
    setting: str
    nanoseconds: float
    floor: float  # of a half-width, times the samples

    def bias_beyond(self, half_widths: float) -> Array:
        return np.maximum(self.gap - half_widths * self.estimates.half_width, 0)

    @property
    def with_bias(self) -> Estimates:
        bias = self.bias_beyond(1) + self.slack
        return replace(self.estimates, bias=bias, half_width=self.estimates.half_width + bias)


def _run(sampler: Source, scheme: Scheme, division: int, target: Target, truth: tuple[Array, Array]) -> _Run:
    estimator, masses, setting = scheme.estimator(division, target)
    found, cells, warnings = stopping.estimate(sampler, estimator, target, known=True), scheme.law.cells, []
    if crowded := found.value[cells.count * division :].sum():
        warnings.append(
            CodedWarning(
                Code.DENSE_CELLS,
                f"in {100 * crowded:.2g}% of the particles' choices, noise made a cell too dense for the speed, and "
                "the flux of a thinner cell stood in. Raise samples or speed.",
            )
        )
    # Cell values are bounded, so the tests for heavy tails say nothing. But a cell that no particle reached may
    # still hold the mass of a few.
    profile = found.take(division // 2 + division * np.arange(cells.count))
    floor = -np.log(1 - target.confidence) * masses.total * division / cells.width
    profile = replace(profile, half_width=np.maximum(profile.half_width, floor / profile.samples), warnings=warnings)
    spent = float(profile.samples[0] / estimator.batch * estimator.cost[0])
    return _Run(profile, np.abs(profile.value - truth[0]), truth[1], setting, spent, float(floor))


def _excess(run: _Run, target: Target) -> float:
    """By what factor the bias must fall."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.nanmax(run.bias_beyond(_BEYOND_NOISE) / target.allowed(run.estimates.value), initial=0))


def _is_worth_it(run: _Run, scheme: Scheme, target: Target, factor: float, noise_cut: float) -> bool:
    """Whether cells that are finer by `factor` and so much less noise can be afforded, by the cost of this run."""
    samples = factor / noise_cut**2
    steps = factor if scheme.relaxes and not scheme.step else 1
    if target.max_samples and run.estimates.samples[0] * samples > target.max_samples:
        return False
    return run.nanoseconds * samples * steps <= (stopping.LONGEST if target.max_samples else _WORTH_WAITING)


def _to_tolerance(sampler: Source, scheme: Scheme, target: Target, truth: tuple[Array, Array]) -> _Run:
    """Refines while that is expected to reach the tolerance, at first by the order of a smooth solution."""
    division, share, order = 1, 1.0, 1.0 if scheme.relaxes else 2.0
    run = _run(sampler, scheme, division, target, truth)
    for _ in range(_MOST_RUNS):
        allowed = target.allowed(run.estimates.value)
        if (run.with_bias.half_width <= allowed).all() or run.estimates.shortfall or (run.slack >= allowed).any():
            break
        excess = _excess(run, target) / _BIAS_SHARE
        refine = _REFINEMENT if excess > 1 else 1
        noise_cut = 1.0 if refine > 1 and share < 1 else _NOISE_SHARE
        factor = max(refine, np.exp(min(np.log(max(excess, 1)) / order, np.log(_MOST_CELLS))))
        if scheme.law.cells.count * division * factor > _MOST_CELLS:
            break
        if not _is_worth_it(run, scheme, target, factor, noise_cut):
            break
        division, share = division * refine, share * noise_cut
        fewest = refine * run.floor / (share * allowed.min())
        tighter = replace(target, tol=share * target.tol, rtol=share * target.rtol, fewest=fewest)
        run = _run(sampler, scheme, division, tighter, truth)
        if refine > 1 and (left := _excess(run, target) / _BIAS_SHARE) > 1:
            order = min(order, max(np.log(excess / left) / np.log(refine), 1 / _MOST_CELLS))
    return run


def _shortfall(run: _Run, scheme: Scheme, target: Target) -> CodedWarning | None:
    estimates = run.with_bias
    missed = estimates.half_width > target.allowed(estimates.value)
    if not missed.any() or run.estimates.shortfall:
        return run.estimates.shortfall if missed.any() else None
    worst = np.argmax(np.where(missed, estimates.half_width, 0))
    text = (
        f"the tolerance was not reached for {intervals.some_results(missed)}: the half-width is up to "
        f"{estimates.half_width[worst]:.2g}, at x = {scheme.law.cells.centres[worst]:.4g}, of which "
        f"{estimates.bias[worst]:.2g} is the scheme's bias. Finer cells would take too long, and help little beside a "
        "jump or a kink. Loosen the tolerance, or set max_samples to allow a longer run."
    )
    if not target.tol:
        text += " For a value near 0, add a tol to the rtol."
    return CodedWarning(Code.BIAS_ABOVE_TOLERANCE, text)


def _bias_warning(run: _Run, scheme: Scheme) -> list[CodedWarning]:
    if not (scheme.relaxes or (run.bias_beyond(_SIGNIFICANT) > run.slack).any()):
        return []
    bias = run.with_bias.bias
    cause = "the relaxation scheme smears u" if scheme.relaxes else "the estimates are averages over the cells"
    return [
        CodedWarning(
            Code.SCHEME_BIAS,
            f"{cause}, and more samples do not lessen that bias. Beyond the noise it measures up to "
            f"{bias.max():.2g}, at x = {scheme.law.cells.centres[np.argmax(bias)]:.4g}, and is in the band. "
            "Use more cells, or give a tol.",
        )
    ]


def estimate(sampler: Source, scheme: Scheme, target: Target) -> Found:
    truth = reference(scheme.law)
    if target.samples:
        run = _run(sampler, scheme, 1, target, truth)
        return Found(replace(run.with_bias, warnings=_bias_warning(run, scheme) + run.estimates.warnings), run.setting)
    run = _to_tolerance(sampler, scheme, target, truth)
    return Found(replace(run.with_bias, shortfall=_shortfall(run, scheme, target)), run.setting)
