"""Parabolic, passage, boundary value and conductivity problems, each with values from a series or from SciPy."""

import numpy as np
from scipy import integrate, optimize, sparse, special, stats

UNIT = [0, 1]
ROD, SQUARE = {"box": [UNIT]}, {"box": [UNIT, UNIT]}
DISC = {"ball": {"center": [0, 0], "radius": 1}}
L_SHAPE = {"polygon": [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]}
ODD = np.arange(1, 400, 2)
INSULATED = {"flux": 0}


def cooling_rod(x, t):
    """From 1, with both ends at 0."""
    return np.sum(4 / (np.pi * ODD) * np.sin(ODD * np.pi * x) * np.exp(-((ODD * np.pi) ** 2) * t))


def convecting_slab(x, t, biot):
    """From 1, insulated at 0 and with a transfer to 0 at 1."""
    brackets = [(k * np.pi, (k + 0.5) * np.pi) for k in range(60)]
    z = np.array([optimize.brentq(lambda z: z * np.sin(z) - biot * np.cos(z), *each) for each in brackets])
    return np.sum(4 * np.sin(z) / (2 * z + np.sin(2 * z)) * np.cos(z * x) * np.exp(-z * z * t))


def cooling_disc(r, t, biot=np.inf):
    zeros = special.jn_zeros(0, 60)
    if biot < np.inf:
        brackets = zip([0, *special.jn_zeros(1, 59)], zeros, strict=True)
        zeros = np.array([optimize.brentq(lambda z: z * special.j1(z) - biot * special.j0(z), *b) for b in brackets])
    j0, j1 = special.j0(zeros), special.j1(zeros)
    return np.sum(2 * j1 / (zeros * (j0**2 + j1**2)) * special.j0(zeros * r) * np.exp(-zeros * zeros * t))


def by_lines(rate, initial, x, t, n=400):
    """u at x by the method of lines. `rate(t, faces, centres, u)` is u_t in n cells of the unit interval."""
    faces = np.linspace(0, 1, n + 1)
    centres, pattern = (faces[1:] + faces[:-1]) / 2, sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(n, n))
    run = integrate.solve_ivp(
        lambda t, u: rate(t, faces, centres, u),
        (0, t),
        initial(centres),
        "BDF",
        rtol=1e-8,
        atol=1e-10,
        jac_sparsity=pattern,
    )
    return np.interp(x, centres, run.y[:, -1])


def graded_rod(t, faces, centres, u):
    """k = 1 + 3x + t, c = x and f = t, with u = sin(5t) on the left and a flux of 2 into the right."""
    h = faces[1]
    flow = (1 + 3 * faces + t) * np.diff(np.concatenate([[2 * np.sin(5 * t) - u[0]], u, u[-1:]])) / h
    flow[-1] = 2
    return np.diff(flow) / h + centres * u + t


def heater_then_insulated(t, faces, centres, u):
    h = faces[1]
    return np.diff(np.concatenate([[2 - u[0] if t < 0.05 else u[0]], u, u[-1:]]), 2) / h**2


