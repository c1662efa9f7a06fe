"""Problems as textbooks pose them, with jumps, corners, thin parts and odd scales, and values that owe nothing to rmcx.

`PLAIN` must be solved without a warning. `HARD` may get a warning or miss the tolerance, but not be confidently wrong.
"""

import numpy as np
from scipy import integrate, optimize, special, stats

ODD = np.arange(1, 40_001, 2)
UNIT = [0, 1]
SQUARE = {"box": [UNIT, UNIT]}
DISC = {"ball": {"center": [0, 0], "radius": 1}}


def integral(f, sides, exact, **keys):
    return {"kind": "integral", "f": f, "domain": {"box": sides}, **keys}, exact


def elliptic(domain, boundary, at, exact, **keys):
    return {"kind": "elliptic", "domain": domain, "boundary": boundary, "at": [at], **keys}, exact


def heat(at, exact, **keys):
    return {"kind": "heat", "at": [at], "initial": 0, **keys}, exact


def passage(payoff, exact, **keys):
    return {"kind": "passage", "payoff": payoff, "at": [0], **keys}, exact


def transport(exact, **keys):
    return {"kind": "transport", "time": 1, **keys}, exact(np.linspace(*keys["interval"], 2 * keys["cells"] + 1)[1::2])


def hot_top(x, y, width, height):
    """A rectangle whose top is at 1, and whose other sides are at 0."""
    k = ODD * np.pi / width
    decay = np.exp(k * (y - height)) * np.expm1(-2 * k * y) / np.expm1(-2 * k * height)
    return np.sum(4 / (np.pi * ODD) * np.sin(k * x) * decay)


