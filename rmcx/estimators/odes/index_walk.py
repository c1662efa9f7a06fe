"""One component of y' = A y + f(t) for a large, sparse, constant A, by a walk on the indices.

This is the adjoint form with its vector kept at one nonzero entry, as in section 4.1 of Pinillo Esquivel. Let r_i be
the sum of |A_ij| over j ≠ i. Going back in time, a walker leaves i at the rate q_i = max(r_i, -A_ii), for j with
probability |A_ij|/r_i. Its weight grows at the rate g_i = A_ii + q_i while it stays, and is multiplied by sign(A_ij)
r_i/q_i when it jumps. It collects weight · f on the way, and weight · y0 at the end.

Unbiased, at a cost that does not depend on the number of unknowns. A weight is at most exp(max g · t): for a diagonally
dominant A with a negative diagonal that is 1, while for an oscillatory A the variance grows exponentially in t. Work is
counted in stays.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling.jit import kernel
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.estimators.odes.systems import LinearSystem
from rmcx.expressions.functions import OneEntry
from rmcx.statistics.sources import Estimator


@dataclass(frozen=True)
class IndexWalk:
    """`rates` has the rows (q, g, r). `ladder` has each entry's running sum of |A_ij| in its row, signed like A_ij."""

    system: LinearSystem
    rates: Array
    ladder: Array

    @classmethod
    def on(cls, system: LinearSystem) -> "IndexWalk":
        ladder = Kernel(_running_sums, system.starts, system.columns).compute(system.A.values)
        ends = system.starts[1:]
        r = np.where(ends > system.starts[:-1], np.abs(np.append(ladder, 0)[ends - 1]), 0)
        diagonal = system.matrix(system.t0).diagonal()
        q = np.where(r > 0, np.maximum(r, -diagonal), 0)
        return cls(system, columns(q, diagonal + q, r), ladder)

    @property
    def growth(self) -> float:
        """The fastest rate at which a weight can grow."""
        return float(self.rates[:, 1].max())

    def estimator(self, t: Values, component: Values) -> Estimator:
        """One point per (t, component)."""
        system, at = self.system, columns(t, component)
        arguments = (system.starts, system.columns, self.ladder, self.rates, system.f.values, system.y0, system.t0)
        has_source = not system.f.is_constant or bool(system.f.values.any())
        draw = Kernel(_walk, *arguments, f=OneEntry(system.f), has_source=has_source)
        rate = np.maximum(self.rates[at[:, 1].astype(int), 0], self.rates[:, 0].mean())
        return Estimator(draw, at, (70 if has_source else 35) * (1 + rate * (at[:, 0] - system.t0)))


def _running_sums() -> Loop:
    @kernel
    def loop(rng: Any, entries: Array, starts: Array, targets: Array) -> Array:
        ladder = np.empty(len(entries))
        for i in range(len(starts) - 1):
            total = 0.0
            for k in range(starts[i], starts[i + 1]):
                total += abs(entries[k]) if targets[k] != i else 0.0
                ladder[k] = np.copysign(total, entries[k])
        return ladder

    return loop


def _walk(f: Any, has_source: bool) -> Loop:
    @kernel
    def loop(
        rng: Generator,
        at: Array,
        starts: Array,
        targets: Array,
        ladder: Array,
        rates: Array,
        b: Array,
        y0: Array,
        t0: float,
    ) -> Array:
        out = np.zeros((len(at), 2))
        for sample in range(len(at)):
            left, i, weight, total, stays = at[sample, 0] - t0, int(at[sample, 1]), 1.0, 0.0, 0
            while True:
                q, g, r = rates[i, 0], rates[i, 1], rates[i, 2]
                stay = min(rng.standard_exponential() / q, left) if q > 0 else left
                stays += 1
                if has_source:  # ∫ e^(g s) f ds over the stay, from one s with a density proportional to e^(g s)
                    gain, U = np.expm1(g * stay) if g else 0.0, rng.random()
                    length, s = (gain / g, np.log1p(U * gain) / g) if gain else (stay, U * stay)
                    total += weight * length * f(i, t0 + left - min(s, stay), b)
                if g:
                    weight *= np.exp(g * stay)
                if stay == left:
                    break
                left -= stay
                low, high, pick = starts[i], starts[i + 1] - 1, r * rng.random()
                while low < high:  # the first entry whose running sum is above `pick`
                    middle = (low + high) >> 1
                    low, high = (low, middle) if abs(ladder[middle]) > pick else (middle + 1, high)
                i, weight = targets[low], weight * np.copysign(r / q, ladder[low])
            out[sample, 0], out[sample, 1] = total + weight * y0[i], stays
        return out

    return loop