def heated_l_shape(points, t, n=80):
    """From 0, with f = 1 and the boundary at 0: five-point differences, extrapolated at the corner's order 4/3."""

    def on_grid(n):
        x, y = np.meshgrid(*[np.arange(1, 2 * n) / n] * 2, indexing="ij")
        inside = ((x < 1) | (y < 1)).ravel()
        line = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(2 * n - 1,) * 2) * n**2
        A = sparse.csc_array(sparse.kronsum(line, line).tocsr()[inside][:, inside])
        steady, u = sparse.linalg.spsolve(A, -np.ones(A.shape[0])), np.zeros(x.size)
        u[inside] = steady - sparse.linalg.expm_multiply(t * A, steady)
        return np.array([u.reshape(x.shape)[round(p * n) - 1, round(q * n) - 1] for p, q in points])

    coarse, fine = on_grid(n // 4), on_grid(n // 2)
    return fine + (fine - coarse) / (2 ** (4 / 3) - 1)


def parabolic(domain, boundary, initial, at, times, exact, **keys):
    problem = {"kind": "parabolic", "domain": domain, "boundary": boundary, "initial": initial, "at": at}
    return problem | {"times": times, "tol": 1e-3} | keys, exact


def squares(d):
    return " + ".join(f"x{k + 1}^2" for k in range(d))


PARABOLIC = {
    "NAFEMS T3": parabolic(
        {"box": [[0, 0.1]]},
        [{"part": "left", "value": 0}, {"value": "100*sin(pi*t/40)"}],
        0,
        [0.08],
        [32],
        lambda: [36.6031],
        diffusion="35/(7200*440.5)",
        tol=0.03,
    ),
    "cooling square": parabolic(
        SQUARE,
        0,
        1,
        [[0.5, 0.5], [0.1, 0.3]],
        [0.01, 0.05],
        lambda: [cooling_rod(x, t) * cooling_rod(y, t) for x, y in ((0.5, 0.5), (0.1, 0.3)) for t in (0.01, 0.05)],
    ),
    "growing disc": parabolic(DISC, 0, 1, [[0.5, 0]], [0.2], lambda: [np.exp(0.6) * cooling_disc(0.5, 0.2)], c=3),
    "heated L": parabolic(
        L_SHAPE,
        0,
        0,
        [[0.5, 0.5], [0.9, 0.9]],
        [0.1],
        lambda: heated_l_shape([(0.5, 0.5), (0.9, 0.9)], 0.1),
        f=1,
        tol=2e-4,
    ),
    "source in time": parabolic(
        ROD,
        0,
        0,
        [0.3],
        [0.5],
        lambda: [np.sin(0.3 * np.pi) * (np.exp(0.5) - np.exp(-0.5 * (np.pi**2 + 2))) / (np.pi**2 + 3)],
        f="exp(t)*sin(pi*x)",
        c=-2,
        tol=1e-4,
    ),
    "front with a drift": parabolic(
        {"outside": {"box": [[-1, 0]]}},
        1,
        0,
        [1.0],
        [0.4],
        lambda: [(special.erfc(0.2 / 0.4) + np.exp(20) * special.erfc(1.8 / 0.4)) / 2],
        drift=[-2],
        diffusion=0.1,
    ),
    "100 dimensions": parabolic(
        {"space": 100}, None, f"exp(-({squares(100)})/100)", [[0] * 100], [0.5], lambda: [1.02**-50], tol=3e-4
    ),
    "a matrix in space": parabolic(
        {"space": 2},
        None,
        "x + y > 1",
        [[0, 0]],
        [1],
        lambda: [stats.norm.sf(0.5 / np.sqrt(8)) + 1 / 2 + 0.5 / 2],
        diffusion=[[1, 0.5], [0.5, 2]],
        drift=[1, -0.5],
        f="t + x + y",
        tol=3e-3,
    ),
    "Mehler": parabolic(
        {"space": 1},
        None,
        1,
        [0.5],
        [1],
        lambda: [np.exp(-0.125 * np.tanh(1)) / np.sqrt(np.cosh(1))],
        c="-x^2/2",
        diffusion=0.5,
    ),
    "Ornstein-Uhlenbeck in 20": parabolic(
        {"space": 20},
        None,
        f"({squares(20)})/20",
        [[2] * 20],
        [1],
        lambda: [4 * np.exp(-2) + 1 - np.exp(-2)],
        drift=[f"-x{k + 1}" for k in range(20)],
        tol=2e-3,
    ),
    "convecting slab": parabolic(
        ROD,
        [{"part": "left", **INSULATED}, {"transfer": 2}],
        1,
        [0, 1],
        [0.3],
        lambda: [convecting_slab(x, 0.3, 2) for x in (0, 1)],
    ),
    "quenched slab": parabolic(
        ROD,
        [{"part": "left", **INSULATED}, {"transfer": 200}],
        1,
        [0.9],
        [0.1],
        lambda: [convecting_slab(0.9, 0.1, 200)],
    ),
    "convecting disc": parabolic(
        DISC, [{"transfer": 3}], 1, [[0, 0], [1, 0]], [0.2], lambda: [cooling_disc(r, 0.2, 3) for r in (0, 1)]
    ),
    "quarter plate": parabolic(
        {"box": [[0, 0.5], [0, 1]]},
        [{"part": "left", "value": 0}, {"part": "top", "transfer": 1}, INSULATED],
        1,
        [[0.5, 1], [0.2, 0.7]],
        [0.1],
        lambda: [cooling_rod(x, 0.1) * convecting_slab(y, 0.1, 1) for x, y in ((0.5, 1), (0.2, 0.7))],
    ),
    "graded rod": parabolic(
        ROD,
        [{"part": "left", "value": "sin(5*t)"}, {"flux": 2}],
        "x > 0.5",
        [0.25, 0.9],
        [0.2],
        lambda: by_lines(graded_rod, lambda x: 1.0 * (x > 0.5), [0.25, 0.9], 0.2),
        conductivity="1 + 3*x + t",
        c="x",
        f="t",
        tol=2e-3,
    ),
    "a heater that is taken away": parabolic(
        ROD,
        [{"part": "left", "where": "t < 0.05", "value": 1}, INSULATED],
        0,
        [0.2],
        [0.1],
        lambda: by_lines(heater_then_insulated, np.zeros_like, [0.2], 0.1),
        tol=3e-3,
    ),
    "a short pulse": parabolic(
        {"space": 1}, None, 0, [0], [1], lambda: [1.0], f="100*(abs(t - 0.37) < 0.005)", c="0*x", tol=2e-2
    ),
}


def mean_exit_time(drift_integral, variance, low, high, x):
    """From the scale density exp(-2 ∫ drift/variance), for a constant variance."""
    t = np.linspace(low, high, 200_001)
    scale = np.exp(-2 * drift_integral(t) / variance)
    S = integrate.cumulative_trapezoid(scale, t, initial=0)
    pushed = integrate.cumulative_trapezoid(2 / (variance * scale), t, initial=0)
    W = integrate.cumulative_trapezoid(scale * pushed, t, initial=0)
    return np.interp(x, t, W[-1] * S / S[-1] - W)


def down_and_out_call(spot, strike, barrier, rate, volatility):
    """For one year, by reflection."""

    def call(s):
        d = (np.log(s / strike) + rate + volatility**2 / 2) / volatility
        return s * stats.norm.cdf(d) - strike * np.exp(-rate) * stats.norm.cdf(d - volatility)

    return call(spot) - (barrier / spot) ** (2 * rate / volatility**2 - 1) * call(barrier**2 / spot)


def passage(payoff, at, exact, **keys):
    return {"kind": "passage", "payoff": payoff, "at": at, "tol": 1e-3} | keys, exact


PASSAGE = {
    "Ornstein-Uhlenbeck exit": passage(
        "t",
        [0, 0.9],
        lambda: mean_exit_time(lambda x: -x * x / 2, 1, -1, 1, [0, 0.9]),
        lower=-1,
        upper=1,
        drift="-x",
        tol=3e-3,
    ),
    "gambler's ruin": passage(
        "x >= 10", [3], lambda: [np.expm1(0.15) / np.expm1(0.5)], lower=0, upper=10, drift=-0.1, volatility=2
    ),
    "barrier option": passage(
        "exp(-0.05*t)*max(x - 100, 0)",
        [100],
        lambda: [down_and_out_call(100, 100, 90, 0.05, 0.25)],
        lower=90,
        horizon=1,
        drift="0.05*x",
        volatility="0.25*x",
        tol=2e-2,
    ),
    "no horizon": passage("t", [0.5], lambda: [0.75], lower=-1, upper=1, tol=2e-3),
    "barriers that meet": passage("t", [0], lambda: [0.5], lower="-sqrt(1 - t)", upper="sqrt(1 - t)"),
    "a slanted barrier": passage(
        "t < 2",
        [0],
        lambda: [stats.norm.sf(1.4 / np.sqrt(2)) + np.exp(-0.4) * stats.norm.sf(0.6 / np.sqrt(2))],
        upper="1 + t/2",
        horizon=2,
        drift=0.3,
    ),
    "a volatility in time": passage(
        "x >= 1", [0], lambda: [2 * stats.norm.sf(1 / np.sqrt(7 / 3))], upper=1, horizon=1, volatility="1 + t"
    ),
    "Wright-Fisher": passage(
        "t",
        [0.3],
        lambda: [-2 * (0.3 * np.log(0.3) + 0.7 * np.log(0.7))],
        lower=0,
        upper=1,
        volatility="sqrt(x*(1 - x))",
        tol=1e-2,
    ),
}


def by_collocation(rate, ends, interval, at):
    """`rate(t, y, y')` is y'', and `ends(left, right)` gives two residuals from the pairs (y, y')."""
    t = np.linspace(*interval, 400)
    run = integrate.solve_bvp(
        lambda t, y: [y[1], rate(t, *y)], ends, t, np.zeros((2, len(t))), tol=1e-8, max_nodes=10**5
    )
    assert run.success
    return run.sol(at)[0]


def bvp(interval, boundary, at, exact, **keys):
    return {"kind": "bvp", "interval": interval, "boundary": boundary, "at": at, "tol": 1e-3} | keys, exact


BVP = {
    "a long interval": bvp([0, 1000], [1, 0], [0.5, 2], lambda: np.exp([-1, -4]) / 2 + 1 / 2, q=4, f=-2),
    "Airy": bvp(
        [0, 6],
        [1, 0],
        [1.0],
        lambda: by_collocation(lambda t, y, v: t * y, lambda a, b: [a[0] - 1, b[0]], (0, 6), [1.0]),
        q="t",
    ),
    "a fin": bvp(
        UNIT,
        [1, {"transfer": 0.5, "ambient": 0.2}],
        [0.5, 1],
        lambda: by_collocation(
            lambda t, y, v: 4 * y, lambda a, b: [a[0] - 1, b[1] - 0.5 * (0.2 - b[0])], UNIT, [0.5, 1]
        ),
        q=4,
    ),
    "two slopes": bvp(
        [1, 2],
        [{"slope": 1}, {"slope": -0.5}],
        [1.0],
        lambda: by_collocation(
            lambda t, y, v: v / t + 3 * t * y + np.sin(3 * t), lambda a, b: [a[1] - 1, b[1] + 0.5], (1, 2), [1.0]
        ),
        p="1/t",
        q="3*t",
        f="sin(3*t)",
    ),
    "a boundary layer": bvp(UNIT, [0, 1], [0.005], lambda: [-np.expm1(-0.5)], p=-100, tol=2e-3),
    "a spherical pellet": bvp(UNIT, [{"slope": 0}, 1], [0.0], lambda: [2 / np.sinh(2)], p="-2/t", q=4),
    "a negative q": bvp(UNIT, [{"slope": 0}, 1], [0.0], lambda: [1 / np.cos(0.5)], q=-0.25),
}


def conducting(domain, boundary, conductivity, at, exact, **keys):
    problem = {"kind": "elliptic", "domain": domain, "boundary": boundary, "conductivity": conductivity}
    return problem | {"at": at, "tol": 1e-3} | keys, exact


def through_layer(x):
    """The share of the resistance that lies before x."""
    before, whole = (
        integrate.quad(lambda x: 1 / (5.5 + 4.5 * np.tanh(50 * (x - 0.5))), 0, end, points=[x])[0] for end in (x, 1)
    )
    return before / whole


CONDUCTIVITY = {
    "a graded wall": conducting(ROD, "x", "1 + 3*x", [0.5], lambda: [np.log(2.5) / np.log(4)]),
    "a heated disc": conducting(
        DISC, 0, "1 + x^2 + y^2", [[0, 0], [0.6, 0]], lambda: np.log(2 / np.array([1, 1.36])), f=4, tol=2e-3
    ),
    "a flux through a plate": conducting(
        SQUARE,
        [{"part": "left", "value": 0}, {"part": "right", "flux": 1}, INSULATED],
        "exp(x)",
        [[0.7, 0.2]],
        lambda: [1 - np.exp(-0.7)],
        tol=3e-3,
    ),
    "a cylinder's axis": conducting(
        ROD, [{"part": "right", "value": 0}, INSULATED], "x", [0.5], lambda: [0.75], f="4*x"
    ),
    "a matrix": conducting(
        SQUARE, "log(1 + x)", [["1 + x", "0.3"], ["0.3", "2 + x"]], [[0.4, 0.5]], lambda: [np.log(1.4)], tol=1e-3
    ),
    "a thin layer": conducting(ROD, "x", "5.5 + 4.5*tanh(50*(x - 0.5))", [0.5], lambda: [through_layer(0.5)], tol=1e-2),
}
PROBLEMS = PARABOLIC | PASSAGE | BVP | CONDUCTIVITY