def torsion(width, height):
    """At the centre of a rectangle, for f = 1."""
    terms = (-1.0) ** (ODD[:50] // 2) / ODD[:50] ** 3 / np.cosh(np.minimum(ODD[:50] * np.pi * width / height / 2, 700))
    return height**2 * (1 / 8 - 4 / np.pi**3 * terms.sum())


def polygon_around(centre, radius, sides, turn):
    angles = turn + 2 * np.pi * np.arange(sides) / sides
    return {"polygon": (np.array(centre) + radius * np.column_stack([np.cos(angles), np.sin(angles)])).tolist()}


def arc_measure(x, y, start, stop):
    """Of an arc of the unit circle, by Poisson's kernel."""
    kernel = lambda a: (1 - x * x - y * y) / (2 * np.pi * ((x - np.cos(a)) ** 2 + (y - np.sin(a)) ** 2))  # noqa: E731
    return integrate.quad(kernel, start, stop)[0]


def stays_below(drift, level, t):
    """The chance that a Brownian motion stays below level + drift · s up to the time t."""
    normal = stats.norm(scale=np.sqrt(t)).cdf
    return normal(level + drift * t) - np.exp(-2 * level * drift) * normal(drift * t - level)


def before_the_shock(x):
    """Burgers' equation from 1/2 + sin(x)/4 at t = 1, along its characteristics."""
    return optimize.fixed_point(lambda u: 0.5 + np.sin(x - u) / 4, 0.5 + 0 * x, method="iteration")


R2 = {f"r{d}": " + ".join(f"(x{k + 1} - 0.37)^2" for k in range(d)) for d in (3, 12)}
CUBE = [[x, y, z] for x in (0.1, 0.7) for y in (0.1, 0.7) for z in (0.1, 0.7)]
CUBE_FACES = [[0, 1, 3], [0, 3, 2], [4, 6, 7], [4, 7, 5], [0, 4, 5], [0, 5, 1]]
CUBE_FACES += [[2, 3, 7], [2, 7, 6], [0, 2, 6], [0, 6, 4], [1, 5, 7], [1, 7, 3]]
SINGLE_CUBE = {"mesh": {"vertices": np.float32(CUBE).astype(float), "faces": CUBE_FACES}}
TETRAHEDRON = np.float32([[0, 0, 0], [0.3, 0.3, 0], [0.3, 0, 0.3], [0, 0.3, 0.3]]).astype(float)
ANNULUS = polygon_around([0, 0], 2, 2000, 0) | {"holes": [polygon_around([0, 0], 1e-3, 400, 0)["polygon"]]}
FAR = [3e6, -7e5]

PLAIN = {
    "quarter disc": integral("x^2 + y^2 < 1", [UNIT, UNIT], np.pi / 4, tol=1e-4),
    "simplex": integral("x + y + z < 1", [UNIT] * 3, 1 / 6, tol=2e-4),
    "logarithm": integral("log(x)", [UNIT], -1, tol=1e-4),
    "kink at a tiny scale": integral("abs(x - 3e-10)", [[0, 1e-9]], (0.09 + 0.49) / 2 * 1e-18, rtol=1e-6),
    "sinc": integral("sin(x)/x", [[0, 50]], special.sici(50)[0], tol=1e-5),
    "low narrow bump": integral("x + exp(-((x - 0.61)/1e-7)^2)/2", [UNIT], 0.5 + 0.5e-7 * np.sqrt(np.pi), tol=1e-9),
    "spectral line": integral(
        "1e-5/((x - 656.28)^2 + 1e-10)", [[400, 700]], np.pi - 1e-5 / 256.28 - 1e-5 / 43.72, tol=1e-4
    ),
    "thin slab": integral("y + 1e7*(0.3 < x < 0.3000001)", [UNIT, UNIT], 1.5, tol=1e-3),
    "two peaks": integral(
        "z + (exp(-r3/1e-6) + 2*exp(-((x - 0.9)^2 + (y - 0.1)^2 + (z - 0.5)^2)/1e-6))/(1e-3*sqrt(pi))^3",
        [UNIT] * 3,
        3.5,
        tol=1e-2,
        define=R2,
    ),
    "peak in 12 variables": integral("x1 + exp(-r12/0.01)/(0.1*sqrt(pi))^12", [UNIT] * 12, 1.5, tol=1e-2, define=R2),
    "cusp": integral("1 + exp(-sqrt(r3)/1e-4)/(8*pi*1e-12)", [UNIT] * 3, 2, tol=1e-2, define=R2),
    "hot lid": elliptic({"box": [[0, 0.3], [0, 0.3]]}, "y >= 0.1*3", [0.1, 0.2], hot_top(0.1, 0.2, 0.3, 0.3), tol=3e-3),
    "far small hexagon": elliptic(
        polygon_around(FAR, 0.01, 6, 0),
        "(x - 3e6)*cos(pi/6) + (y + 7e5)*sin(pi/6) >= 0.01*cos(pi/6)",
        FAR,
        1 / 6,
        tol=5e-3,
    ),
    "tiny triangle": elliptic(
        {"polygon": [[0, 0], [1e-9, 0], [5e-10, "sqrt(3)/2*1e-9"]]},
        "where(y < sqrt(3)*x, 0, 1)",
        [5e-10, 5e-10 / np.sqrt(3)],
        1 / 3,
        tol=5e-3,
    ),
    "six digits": elliptic(
        {"polygon": [[0, 0], [1, 0], [0.5, 0.866025]]}, "y == sqrt(3)*x", [0.5, 0.288675], 1 / 3, tol=5e-3
    ),
    "own margin": elliptic(
        {"polygon": [[0, 0], [1, 0], [0.5, 0.866025]]}, "y > sqrt(3)*x - 1e-6", [0.5, 0.288675], 1 / 3, tol=5e-3
    ),
    "half disc": elliptic(
        {"intersection": [{"ball": {"center": [5, 0], "radius": 0.1}}, {"box": [[4, 6], [0, 1]]}]},
        "hypot(x - 5, y) == 0.1",
        [5, 0.05],
        4 / np.pi * np.arctan(0.5),
        tol=4e-3,
    ),
    "hemisphere's cap": elliptic(
        {"ball": {"center": [0, 0, 0], "radius": 3}}, "z >= sqrt(9 - x^2 - y^2)", [0, 0, 0], 0.5, tol=4e-3
    ),
    "float32 cube": elliptic(SINGLE_CUBE, "z >= 0.7", [0.4] * 3, 1 / 6, tol=5e-3),
    "float32 tetrahedron": elliptic(
        {"mesh": {"vertices": TETRAHEDRON, "faces": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]}},
        "x + y + z == 0.6",
        [0.15] * 3,
        1 / 4,
        tol=5e-3,
    ),
    "thin wire": elliptic(ANNULUS, "x^2 + y^2 < 1", [0.5, 0], np.log(4) / np.log(2000), tol=4e-3),
    "thin bar in torsion": elliptic({"box": [[0, 100], [0, 0.01]]}, 0, [50, 0.005], torsion(100, 0.01), f=1, rtol=5e-3),
    "long channel": elliptic({"box": [[0, 1000], UNIT]}, "x", [500, 0.5], 500, samples=10_000),
    "hot far end": elliptic(
        {"box": [UNIT, [0, 4]]}, "x + 1e4*(y == 4)", [0.5, 0.5], 0.5 + 1e4 * hot_top(0.5, 0.5, 1, 4), tol=0.1
    ),
    "electrode, off centre": elliptic(
        DISC,
        "x + 500*(abs(atan2(y, x) - 2) < 2e-4)",
        [0.3, 0.1],
        0.3 + 500 * arc_measure(0.3, 0.1, 1.9998, 2.0002),
        tol=1e-2,
    ),
    "small heater": elliptic(
        DISC, "x", [0.5, 0], 0.5 + np.log(2) / (2 * np.pi), f="(hypot(x, y) < 0.004)/(pi*0.004^2)", tol=2e-2
    ),
    "Coulomb source": elliptic(
        {"ball": {"center": [0, 0, 0], "radius": 1}},
        0,
        [0.5, 0, 0],
        (1 - 0.5**2.5) / 8.75,
        f="(x^2 + y^2 + z^2)^0.25",
        tol=5e-4,
    ),
    "boundary layer": elliptic(DISC, 1, [0.98, 0], special.i0e(49) / special.i0e(50) * np.exp(-1), c=-2500, tol=3e-3),
    "convection": elliptic({"box": [UNIT]}, "x >= 1", [0.9], np.expm1(9) / np.expm1(10), drift=[-10], tol=1e-2),
    "quenched rod": heat([0.01, 1e-3], special.erf(0.01 / (2 * np.sqrt(1e-3))), initial=1, tol=3e-3),
    "hot spot in a long rod": heat(
        [0.1, 0.5],
        0.5 * np.diff(special.erf(np.array([-0.103, -0.097]) / np.sqrt(2))).item() * 100,
        initial="100*(abs(x) < 0.003)",
        interval=[-200, 300],
        tol=2e-2,
    ),
    "switched end": heat(
        [0.05, 1.002], special.erfc(0.05 / (2 * np.sqrt(0.002))), boundary="(x == 0)*(t > 1)", tol=4e-3
    ),
    "micron rod": heat(
        [5e-7, 1e-13],
        np.sum(4 / (np.pi * ODD) * (-1.0) ** (ODD // 2) * np.exp(-0.1 * (np.pi * ODD) ** 2)),
        initial=1,
        interval=[0, 1e-6],
        tol=3e-3,
    ),
    "half heated": heat([0.5, 5], 1 / 16, f="x < 0.5", tol=5e-4),
    "growing data": heat(
        [0, 0.25], np.exp(0.25), initial="exp(x)", boundary="exp(x + t)", interval=[-50, 50], samples=20_000
    ),
    "ruin": passage("x >= 0.1*7", 0.3, lower=-0.3, upper=0.7, horizon=20, tol=4e-3),
    "sloping barrier": passage(
        "x >= 1 + t/3", 1 - stays_below(1 / 3, 1, 2), upper="1 + t/3", horizon=2, method="euler", tol=4e-3
    ),
    "curved barriers": passage(
        "x >= sqrt(1 + t)", 0.5, lower="-sqrt(1 + t)/1", upper="sqrt(1 + t)", horizon=1e6, method="euler", tol=1e-2
    ),
    "far strike": passage("x/100 + 1e3*(x > 4)", 1e3 * stats.norm.sf(4), horizon=1, method="euler", tol=1e-2),
    "switched oscillator": (
        {
            "kind": "ivp",
            "A": [[0, 1], [-1, 0]],
            "f": [0, "t > 1"],
            "y0": [0, 0],
            "at": [4],
            "components": [0],
            "tol": 1e-4,
        },
        1 - np.cos(3),
    ),
    "slow decay": ({"kind": "ivp", "A": [[-1e-9]], "y0": [6e23], "at": [3e9], "rtol": 1e-5}, 6e23 * np.exp(-3)),
    "half loaded string": (
        {"kind": "bvp", "f": "-(t < 0.5)", "interval": UNIT, "boundary": [0, 0], "at": [0.5], "tol": 1e-5},
        1 / 16,
    ),
    "Volterra": ({"kind": "fredholm", "f": 1, "kernel": "s < t", "interval": UNIT, "at": [1], "tol": 1e-3}, np.e),
    "moving step": transport(
        lambda x: 1.0 * (x < 0.37), initial="x < 0.07", flux="0.3*u", interval=UNIT, cells=10, tol=2e-2
    ),
    "spreading step": transport(
        lambda x: stats.norm.sf(x / np.sqrt(0.002)),
        initial="x < 0",
        diffusion=1e-3,
        interval=[-1, 1],
        cells=11,
        tol=1e-2,
    ),
    "smooth Burgers": transport(
        before_the_shock, initial="0.5 + sin(x)/4", flux="u^2/2", interval=[0, 6], cells=12, tol=1e-2
    ),
}

HARD = {
    "inverse root": integral("1/sqrt(x)", [UNIT], 2, tol=1e-2),
    "ridge": integral("x + exp(-((x - y)/1e-8)^2)/(1e-8*sqrt(pi))", [UNIT, UNIT], 1.5, tol=1e-2),
    "peak, by plain samples": integral(
        "x + exp(-r3/1e-8)/(1e-4*sqrt(pi))^3", [UNIT] * 3, 1.5, method="plain", tol=1e-2, define=R2
    ),
    "three digits": elliptic(
        {"polygon": [[0, 0], [1, 0], [0.5, 0.866]]}, "x + (y >= sqrt(3)*x)", [0.5, 0.2887], 5 / 6, tol=1e-2
    ),
    "Python's comparison": elliptic(DISC, lambda x, y: x * x + y * y >= 1, [0.3, 0.2], 1, samples=10_000),
    "electrode, few samples": elliptic(DISC, "y + 1e5*(abs(atan2(y, x)) < 1e-6)", [0, 0], 0.1 / np.pi, samples=100_000),
    "electrode, by subdomains": elliptic(
        DISC, "y + 1e5*(abs(atan2(y, x) - 1) < 1e-5)", [0, 0], 1 / np.pi, method="pdd", tol=0.1
    ),
    "point source": elliptic(
        DISC, "x", [0.5, 0], 0.5 + np.log(2) / (2 * np.pi), f="exp(-(x^2 + y^2)/1e-12)/(pi*1e-12)", tol=1e-2
    ),
    "flash": heat(
        [0, 1], 1 / np.sqrt(2 * np.pi), f="x + 1e12*(abs(x) < 5e-7)*(abs(t - 0.5) < 5e-7)", interval=[-20, 20], tol=1e-2
    ),
    "kick": (
        {"kind": "ivp", "A": [[-1]], "f": ["1e4*(0.5 < t < 0.5001)"], "y0": [1], "at": [1], "tol": 2e-2},
        np.exp(-1) + 1e4 * (np.exp(-0.4999) - np.exp(-0.5)),
    ),
    "point load": (
        {
            "kind": "bvp",
            "f": "1 - 1e4*(abs(t - 0.3) < 5e-5)",
            "interval": UNIT,
            "boundary": [0, 0],
            "at": [0.5],
            "tol": 2e-2,
        },
        0.15 - 0.125,
    ),
    "shock": transport(lambda x: 1.0 * (x < 0.5), initial="x < 0", flux="u^2/2", interval=[-1, 2], cells=30, tol=2e-2),
    "fan": transport(
        lambda x: np.clip(x, 0, 1), initial="x > 0", flux="u^2/2", interval=[-1, 2], cells=50, samples=100_000
    ),
    "needle": transport(
        lambda x: stats.norm.pdf(x),
        initial="1e9*(abs(x) < 5e-10)",
        diffusion=0.5,
        interval=[-2, 2],
        cells=10,
        samples=10_000,
    ),
}
