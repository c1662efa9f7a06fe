"""First passage by a Markov chain on a lattice, for coefficients and barriers that do not depend on time.

The diffusion is watched only at the sites. Its chance to reach the next one up before the next one down, and the mean
time that this takes, come from exponentially fitted finite volumes on a far finer grid. So the side of the exit and
the mean exit time are exact on any lattice, however high a potential barrier lies between.

Only the spread of the waiting times is not: they are taken as exponential. The sites are a step h apart in time, that
is σ √h in space, and the bias is of first order in h. Work is counted in jumps.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import linalg, special

from rmcx.arrays import Array, Row, Rows, columns
from rmcx.compiling.decorators import allocating_kernel
from rmcx.estimators.discretisations import Bias, Uncoupled
from rmcx.estimators.passage.occupation import Occupation
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator

STEP = Bias("step", order=1)
_FEWEST_CELLS, _MOST_CELLS = 8, 2048  # of a lattice, across the places that are usual
_USUAL = np.array([0.001, 0.999])  # shares of the time
_JUMP_NANOSECONDS = 8


class _Lattice(NamedTuple):
    """Per site, the chance of a jump `up` and the mean `wait`; and the same per node of the grid, to the next site."""

    sites: Array
    up: Row
    wait: Row
    first_up: Row
    first_wait: Row


@allocating_kernel
def _jump(up: Row, wait: Row, starts: Rows, rng: Generator, out: Rows) -> None:
    """A start is the site below it, its chance to go up, and its wait. A site without a wait absorbs."""
    for walk in range(len(starts)):
        site = int(starts[walk, 0]) + (rng.random() < starts[walk, 1])
        time, jumps = starts[walk, 2] * rng.standard_exponential(), 1
        while wait[site] > 0:
            time += wait[site] * rng.standard_exponential()
            site, jumps = site + 2 * (rng.random() < up[site]) - 1, jumps + 1
        out[walk, 0], out[walk, 1], out[walk, 2] = time, site, jumps


@dataclass(frozen=True)
class Chain:
    """As a draw, it takes rows (x, h). The `payoff` takes x and t."""

    occupation: Occupation
    payoff: Function

    @cached_property
    def _distances(self) -> Array:
        """Of the nodes from the first, in units of the volatility."""
        own = self.occupation
        return np.append(0, np.cumsum(np.diff(own.x) / np.sqrt(2 * own.diffusion)))

    @cached_property
    def _rates(self) -> tuple[Array, Array]:
        """Down and up, from each node."""
        own, widths = self.occupation, np.diff(self.occupation.x)
        masses = np.convolve(widths / own.diffusion, [0.5, 0.5])
        down, up = (1 / (widths * special.exprel(np.minimum(sign * own.rises, 700))) for sign in (1, -1))
        return np.append(0, down) / masses, np.append(up, 0) / masses

    @cached_property
    def _lattices(self) -> dict[float, _Lattice]:
        return {}

    def _sites(self, h: float) -> Array:
        """Nodes of the grid, with others between any two."""
        distances, last = self._distances[::2], len(self._distances) - 1
        coarsest = 2 * np.ceil(distances[-1] / np.sqrt(self.longest) / 2)  # so that 4h has half the cells of h
        cells = np.floor(distances / distances[-1] * np.ceil(coarsest * np.sqrt(self.longest / h) - 1e-9))
        sites = 2 * np.unique(cells, return_index=True)[1]
        return np.append(sites[sites < last - 1], last)

    def _lattice(self, h: float) -> _Lattice:
        if h in self._lattices:
            return self._lattices[h]
        (down, up), sites = self._rates, self._sites(h)
        is_free = ~np.isin(np.arange(len(up)), sites)
        total, is_linked = down + up, is_free[:-1] & is_free[1:]
        above, below = -(up / total)[:-1] * is_linked, -(down / total)[1:] * is_linked
        loads = columns(down * ~np.roll(is_free, 1), up * ~np.roll(is_free, -1), 1) * (is_free / total)[:, None]
        bands = [np.append(0, above), np.ones(len(up)), np.append(below, 0)]
        to_lower, to_upper, time = np.pad(linalg.solve_banded((1, 1), bands, loads), ((0, 1), (0, 0))).T
        falls, climbs = down[sites] * to_lower[sites - 1], up[sites] * to_upper[sites + 1]
        wait = (1 + down[sites] * time[sites - 1] + up[sites] * time[sites + 1]) / (falls + climbs)
        wait[[0, -1]] *= ~np.array(self.occupation.absorbs)
        self._lattices[h] = _Lattice(sites, climbs / (falls + climbs), wait, to_upper[:-1], time[:-1])
        return self._lattices[h]

    def _starts(self, lattice: _Lattice, x: Array) -> Array:
        grid = self.occupation.x
        node = np.clip(np.searchsorted(grid, x, side="right") - 1, 0, len(grid) - 2)
        site, share = np.searchsorted(lattice.sites, node, side="right") - 1, (x - grid[node]) / np.diff(grid)[node]
        next_up = np.where(lattice.sites[site + 1] == node + 1, 1.0, lattice.first_up[node + 1])
        up = (1 - share) * lattice.first_up[node] + share * next_up
        return columns(site, up, np.interp(x, grid, lattice.first_wait))

    def __call__(self, rng: Generator, at: Array) -> Array:
        samples = np.empty((len(at), 3))
        for h in np.unique(at[:, 1]):
            rows, lattice = at[:, 1] == h, self._lattice(float(h))
            out = np.empty((rows.sum(), 3))
            _jump(lattice.up, lattice.wait, self._starts(lattice, at[rows, 0]), rng, out)
            time, site, jumps = out.T
            samples[rows] = columns(self.payoff(self.occupation.x[lattice.sites[site.astype(int)]], time), 0, jumps)
        return samples

    @cached_property
    def _extent(self) -> float:
        own = self.occupation
        usual = np.concatenate([own.quantiles(_USUAL), own.starts])
        return float(np.ptp(np.interp(usual, own.x, self._distances)))

    @property
    def longest(self) -> float:
        return (self._extent / _FEWEST_CELLS) ** 2

    @cached_property
    def jumps(self) -> float:
        """The mean number at the longest step, by a model."""
        return _FEWEST_CELLS + self.occupation.mean_time / self.longest

    def with_step(self, x: Array) -> Uncoupled:
        """A sample is (estimate, 0, work), as one of bridged steps is. Lattices come in few sizes, to be shared."""

        def run(h: Array, points: Array) -> Estimator:
            h = self.longest * 2.0 ** (np.floor(4 * np.log2(h / self.longest) + 1e-9) / 4)
            return Estimator(self, columns(x[points], h), 50 + _JUMP_NANOSECONDS * self.jumps * self.longest / h)

        return Uncoupled(STEP, run, len(x), self.longest, (self._extent / _MOST_CELLS) ** 2)
