"""Integrals over infinite, reversed and dependent limits and over domains, with closed forms or SciPy's values."""

import numpy as np
from scipy import integrate, special

UNIT, LINE = [0, 1], ["-inf", "inf"]


def squares(d):
    return " + ".join(f"x{k + 1}^2" for k in range(d))


def ball(d, radius=1, center=0):
    return {"ball": {"center": [center] * d, "radius": radius}}


def keister(d):
    radial = integrate.quad(lambda r: np.cos(r) * np.exp(-r * r) * r ** (d - 1), 0, 30, limit=200)[0]
    exact = 2 * np.pi ** (d / 2) / special.gamma(d / 2) * radial
    return f"cos(sqrt({squares(d)}))*exp(-({squares(d)}))", {"space": d}, exact


# f, the domain, and the value.
CONVERGENT = {
    "Keister 5": keister(5),
    "Keister 25": keister(25),
    "Gauss": ("exp(-x^2)", LINE, np.sqrt(np.pi)),
    "Cauchy": ("1/(1 + x^2)", ["-inf", 1], 3 * np.pi / 4),
    "a slow tail": ("x^-1.5", [1, np.inf], 2),
    "Debye": ("x^4*exp(x)/(exp(x) - 1)^2", [0, "inf"], 4 * np.pi**4 / 15),
    "a high power": ("x^60*exp(-x)", [0, "inf"], special.gamma(61)),
    "far away": ("exp(-(x - 1000)^2)", LINE, np.sqrt(np.pi)),
    "a tiny scale": ("exp(-1e9*x)", [0, "inf"], 1e-9),
    "a huge scale": ("exp(-x/1e7)", [0, "inf"], 1e7),
    "Bessel": ("k0(x)*j0(x)", [0, "inf"], special.ellipk(0.5) / np.sqrt(2)),
    "reversed": ("x^2", [2, -1], -3),
    "from infinity": ("exp(-x)*y", [["inf", 0], UNIT], -0.5),
    "limits that cross": ("1 + y", [[0, 2], [1, "x"]], 1 / 3),
    "a simplex": ("x*y*z", [UNIT, [0, "1 - x"], [0, "1 - x - y"]], 1 / 720),
    "a wedge": ("exp(-y)*x", [[0, "inf"], ["x", "inf"]], 1),
    "a ball": ("x^2", ball(3, 2, 1), 4 * np.pi / 3 * 8 * (1 + 4 / 5)),
    "a ball in 20": (1, ball(20), np.pi**10 / special.gamma(11)),
    "an L": ("x*y", {"polygon": [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]}, 7 / 4),
    "a ring": ("1/(x^2 + y^2)", {"difference": [ball(2, 2), ball(2)]}, 2 * np.pi * np.log(2)),
    "outside a ball": ("(x^2 + y^2 + z^2)^-3", {"outside": ball(3)}, 4 * np.pi / 3),
    "a correlated Gaussian": ("exp(-(x^2 - 1.8*x*y + y^2)/2)", {"space": 2}, 2 * np.pi / np.sqrt(0.19)),
    "a ridge": ("exp(-(x^2 - 1.98*x*y + y^2)/2)", {"space": 2}, 2 * np.pi / np.sqrt(1 - 0.99**2)),
    "equal limits": ("x", [1, 1], 0),
    "two bells": ("exp(-(x - 30)^2 - y^2) + exp(-x^2 - (y + 50)^2)", {"space": 2}, 2 * np.pi),
}
DIVERGENT = {
    "1/x": ("1/x", UNIT),
    "a pole inside": ("1/(x - 0.3)^2", UNIT),
    "a harmonic tail": ("1/(1 + x)", [0, "inf"]),
    "a constant": (1, [0, "inf"]),
    "sinc": ("sin(x)/x", [0, "inf"]),
    "1/r^2 in the plane": ("1/(x^2 + y^2)", ball(2)),
    "along a circle": ("1/abs(x^2 + y^2 - 0.5)", [UNIT, UNIT]),
    "1/r^3 in space": ("(x^2 + y^2 + z^2)^-1.5", {"outside": ball(3)}),
}
