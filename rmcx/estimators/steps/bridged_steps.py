"""Euler steps with a Brownian bridge, for dX = b dt + σ dW with σσᵀ = 2D.

The weight is Y = exp ∫ c dt, and the score Z = ∫ Y f dt.

A step is Euler's: Z += h Y f, Y *= e^(hc), X += h b + σ √h · normal. Once the coefficients are known at its end, the
next step adds what the trapezoidal rule would have added. That rule is taken on the clock ds = D dt, on which an
isotropic noise is additive. With ρ the old D over the new, the additions are h (ρ g - the old g)/2, for g = 1, b, c and
Y f. So the weak order is 2 away from the boundary, unless D is a matrix that varies.

The path between two points is a Brownian bridge, which `exits` ends and `mirrors` reflects. Both are of order 1, and an
exit is exact for a flat side and constant coefficients. Work is counted in steps.

Steps end on the process's events. A jump gets a step of its own, an instant long, so the rule reads each side of it
on that side. Between two close events, steps are short in proportion to h, which keeps the order. The first step has a
random length, so that nothing periodic stays in phase with the steps.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Indices, Row, Rows, as_rows, as_samples, lanes_where
from rmcx.compiling.decorators import kernel
from rmcx.compiling.formulas import Formulas
from rmcx.compiling.instructions import widely
from rmcx.estimators.elliptic.reflecting.endings import FADED, Limits, slips_or_cut_offs
from rmcx.estimators.elliptic.roulette import roulette
from rmcx.estimators.elliptic.scores import where_true
from rmcx.estimators.steps.borders import Border
from rmcx.estimators.steps.euler import euler_step, factorise
from rmcx.estimators.steps.exits import NOT_LEFT, find_exits
from rmcx.estimators.steps.polynomials import Polynomials
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.step_rows import NORM, OLD_CLEARANCE, ROOT, ROWS, SQUARE, STOP, WANTED, H, Step, StepLimits
from rmcx.estimators.steps.trapezoidal_rule import LAST_SCALE, begin_step, no_last_step, plan_step
from rmcx.wavefront.noise import Noise
from rmcx.wavefront.walkers import Wavefront
from rmcx.wavefront.walks import Walk


@kernel
def _end_step(
    step: Step,
    last: Rows,
    position: Rows,
    clearance: Row,
    margin: Row,
    E: Row,
    end: Row,
    convex: bool,
    lanes: Indices,
) -> int:
    """Takes the margin from the walkers whose time is up. Lists those whose bridge may have met the boundary, by the
    test of `exits` with the exponential variate E. In a `convex` domain, a step with both ends inside stays inside.
    """
    numbers, square, d, count = step.numbers, step.numbers[SQUARE], len(step.lag), 0
    for k in range(d):
        x, start = position[k], step.start[k]
        for w in range(widely(len(lanes))):
            square[w] = (square[w] if k else 0.0) + (x[w] - start[w]) * (x[w] - start[w])
    for w in range(len(lanes)):
        variance = numbers[NORM, w] * numbers[NORM, w] * numbers[H, w]
        before, after = numbers[OLD_CLEARANCE, w], clearance[w]
        last[LAST_SCALE, w], own = square[w] + variance, margin[w]
        margin[w] = (0.0 if position[d, w] == end[w] else own) + 0 * square[w]  # a NaN must end the walk
        is_clear = (after > 0) & (2 * before * after > variance * E[w]) & (convex | ((before + after) ** 2 > square[w]))
        lanes[w] = (not is_clear) & (square[w] < np.inf)
    for w in range(len(lanes)):
        is_listed, lanes[count] = lanes[w], w
        count += is_listed
    return count


@dataclass(frozen=True)
class BridgedSteps(Walk):
    """A row of `at` is the position, the time and h. A sample begins with its control variates."""

    process: Process
    coefficients: Formulas
    border: Border
    polynomials: Polynomials
    step_limits: StepLimits
    limits: Limits
    mean_steps: float

    def _new_step(self, walkers: Wavefront) -> Step:
        d, constants = self.process.dimension, self.coefficients.constants
        step = Step(*map(walkers.spare, (ROWS, len(constants), len(constants) - 2 - d, d + 1, d)))
        step.coefficients[:] = constants[:, None]
        return step

    def _stop_at_events(self, walkers: Wavefront, step: Step) -> Array:
        """Returns which lanes step over a jump."""
        process, n = self.process, walkers.count
        cells, stops = process.events.cells(walkers.position[-1, :n], process.direction)
        (np.minimum if process.direction > 0 else np.maximum)(stops, walkers.end[:n], out=step.numbers[STOP, :n])
        shares = process.events.widths[cells] / self.step_limits.between_events
        np.minimum(step.numbers[WANTED, :n], walkers.nominal[:n] * shares, out=step.numbers[WANTED, :n])
        return process.events.is_instant[cells]

    @staticmethod
    def _not_overtaken(walkers: Wavefront, lanes: Indices, at_jump: Array) -> Indices:
        """A barrier that jumps over a walker ends its walk where it stands. Returns the lanes with a real step."""
        overtaken = lanes[at_jump[lanes] & (walkers.clearance[lanes] <= 0)]
        walkers.margin[overtaken] = walkers.piece[overtaken] = 0
        return lanes[~at_jump[lanes]]

    def _walk(self, walkers: Wavefront, noise: Noise) -> None:
        border, d, end, sign = self.border, self.process.dimension, walkers.end, self.process.direction
        position, weight, score, margin = walkers.position, walkers.weight, walkers.score, walkers.margin
        step, last, clearance = self._new_step(walkers), walkers.last, walkers.clearance
        normals, exponentials = noise.normals(d), noise.exponentials()
        drift, diffusion = step.coefficients[2 : 2 + d], step.coefficients[2 + d :]
        while walkers.next_round():
            n = walkers.retire(margin)  # before the coefficients are read, which may be undefined outside
            self.coefficients.update(self.process.within_edges(position), step.coefficients, n)
            factorise(d, diffusion, step.sigma, step.numbers[NORM], n)
            plan_step(step, last, weight, score, walkers.nominal, self.step_limits, n)
            roulette(weight, score, margin, FADED, self.limits.baseline, noise.streams, n)
            if self.step_limits.graded:
                border.shorten_near_junctions(walkers, step)
            step.numbers[STOP, :n] = end[:n]
            at_jump = self._stop_at_events(walkers, step) if self.process.events else None
            begin_step(step, last, position, weight, score, sign, noise.streams, n)
            increment, E, lanes = normals(n), exponentials(n)[0], np.empty(n, np.int64)
            if (mixing := self.process.data.mixing) is not None:
                increment[:, :n] = mixing @ increment[:, :n]
            euler_step(position, drift, step.sigma, step.numbers[ROOT], increment, n)
            step.numbers[OLD_CLEARANCE, :n] = clearance[:n]
            border.shape.measure(position, clearance, n)
            lanes = lanes[: _end_step(step, last, position, clearance, margin, E, end, border.is_convex, lanes)]
            if at_jump is not None and self.process.barriers:
                lanes = self._not_overtaken(walkers, lanes, at_jump)
            if len(lanes):
                border.reflect(walkers, step, lanes, E)
                find_exits(border, walkers, step, lanes, increment, E, noise.streams)
            self.polynomials.add(walkers, step, increment)

    def _scores(self, walkers: Wavefront) -> Row:
        ended, final = walkers.ended, self.process.final
        counts, has_left = (ended.weight != 0) & ~np.isnan(ended.margin), ended.piece != NOT_LEFT
        values, leavers = np.zeros(walkers.walks), lanes_where(counts & has_left)
        if final:
            is_over = counts & ~has_left & (ended.position[-1] == self.process.end)
            values = np.array(
                where_true(is_over, lambda states: final(*states), self.process.within_edges(ended.position))
            )
        if len(leavers):
            values[leavers] = self.border.values(ended.piece[leavers], ended.position.take(leavers, axis=1))
        return ended.score + ended.weight * values + 0 * ended.margin

    def walked(self, rng: Generator, at: Array, ends: Row | None = None) -> Wavefront:
        """Each up to its time among the `ends`, or else to that of the process."""
        d = self.process.dimension
        starts = as_rows(at[:, : d + 1])
        walkers, noise = self.start(
            rng,
            starts,
            axes=d,
            **self.limits.for_wavefront(self.mean_steps),
            nominal=at[:, d + 1],
            end=self.process.end if ends is None else ends,
            weight=1.0,
            score=0.0,
            clearance=self.border.shape.distances(starts),
            margin=1.0,  # positive while the walk goes on
            piece=NOT_LEFT,  # through which it has left
            slips=0.0,
            last=no_last_step(d),
            controls=np.zeros((self.polynomials.count, 1)),
            transient=["nominal", "end", "clearance", "last"],
        )
        self._walk(walkers, noise)
        return walkers

    def __call__(self, rng: Generator, at: Array) -> Array:
        ended = (walkers := self.walked(rng, at)).ended
        return as_samples(ended.controls, self._scores(walkers), slips_or_cut_offs(walkers, self.limits), ended.steps)
