"""Solutions by classical methods, which share nothing with the estimators that they check."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from rmcx.arrays import Array, Values
from rmcx.errors import InputError
from rmcx.estimators.heat.heat_walk import HeatData, Lattice
from rmcx.estimators.integral_equations.equations import IntegralEquation
from rmcx.estimators.odes.systems import LinearSystem

ACCURACY = 1e-12  # relative; errors below it say more about the reference and rounding than about an estimator


def integral(f: Callable[[float], Values], a: float, b: float) -> float:
    from scipy.integrate import quad  # slow to import, as are the other solvers below

    return float(quad(lambda x: float(f(x)), a, b, epsabs=0, epsrel=1e-13, limit=500, full_output=True)[0])


def integrate_ode(slope: Values, t0: float, y0: Array, times: Values) -> Array:
    """The solution of y' = slope(t, y) at `times`, shape (times, components)."""
    from scipy.integrate import solve_ivp

    times = np.atleast_1d(times)
    with np.errstate(all="ignore"):
        solution = solve_ivp(slope, (t0, times.max()), y0, "DOP853", dense_output=True, rtol=1e-13, atol=1e-15)
    if not solution.success:
        raise InputError(f"the solution blows up near t = {solution.t[-1]:.6g}. Choose an earlier time.")
    return solution.sol(times).T


def solve_system(system: LinearSystem, times: Values) -> Array:
    return integrate_ode(lambda t, y: system.matrix(t) @ y + system.f(t), system.t0, system.y0, times)


def system_solution(system: LinearSystem, times: Values) -> Array:
    """Shape (times, components): by the matrix exponential for a few times and constant A and f, else by DOP853."""
    times = np.atleast_1d(times)
    if not (system.A.is_constant and system.f.is_constant and len(times) < 100):
        return solve_system(system, times)
    augmented = np.pad(np.column_stack([system.matrix(0).toarray(), system.f.values]), ((0, 1), (0, 0)))
    with np.errstate(all="ignore"):
        return np.array([linalg.expm((t - system.t0) * augmented)[:-1] @ [*system.y0, 1] for t in times])


def _nystrom(equation: IntegralEquation, t: Array, cells: int, roulette: float) -> Array:
    """φ(t) and E[Y(t)²] by the midpoint rule. The cell that holds a point is split there, where G jumps or bends."""
    width = equation.length / cells
    edges = equation.ends[0] + width * np.arange(cells + 1)
    s = (edges[:-1] + edges[1:]) / 2
    q, r = equation.q(s), equation.r(s)

    def operator(points: Array, power: int) -> Array:
        cut = np.clip(points[:, None], edges[:-1], edges[1:])
        pieces = ((edges[:-1], cut), (cut, edges[1:]))
        left, right = ((b - a) * equation.weight(points[:, None], (a + b) / 2) ** power for a, b in pieces)
        return left + right

    phi = linalg.solve(np.eye(cells) - operator(s, 1) * q, equation.free_term(s) + operator(s, 1) @ r)
    phi_at_t = equation.free_term(t) + operator(t, 1) @ (q * phi + r)

    def known_part(points: Array, mean: Array) -> Array:
        g = equation.free_term(points)
        return g * (2 * mean - g) + gain * operator(points, 2) @ (2 * q * r * phi + r**2)

    gain = roulette * equation.length
    square = linalg.solve(np.eye(cells) - gain * operator(s, 2) * q**2, known_part(s, phi))
    return np.array([phi_at_t, known_part(t, phi_at_t) + gain * operator(t, 2) @ (q**2 * square)])


def equation_moments(equation: IntegralEquation, t: Values, roulette: float, cells: int = 200) -> Array:
    """φ(t), and the second moment of the recursive estimator where it exists; good to about 1e-7.

    With g the free term, E[Y²] solves a Fredholm equation of its own:
    M(t) = g (2φ - g) + l (b - a) ∫ (G K)² (q² M + 2 q r φ + r²) ds. Both come from Nyström's method, extrapolated.
    """
    coarse, fine = (_nystrom(equation, np.atleast_1d(t).astype(float), n, roulette) for n in (cells, 2 * cells))
    return fine + (fine - coarse) / 3


def equation_solution(equation: IntegralEquation, t: Values, cells: int = 200) -> Array:
    return equation_moments(equation, t, 0.0, cells)[0]


def lattice_laplacian(lattice: Lattice) -> Array:
    """The matrix of u_xx on the inner sites, for boundary values of 0."""
    n = lattice.cells - 1
    return (np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1)) / lattice.dx**2


def heat_solution(data: HeatData, x: float, t: float) -> float:
    """The semi-discrete system by SciPy's Radau, interpolated linearly between the sites."""
    from scipy.integrate import solve_ivp

    sites, laplacian = data.lattice.position(np.arange(data.lattice.cells + 1)), lattice_laplacian(data.lattice)

    def with_ends(s: float, u: Array) -> Array:
        return np.concatenate([data.boundary(sites[:1], s), u, data.boundary(sites[-1:], s)])

    def slope(s: float, u: Array) -> Array:
        return np.diff(with_ends(s, u), 2) / data.lattice.dx**2 + data.a(sites[1:-1], s) * u + data.f(sites[1:-1], s)

    def jacobian(s: float, u: Array) -> Array:
        return laplacian + np.diag(data.a(sites[1:-1], s))

    u = solve_ivp(slope, (0, t), data.initial(sites[1:-1]), "Radau", jac=jacobian, rtol=1e-9, atol=1e-11).y[:, -1]
    return float(np.interp(x, sites, with_ends(t, u)))


def rectangle_solution(boundary: Callable[[Values, Values], Array], sides: Array, point: Array) -> float:
    """Laplace's equation on a rectangle, by a Fourier sine series for each pair of opposite sides."""
    from scipy import fft

    n, total = np.arange(1, 2001), 0.0
    for along, across in ((0, 1), (1, 0)):
        (start, length), (base, height) = ((low, high - low) for low, high in sides[[along, across]])
        k, y, s = n * np.pi / length, point[across] - base, (np.arange(1 << 18) + 0.5) / (1 << 18)
        for level, gap in zip(sides[across], (y, height - y), strict=True):
            coefficients = fft.dst(boundary(*[start + length * s, level][:: 1 - 2 * along]))[: len(n)] / len(s)
            decay = np.exp(-k * gap) * np.expm1(-2 * k * (height - gap)) / np.expm1(-2 * k * height)
            total += coefficients @ (np.sin(k * (point[along] - start)) * decay)
    return float(total)
