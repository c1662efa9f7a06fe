"""A deterministic reference for the particle schemes' bias: a convolution, or finite volumes on two grids.

That bias has no one order: it goes like the cell width where u is smooth, like its square root at the edge of a fan,
and does not fall at all beside a shock. So two runs of a scheme cannot bound it cell by cell, and a reference can.

A linear flux has its solution as a convolution. Any other gets finite volumes: Engquist and Osher's flux, minmod slopes
and Heun's steps, with the diffusion implicit. Those converge to the entropy solution. Their own error is bounded from a
grid three times as coarse, at the order 1/2.
"""

import numpy as np
from scipy import signal, special

from rmcx.arrays import Array, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.estimators.transport.conservation_laws import ConservationLaw

_COARSENING = 3
_LEFT_OVER = 1 / (np.sqrt(_COARSENING) - 1)  # of the difference between the two grids
_VOLUMES_PER_CELL, _FEWEST_VOLUMES, _MOST_VOLUMES = 2, 2000, 8000  # of the coarse grid
_COURANT = 0.45  # the scheme makes no new extremes up to 1/2
_VOLUMES_PER_STEP = 8  # at most, so that the diffusion's steps shrink with the grid even where nothing flows
_TAILS = 8  # standard deviations of the heat kernel


def _convolved(law: ConservationLaw) -> tuple[Array, Array]:
    (steps, values), spread = law.data, np.sqrt(2 * law.diffusion * law.time)
    origins = law.cells.centres - law.slopes.mean() * law.time
    if spread < steps.width:
        return law.initial(origins), np.zeros(len(origins))
    half_width = np.ceil(_TAILS * spread / steps.width)
    weights = np.diff(special.ndtr((np.arange(-half_width, half_width + 2) - 0.5) * steps.width / spread))
    smoothed = signal.fftconvolve(values, weights, mode="same")
    # The table may misplace a jump by half a step.
    left, middle, right = (np.interp(origins + side * steps.width, steps.centres, smoothed) for side in (-0.5, 0, 0.5))
    return middle, np.abs(right - left) / 2


def _by_volumes(law: ConservationLaw, count: int) -> Array:
    steps, values = law.data
    edges, dx = np.linspace(steps.low, steps.high, count + 1, retstep=True)
    primitive = np.concatenate([[0], np.cumsum(values - values[0])]) * steps.width
    u = values[0] + np.diff(np.interp(edges, steps.edges, primitive)) / dx
    low, du = float(values.min()), float(np.ptp(values)) / len(law.slopes)
    rising, falling = (np.concatenate([[0], np.cumsum(part(law.slopes, 0))]) * du for part in (np.maximum, np.minimum))
    n = max(int(np.ceil(np.abs(law.slopes).max() * law.time / (_COURANT * dx))), count // _VOLUMES_PER_STEP)
    dt = law.time / n
    _evolve(
        u, np.zeros((3, count)), np.array([rising, falling]), low, du or 1.0, n, dt / dx, law.diffusion * dt / dx**2
    )
    return np.interp(law.cells.centres, (edges[:-1] + edges[1:]) / 2, u)


def reference(law: ConservationLaw) -> tuple[Array, Array]:
    """The values, and a bound on their error."""
    if law.is_linear:
        return _convolved(law)
    steps = law.data[0]
    cells = (steps.high - steps.low) / law.cells.width
    count = int(np.clip(_VOLUMES_PER_CELL * cells, _FEWEST_VOLUMES, _MOST_VOLUMES))
    coarse, fine = _by_volumes(law, count), _by_volumes(law, _COARSENING * count)
    return fine, _LEFT_OVER * np.abs(fine - coarse)


@inline
def _look_up(table: Array, row: int, place: float) -> float:
    i = min(max(int(place), 0), table.shape[1] - 2)
    return table[row, i] + (place - i) * (table[row, i + 1] - table[row, i])


@inline
def _convect(u: Array, out: Array, table: Array, low: float, du: float, ratio: float) -> None:
    """One Euler step. The end values stay, since nothing from there reaches the cells in time."""
    rightward = _look_up(table, 0, (u[0] - low) / du)
    inflow, out[0], out[-1] = 0.0, u[0], u[-1]
    for i in range(1, len(u)):
        behind, ahead = u[i] - u[i - 1], u[min(i + 1, len(u) - 1)] - u[i]
        slope = max(min(behind, ahead), 0.0) + min(max(behind, ahead), 0.0)
        flux = rightward + _look_up(table, 1, (u[i] - slope / 2 - low) / du)  # through the left face
        if i > 1:
            out[i - 1] = u[i - 1] + ratio * (inflow - flux)
        inflow, rightward = flux, _look_up(table, 0, (u[i] + slope / 2 - low) / du)


@inline
def _diffuse(u: Array, factors: Array, number: float) -> None:
    """A backward Euler step, by elimination."""
    for i in range(1, len(u) - 1):
        u[i] = (u[i] / number + u[i - 1]) * factors[i]
    for i in range(len(u) - 2, 0, -1):
        u[i] += factors[i] * u[i + 1]


@kernel
def _evolve(u: Row, room: Rows, table: Rows, low: float, du: float, steps: int, ratio: float, number: float) -> None:
    """In place. `room` has three rows of zeros."""
    once, twice, factors = room[0], room[1], room[2]
    for i in range(1, len(u)):
        factors[i] = number / (1 + number * (2 - factors[i - 1]))
    for _ in range(steps):
        _convect(u, once, table, low, du, ratio)
        _convect(once, twice, table, low, du, ratio)
        for i in range(len(u)):
            u[i] = (u[i] + twice[i]) / 2
        if number > 0:
            _diffuse(u, factors, number)
