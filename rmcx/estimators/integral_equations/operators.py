"""Spectral radii of the moment operators, which say before any sampling which moments of an estimator exist.

Each level of the recursion multiplies a moment by an operator. The moment is finite if that operator's spectral radius,
called its growth here, is below 1.
"""

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.integral_equations.equations import IntegralEquation

_CELLS = 160
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def _radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else np.inf


def _kernel_on_cells(equation: IntegralEquation) -> Array:
    """The whole kernel at (cell midpoint, cell, Gauss point): t never equals s, where a kernel may be singular."""
    a, width = equation.ends[0], equation.length / _CELLS
    t = a + width * (np.arange(_CELLS) + 0.5)
    s = a + width * (np.arange(_CELLS)[:, None] + _GAUSS)
    return equation.weight(t[:, None, None], s) * equation.q(s)


def _operator(equation: IntegralEquation) -> Array:
    return _kernel_on_cells(equation).mean(axis=2) * equation.length / _CELLS


def neumann_growth(equation: IntegralEquation) -> float:
    """The spectral radius of the equation's own operator: its fixed-point iteration converges if this is below 1."""
    return _radius(_operator(equation))


def recursive_growth(equation: IntegralEquation, roulette: float, power: int) -> float:
    """The growth of E|Y|^power for `fredholm.recursive`, from the kernel (l (b - a))^(power-1) |K|^power."""
    with np.errstate(over="ignore"):
        factor = np.abs(equation.length * _kernel_on_cells(equation)) ** power
    return roulette ** (power - 1) * _radius(factor.mean(axis=2) / _CELLS)


def coupled_growth(equation: IntegralEquation, points: int, roulette: float) -> float:
    """The growth of the second moment for `coupled_splitting.coupled`.

    Given its grid's shift u, a level's moment matrix is M(u) = l E_v[K(u, v) M(v) K(u, v)ᵀ]. This takes a few shifts
    and applies the power method. Even and odd levels use different shifts, again to keep t away from s.
    """
    shifts, rounds = max(4, 32 // points), 60
    cells = np.arange(points) + (np.arange(2 * shifts)[:, None] + 0.5) / (2 * shifts)
    grids = (equation.ends[0] + cells * equation.length / points).reshape(shifts, 2, points)
    steps = [
        equation.weight(t[:, None, :, None], s[None, :, None, :]) * equation.q(s)[None, :, None, :]
        for t, s in ((grids[:, 0], grids[:, 1]), (grids[:, 1], grids[:, 0]))
    ]
    M, logs = np.tile(np.eye(points), (shifts, 1, 1)), []
    for level in range(rounds):
        K = steps[level % 2] * equation.length / points
        M = (K @ M @ K.swapaxes(2, 3)).mean(axis=1)
        size = np.trace(M, axis1=1, axis2=2).mean()
        if not 0 < size < np.inf:
            return 0.0 if size == 0 else np.inf
        M /= size
        logs.append(np.log(size))
    return roulette * float(np.exp(np.mean(logs[-rounds // 3 :])))


def settling_levels(equation: IntegralEquation, remainder: float) -> int:
    """How many fixed-point iterations shrink an error to `remainder` times its size; at most 200."""
    operator, levels = _operator(equation), 0
    error = 1 + np.linspace(0, 1, _CELLS)  # neither even nor odd, so that no symmetry hides a mode
    while levels < 200 and np.abs(error).max() > remainder:
        error, levels = operator @ error, levels + 1
    return levels
