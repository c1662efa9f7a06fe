"""Steps of dX = b dt + σ dW with σσᵀ = 2D, the weight Y = exp ∫ c dt and the score Z = ∫ Y f dt.

A step is Euler's: Z += h Y f, Y *= e^(hc), X += h b + σ √h · normal. Once the coefficients are known at its end, the
next step adds what the trapezoidal rule would have added. That rule is taken on the clock ds = D dt, on which an
isotropic noise is additive. With ρ the old D over the new, the additions are h (ρ g - the old g)/2, for g = 1, b, c and
Y f. So the weak order is 2 away from the boundary, unless D is a matrix that varies.

The path between two points is a Brownian bridge, which `exits` ends and `mirrors` reflects. Both are of order 1, and an
exit is exact for a flat side and constant coefficients. The first step has a random length, so that no pulse in time
can hide between two steps. Work is counted in steps.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling import lane_noise
from rmcx.compiling.jit import inline
from rmcx.compiling.kernels import Loop
from rmcx.compiling.lane_driver import Check, Walk, drive, reading
from rmcx.estimators.elliptic import diffusion_roots
from rmcx.estimators.elliptic.controls import monomials
from rmcx.estimators.elliptic.reflecting.endings import FADED, roulette
from rmcx.estimators.steps.borders import border_of
from rmcx.estimators.steps.exits import exit_finder
from rmcx.estimators.steps.polynomials import controls_adder
from rmcx.estimators.steps.walkers import Given, Table
from rmcx.geometry.few_edges import measuring
from rmcx.geometry.queries import Form

_MOST_RATIO = 4  # of two successive D: beyond it the rule is of no use, and the step stays Euler's
_LEAST_STEP = 1e-300  # a length of 0 marks a walker that has made no step
_CONVEX = ("box", "ball", "between")  # a step with both ends inside these stays inside


def _correction(R: Table, d: int, isotropic: bool) -> Any:
    """Adds to the score, and leaves the other additions in the rows LAG."""

    @inline
    def correct(S: Array, w: int) -> None:
        is_same = not isotropic or S[R.OLD_D, w] == S[R.SIGMA, w]
        ratio, half, lag = 1.0 if is_same else S[R.OLD_D, w] / S[R.SIGMA, w], S[R.OWN, w] / 2, 0.0
        for k in range(d):
            S[R.LAG + k, w] = half * (ratio * S[R.B + k, w] - S[R.LAG + k, w])
            lag += S[R.LAG + k, w] ** 2
        growth = half * (ratio * S[R.C, w] - S[R.OLD_C, w])
        is_smooth = (ratio < _MOST_RATIO) & (ratio > 1 / _MOST_RATIO) & (abs(growth) < 1)
        is_smooth &= lag <= S[R.LENGTH, w] + S[R.NORM, w] ** 2 * S[R.OWN, w]
        for k in range(d):
            S[R.LAG + k, w] = S[R.LAG + k, w] if is_smooth else 0.0
        S[R.LAG_TIME, w] = half * (ratio - 1) if is_smooth else 0.0
        S[R.LAG_GROWTH, w] = growth if is_smooth else 0.0
        S[R.Z, w] += half * (ratio * S[R.Y, w] * S[R.F, w] - S[R.OLD_SOURCE, w]) if is_smooth else 0.0
        S[R.OLD_D, w] = S[R.SIGMA, w]

    return correct


@inline
def _growth(x: float) -> float:
    """e^x to fourth order, which is always positive. The library's would keep the loop scalar."""
    return 1 + x * (1 + x / 2 * (1 + x / 3 * (1 + x / 4)))


