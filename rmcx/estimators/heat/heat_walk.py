"""u_t = u_xx + a u + f on a lattice, at one point: Pinillo Esquivel, Codes 4.1.4 and 4.1.6.

Going back in time, a walker moves to a neighbouring site at the events of one Poisson process, and meets a source point
at those of another. At a source point it collects weight · f/rate, and its weight takes the factor (a + a₀)/rate. It
ends with weight · data, on the boundary or at t = 0. This is unbiased for the lattice equation, whose own error is of
order Δx².

One move at a time costs of order Δx⁻². A walker m sites from the boundary cannot meet it before its m-th move, so
`advance` can take m moves as a block, with the same distribution at a cost near Δx⁻¹. Work is counted in blocks.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values
from rmcx.compiling.bits import heads
from rmcx.compiling.decorators import inline
from rmcx.estimators.features.events import events_of
from rmcx.expressions.functions import Function

_MOST_TOSSES = 2000  # beyond these, counting random bits is slower than a binomial variable


@dataclass(frozen=True)
class Lattice:
    """The sites 0 to `cells`, spread over [low, high]."""

    low: float
    high: float
    cells: int

    @property
    def dx(self) -> float:
        return (self.high - self.low) / self.cells

    def position(self, site: Values) -> Array:
        return np.where(site == self.cells, self.high, self.low + self.dx * site)

    def site(self, x: Values) -> Array:
        """Whole where x is on the lattice up to rounding, and fractional between sites."""
        site = (np.asarray(x) - self.low) / self.dx
        return np.where(np.abs(site - np.round(site)) < 1e-7, np.round(site), site)


@dataclass(frozen=True)
class HeatData:
    """If `blurred`, a site reads `initial`, `a` and `f` at a random point within a cell of it, by a hat function."""

    lattice: Lattice
    initial: Function
    boundary: Function
    a: Function
    f: Function
    blurred: bool = False


class Clock(NamedTuple):
    """The rates of moves and of source points, and the a₀ and the weight per move that make them unbiased."""

    move_rate: float
    source_rate: float
    a0: float
    move_weight: float

    @classmethod
    def of(cls, lattice: Lattice, a0: float, am: float) -> "Clock":
        """Events come at the rate 2/Δx² + a₀, and are source points in the ratio a_m : 2/Δx². a₀ = a_m keeps moves at
        their own rate, with the weight 1.
        """
        weight = (2 / lattice.dx**2 + am) / (2 / lattice.dx**2 + a0)
        return cls(2 / lattice.dx**2 / weight, float(am / weight), float(a0), float(weight))


def duration(lattice: Lattice, t: Values) -> Array:
    """Roughly how long a walk lasts."""
    return np.minimum(t, (lattice.high - lattice.low) ** 2 / 8)


def _a_at(data: HeatData, times: Array) -> Array:
    sites = np.unique(np.linspace(1, data.lattice.cells - 1, 65).round())
    return data.a(data.lattice.position(sites)[:, None], times)


def typical_a(data: HeatData, t: float) -> Array:
    """Values of a on a grid of sites and of times up to t."""
    return _a_at(data, t * (np.arange(32) + 0.5) / 32)


def rate_for_pulses(data: HeatData, t: float) -> float:
    """The integral of a² over its pulses, which that grid may miss. At this rate they raise the variance by about e."""
    events = events_of([data.a], 0, t, np.array([[data.lattice.low, data.lattice.high]]))
    if not events.has_pulses:
        return 0.0
    middles = (events.knots[1:] + events.knots[:-1]) / 2
    return float(np.max(_a_at(data, middles) ** 2, axis=0) @ (np.diff(events.knots) * events.are_in_pulses(middles)))


def suitable_rate(data: HeatData, t: float) -> float:
    """An a_m = a₀ that keeps the weights tame: the second moment grows at the rate 2a + a²/a_m."""
    if data.a.constant == 0 and data.f.constant == 0:
        return 0.0
    lattice, lasts = data.lattice, float(duration(data.lattice, t))
    a = typical_a(data, t)
    growth = max(a.max(), 0)
    outgrows_exits = growth * (lattice.high - lattice.low) ** 2 > 4
    for_pulses = rate_for_pulses(data, t)
    return float(max(2 * np.abs(a).max(), 4 * growth**2 * (t if outgrows_exits else lasts), 8 / lasts, for_pulses))


def walk_nanoseconds(lattice: Lattice, clock: Clock, t: Values, blocks: bool) -> Array:
    per_time = 60 * 8 * clock.move_rate / max(lattice.cells, 8) if blocks else 8 * clock.move_rate
    return 100 + duration(lattice, t) * (per_time + 120 * clock.source_rate)


@inline
def first_site(rng: Generator, site: float) -> int:
    """A start between two sites goes to either, with the weights of linear interpolation."""
    return int(site) + int(rng.random() < site - int(site))


@inline
def _displacement(rng: Generator, moves: int) -> int:
    return 2 * (rng.binomial(moves, 0.5) if moves > _MOST_TOSSES else heads(rng, moves)) - moves


@inline
def advance(rng: Generator, site: int, t: float, cells: int, clock: Clock, blocks: bool) -> tuple[int, float, int, int]:
    """Walk back from time t to the next source point, to the boundary or to t = 0, whichever comes first.

    Returns the site and the time reached, the moves made, and the work.
    """
    wait = rng.standard_exponential() / clock.source_rate if clock.source_rate > 0 else np.inf
    stop = max(t - wait, 0.0)
    left, moves, work = (t - stop) * clock.move_rate, 0, 0  # time, in units of the mean wait for a move
    while 0 < site < cells:
        m = min(site, cells - site) if blocks else 1
        taken = rng.standard_gamma(m) if m > 1 else rng.standard_exponential()
        work += 1
        if taken >= left:  # the block is cut short; its first m - 1 moves fall uniformly over the time `taken`
            m = rng.binomial(m - 1, left / taken) if m > 1 else 0
            return site + _displacement(rng, m), stop, moves + m, work
        site, left, moves = site + _displacement(rng, m), left - taken, moves + m
    return site, stop + left / clock.move_rate, moves, work
