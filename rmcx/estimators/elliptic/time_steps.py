"""The time steps that suit an equation, and the Gobet-Menozzi scheme at any of them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values
from rmcx.estimators.discretisations import Uncoupled
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.gobet_menozzi import SHIFT, STEP, Control, gobet_menozzi
from rmcx.estimators.elliptic.gradient_tables import GradientTable
from rmcx.estimators.elliptic.single_precision import MOST_STEPS, suits_euler_steps
from rmcx.statistics.sources import Estimator, Wrapper

_STEPS_ACROSS = 8  # the longest step takes about so many to cross the inner radius, by drift or per axis by diffusion
_LEAST_AXES = 4  # in fewer dimensions, the steps of the diffusion would be too long a share of that radius
_STEPS_PER_DECAY = 5  # within the time in which c takes a factor e off the weight
_LONGEST_WALK = 1e4  # in longest steps, for the cost model: a strong drift or c ends a walk before diffusion would
_SHORTEST = 1e-9  # in exit times: with a shorter step, one walk would take many seconds
_RAMP = 16  # in longest steps: the time over which the steps of a start near the boundary grow to their full size
_RAMP_GROWTH = 4  # over that time, a step grows by e to this power


@dataclass(frozen=True)
class Scales:
    """The largest eigenvalue of D; the longest step that resolves the domain, the drift and c; a rough exit time.

    `radius` is that of the largest ball inside, and `lifetime` a generous mean time for a walk from its centre.
    The chance to get somewhere falls by e over `fading_length`, and a walk's weight by at least e over 1/`screening`.
    """

    diffusion: float
    longest_step: float
    exit_time: float
    radius: float
    lifetime: float
    fading_length: float
    screening: float

    @classmethod
    def of(cls, data: EllipticData, points: Array, clearance: Array) -> "Scales":
        least, largest = data.diffusion_range(points)
        radius, d = float(clearance.max()), data.domain.dimension
        is_constant = all(b.constant is not None for b in data.drift)
        speed = np.linalg.norm(data.drift_rows(points[:1].T if is_constant else points.T), axis=0).max()
        rate = max(
            _STEPS_ACROSS * max(d, _LEAST_AXES) * largest.max() / radius**2,
            _STEPS_ACROSS * speed / radius,
            speed**2 / largest.max(),  # the drift of one step stays below its noise
            _STEPS_PER_DECAY * np.abs(data.c(*points.T)).max(),
        )
        mean_diffusion = np.mean(least + largest) / 2
        from_a_ball = radius**2 / (2 * d * mean_diffusion)
        decay = max(-float(data.c(*points.T).max()), 0.0)
        return cls(
            diffusion=float(largest.max()),
            longest_step=1 / rate,
            exit_time=min(from_a_ball, _LONGEST_WALK / rate),
            radius=radius,
            lifetime=1 / max(1 / (2 * from_a_ball), decay),
            fading_length=np.inf
            if speed or data.reflects or data.domain.is_unbounded
            else radius * float(np.sqrt(largest.max() / least.min())),
            screening=0.0 if speed else float(np.sqrt(decay / largest.max())),
        )


@dataclass(frozen=True)
class _Controlled(Wrapper):
    """Samples (φ + share · ξ, work), from those with a control."""

    share: float

    def __call__(self, rng: Generator, at: Array) -> Array:
        _, score, control, work = self.walks(rng, at).T
        return np.column_stack([score + self.share * control, work])


@dataclass(frozen=True)
class Walks:
    """The scheme from fixed starts, at any step.

    A start closer to the boundary than a few steps would end at once, with an error of order √h. Its steps begin small
    and grow, in proportion to h, so that its bias is of first order too.
    """

    data: EllipticData
    scales: Scales
    at: Array
    clearance: Array
    may_round: bool = False  # to single precision

    def __call__(self, h: Values, control: Control = None, shift: float = SHIFT) -> Estimator:
        ramp = _RAMP * self.scales.longest_step
        share = np.minimum(1, self.clearance**2 / (2 * self.scales.diffusion * ramp) * _RAMP_GROWTH)
        growth = 1 + _RAMP_GROWTH * h / ramp
        is_single = self.may_round and self.scales.exit_time <= MOST_STEPS * np.min(h)
        return gobet_menozzi(
            self.data,
            self.at,
            h,
            self.scales.exit_time,
            control=control,
            shift=shift,
            first_h=h * share,
            growth=growth,
            precision=np.float32 if is_single else np.float64,
        )

    def rounding_if_suitable(self) -> "Walks":
        """The same walks, in single precision where that suits them."""
        return replace(self, may_round=suits_euler_steps(self.data, self.data.domain.interior_points(self.at)[0]))

    def at_only(self, points: Array) -> "Walks":
        return replace(self, at=self.at[points], clearance=self.clearance[points])

    def with_step(self, table: GradientTable | None = None, share: float = 1.0) -> Uncoupled:
        """The scheme for the bias controller, with that `share` of the control variate that a `table` gives."""

        def run(h: Array, points: Array) -> Estimator:
            walks = self.at_only(points)(h, table)
            return replace(walks, draw=_Controlled(walks.draw, share)) if table else walks

        return Uncoupled(STEP, run, len(self.at), self.scales.longest_step, _SHORTEST * self.scales.exit_time)