def bridged_walk(form: Form, d: int, coefficients: Any, entries: int, final: Any, terms: int, **boundary: Any) -> Loop:
    """A row of `at` is the position, the time and h. `final` scores a walker whose time is up, if there is a limit."""
    controls = terms * monomials(d)
    R, has_border, is_convex = Table.of(d, entries, controls), form != "space", form in _CONVEX
    root, border = diffusion_roots.on_lanes(d, R.SIGMA, isotropic=entries == 1), border_of(R, form, d, **boundary)
    factorise, times_sigma, correct = root.factorise, root.times, _correction(R, d, entries == 1)
    add_controls = controls_adder(R, d, terms * (controls > 0), final is not None)
    depth, shorten, find_exit = border.depth, border.shorten, exit_finder(R, d, border, root.variance_along)

    @inline
    def start(given: Given, S: Array, w: int, at: Array, sample: int) -> None:
        for k in range(d + 2):
            S[k, w] = at[sample, k]
        S[R.LEFT, w], S[R.OWN, w] = given.direction * (given.end - S[R.TIME, w]), 0.0
        S[R.Y, w], S[R.Z, w], S[R.STEPS, w], S[R.SLIPS, w] = 1.0, 0.0, given.limits.most_steps, 0.0
        S[R.OLD_CLEARANCE, w], S[R.NORM, w], S[R.LENGTH, w], S[R.OLD_Y, w] = 1.0, 0.0, 0.0, 0.0
        for k in range(controls):
            S[R.CONTROLS + k, w] = 0.0
        for k in range(d):
            S[R.OLD + k, w], S[R.NOISE + k, w] = S[k, w], 0.0

    @inline
    def report(given: Given, S: Array, w: int, out: Array, sample: int, score: float) -> bool:
        for k in range(controls):
            out[sample, k] = S[R.CONTROLS + k, w]
        out[sample, -3] = score
        out[sample, -2] = S[R.SLIPS, w] if given.limits.most_steps == np.inf else S[R.STEPS, w] <= 0
        return True

    @inline
    def find_clearance(rng: Generator, given: Given, S: Array, w: int) -> None:
        S[R.CLEARANCE, w] = depth(given.shape, S, w) if has_border else np.inf

    @inline
    def stayed_away(S: Array, w: int) -> bool:
        before, after = S[R.OLD_CLEARANCE, w], S[R.CLEARANCE, w]
        untouched = (after > 0) & (2 * before * after > S[R.NORM, w] ** 2 * S[R.OWN, w] * S[R.EXPONENTIAL, w])
        return not has_border or untouched & (is_convex or (before + after) ** 2 > S[R.LENGTH, w])

    @inline
    def goes_on(S: Array, w: int) -> bool:
        return stayed_away(S, w) & (S[R.LEFT, w] > 0)

    @inline
    def ends_in_step(rng: Generator, given: Given, S: Array, w: int, out: Array, sample: int) -> bool:
        if has_border and S[R.OWN, w] > 0 and not stayed_away(S, w):
            has_left, rest, value = find_exit(rng, given, S, w)
            if has_left:  # the rest of the step is taken back
                add_controls(given, S, w, 1 - rest)
                score = S[R.Z, w] - rest * S[R.OWN, w] * S[R.OLD_SOURCE, w]
                return report(given, S, w, out, sample, score + S[R.Y, w] / _growth(rest * S[R.GROWN, w]) * value)
        if final is None or S[R.LEFT, w] > 0:
            return False
        add_controls(given, S, w, 1.0)
        final(S, w, R.VALUE)
        return report(given, S, w, out, sample, S[R.Z, w] + S[R.Y, w] * S[R.VALUE, w])

    @inline
    def count_step(rng: Generator, given: Given, S: Array, w: int) -> None:
        add_controls(given, S, w, 1.0)

    @inline
    def prepare(rng: Generator, given: Given, S: Array, w: int) -> None:
        correct(S, w)
        norm, speed, pace = factorise(S, w), 0.0, given.pace
        for k in range(d):
            speed += S[R.B + k, w] ** 2
        haste = max(1.0, np.sqrt(speed) / pace.speed, abs(S[R.C, w]) / pace.decay, norm * norm / (2 * pace.diffusion))
        S[R.NORM, w], S[R.WANTED, w] = norm, S[R.NOMINAL, w] / haste
        is_usual = (abs(S[R.Y, w]) >= FADED) & (S[R.STEPS, w] > 0) & (S[R.OWN, w] > 0)
        is_usual &= S[R.CLEARANCE, w] >= pace.graded
        S[R.MARGIN, w] = is_usual + 0 * (norm + speed + S[R.C, w] + S[R.Z, w] + S[R.F, w])  # a NaN must show

    @inline
    def is_usual(S: Array, w: int) -> bool:
        return S[R.MARGIN, w] > 0

    @inline
    def ends_at_rest(rng: Generator, given: Given, S: Array, w: int, out: Array, sample: int) -> bool:
        S[R.Y, w], stake = roulette(rng, S[R.Y, w], given.limits.baseline)
        S[R.Z, w] += stake + 0 * S[R.MARGIN, w]
        if S[R.Y, w] == 0 or S[R.STEPS, w] <= 0 or np.isnan(S[R.Z, w]):
            return report(given, S, w, out, sample, S[R.Z, w])
        if S[R.CLEARANCE, w] < given.pace.graded:
            S[R.WANTED, w] *= shorten(given, S, w)
        if S[R.OWN, w] == 0:
            S[R.WANTED, w] *= 1 - rng.random()
        return False

    @inline
    def step(rng: Generator, given: Given, S: Array, w: int) -> None:
        left = S[R.LEFT, w] - S[R.LAG_TIME, w]
        is_last, h, length = left <= S[R.WANTED, w], max(min(S[R.WANTED, w], left), 0.0), 0.0
        for k in range(d):
            S[R.NOISE + k, w] = np.sqrt(h) * times_sigma(S, w, k, R.NORMAL)
            move = h * S[R.B + k, w] + S[R.LAG + k, w] + S[R.NOISE + k, w]
            S[R.OLD + k, w], S[R.LAG + k, w] = S[k, w], S[R.B + k, w]
            S[k, w] += move
            length += move * move
        S[R.OLD_Y, w], S[R.OLD_SOURCE, w], S[R.OLD_C, w] = S[R.Y, w], S[R.Y, w] * S[R.F, w], S[R.C, w]
        S[R.OLD_TIME, w], S[R.OLD_CLEARANCE, w] = S[R.TIME, w], S[R.CLEARANCE, w]
        S[R.OWN, w], S[R.LENGTH, w], S[R.GROWN, w] = max(h, _LEAST_STEP), length, h * S[R.C, w] + S[R.LAG_GROWTH, w]
        S[R.Z, w] += h * S[R.OLD_SOURCE, w]
        S[R.Y, w] *= _growth(S[R.GROWN, w])
        S[R.TIME, w] = given.end if is_last else S[R.TIME, w] + given.direction * (h + S[R.LAG_TIME, w])
        S[R.LEFT, w] = given.direction * (given.end - S[R.TIME, w])
        S[R.STEPS, w] -= 1

    walk = Walk(
        rows=border.rows,
        start=start,
        # A walker that has left ends before the coefficients are read, since they may be undefined out there.
        checks=[
            Check([measuring(form, find_clearance, R.CLEARANCE, signed=True)], goes_on, ends_in_step),
            Check([count_step, reading(coefficients, R.F), prepare], is_usual, ends_at_rest),
        ],
        noises=[lane_noise.normals(d, R.NORMAL), *[lane_noise.exponential(R.EXPONENTIAL)] * has_border],
        moves=[step],
        kept=R.kept,
    )
    return drive(walk)
