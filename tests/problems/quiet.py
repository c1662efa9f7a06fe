"""Problems for sorted and shared walks, each with a closed form. Most have a kink, a jump or a source."""

import numpy as np

UNIT = {"box": [[0, 1], [0, 1]]}
DISC = {"ball": {"center": [0, 0], "radius": 1}}
WAVE = "exp(x)*cos(y)"


def series(terms, count=40):
    return " + ".join(terms(n) for n in range(1, 2 * count, 2))


def elliptic(domain, boundary, exact, at, **keys):
    return {"kind": "elliptic", "domain": domain, "boundary": boundary, "exact": exact, "at": at, **keys}


# The upper half of the circle is hot.
HALF_HOT = elliptic(DISC, "y > 0", "1/2 + atan2(2*y, 1 - x^2 - y^2)/pi", [[0.5, 0.2]])
# Saint-Venant's torsion of an equilateral triangle.
TORSION = elliptic(
    {"polygon": [[2, 0], [-1, 3**0.5], [-1, -(3**0.5)]]},
    0,
    "(x + 1)*((x - 2)^2 - 3*y^2)/12",
    [[0.3, 0.2]],
    f=1,
)
SCREENED = elliptic(UNIT, "sin(3*x)*y^2", "sin(3*x)*y^2", [[0.4, 0.6]], c=-3, f="(12*y^2 - 2)*sin(3*x)")
CUBE = elliptic({"box": [[0, 1]] * 3}, "z == 1", 1 / 6, [[0.5] * 3])
SPHERE_SOURCE = elliptic(
    {"ball": {"center": [0, 0, 0], "radius": 1}},
    0,
    "(1 - (x^2 + y^2 + z^2)^2)/20",
    [[0.3, 0.2, 0.1]],
    f="x^2 + y^2 + z^2",
)
MIXED = elliptic(UNIT, [{"part": ["left", "right"], "value": WAVE}, {"flux": "-ny*exp(x)*sin(y)"}], WAVE, [[0.4, 0.3]])
ROBIN = MIXED | {"boundary": [MIXED["boundary"][0], MIXED["boundary"][1] | {"transfer": 2, "ambient": WAVE}]}
# The chance to leave a strip on the right, against a drift: it has a layer, and c, f and the shape all matter.
LAYER = elliptic(UNIT, "expm1(4*x)/expm1(4) + x*y", "expm1(4*x)/expm1(4) + x*y", [[0.7, 0.4]], drift=[-4, 0], f="4*y")
SWIRL = elliptic(DISC, "y > 0", None, [[0.5, 0.2]], drift=["-2*y", "2*x"])
COOLING_ROD = {
    "kind": "parabolic",
    "domain": {"box": [[0, 1]]},
    "boundary": 0,
    "initial": 1,
    "at": [0.3],
    "times": [0.05],
    "exact": series(lambda n: f"{4 / (n * np.pi)}*sin({n}*pi*x)*exp(-{(n * np.pi) ** 2}*t)", 5),
}
INSULATED_ROD = COOLING_ROD | {
    "domain": {"box": [[0, 0.5]]},
    "boundary": [{"part": "left", "value": 0}, {"flux": 0}],
}
# Two touching balls of radius 1.
TWO_BALLS = {
    "kind": "capacitance",
    "domain": {"union": [{"ball": {"center": [x, 0, 0], "radius": 1}} for x in (-1, 1)]},
    "exact": 2 * np.log(2),
}
