"""Problems with fluxes, transfers, holes and outsides, whose values come from series, closed forms or finite elements.

Their data are not harmonic, or not smooth, so a wall that is misplaced or has the wrong condition changes the answer.
"""

import numpy as np
import skfem
from scipy import optimize, special
from skfem.helpers import dot, grad

UNIT = [0, 1]
REST = {"flux": 0}
L_SHAPE = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]


def ball(radius, d=2, centre=0, **more):
    return {"ball": {"center": [centre] * d, "radius": radius}, **more}


def elliptic(domain, boundary, at, exact, **keys):
    return {"kind": "elliptic", "domain": domain, "boundary": boundary, "at": at, **keys}, np.array(exact)


def on_the_l(points, transfer):
    """Δu + 1 = 0, with u = 0 on x = 2, a flux of 1 on y = 2, and that transfer to 1/2 on the two inner sides."""
    graded = 1 - np.linspace(1, 0, 41) ** 3
    lines = np.append(graded, 2 - graded[-2::-1])
    mesh = skfem.MeshTri.init_tensor(lines, lines)
    mesh = mesh.remove_elements(mesh.elements_satisfying(lambda x: (x[0] > 1) & (x[1] > 1)))
    basis = skfem.Basis(mesh, skfem.ElementTriP2())
    top = basis.boundary(mesh.facets_satisfying(lambda x: x[1] == 2))
    inner = basis.boundary(mesh.facets_satisfying(lambda x: x.min(axis=0) == 1, boundaries_only=True))
    one = skfem.LinearForm(lambda v, w: v)
    A = skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v))).assemble(basis)
    A += transfer * skfem.BilinearForm(lambda u, v, w: u * v).assemble(inner)
    load = one.assemble(basis) + one.assemble(top) + transfer / 2 * one.assemble(inner)
    u = skfem.solve(*skfem.condense(A, load, D=basis.get_dofs(lambda x: x[0] == 2)))
    return basis.probes(np.array(points, float).T) @ u


def prism(outline):
    """Over the L, from z = 0 to 0.7."""
    caps = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5]]
    sides = [corners for k in range(6) for corners in ([k, (k + 1) % 6, k + 6], [(k + 1) % 6, (k + 1) % 6 + 6, k + 6])]
    vertices = [[x, y, z] for z in (0, 0.7) for x, y in outline]
    return {"mesh": {"vertices": vertices, "faces": caps + [[k + 6 for k in cap] for cap in caps] + sides}}


def ring(radius, sides):
    angles = 2 * np.pi * np.arange(sides) / sides
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def motz(x, y):
    """Its first coefficients, from Li and Lu, Singularities and treatments of elliptic boundary value problems."""
    terms = [401.1624537, 87.6559202, 17.2379151, -8.0712153, 1.4402727, 0.3310549, 0.2754373, -0.0869330]
    r, angle, powers = np.hypot(x, y), np.arctan2(y, x), np.arange(len(terms)) + 0.5
    return np.sum(terms * r**powers * np.cos(powers * angle))


def around_a_wire(r, a, transfer):
    """Δu + 1 = 0 between the radii a and 1, with u = 0 outside and ∂u/∂n = 1 - transfer · u on the wire."""
    slope = (1 - a / 2 - transfer * (1 - a * a) / 4) / (transfer * np.log(a) - 1 / a)
    return (1 - r * r) / 4 + slope * np.log(r)


def half_disc(r, angle):
    """With u = x on the right half of the unit circle and no flux on the left, by a conformal map onto a quadrant."""
    z, t = r * np.exp(1j * angle), np.tan(np.pi / 2 * (np.arange(200_000) + 0.5) / 200_000)
    w = np.sqrt(1j * (1j - z) / (1j + z))  # the right half goes to the imaginary axis, and the left to the real
    data = 2 * t**2 / (1 + t**4)
    kernel = w.real / np.pi * (1 / (w.real**2 + (w.imag - t) ** 2) + 1 / (w.real**2 + (w.imag + t) ** 2))
    return np.mean(data * kernel * (1 + t * t)) * np.pi / 2


ON_L = [[0.5, 0.5], [1, 1], [0, 2], [1.5, 1]]
L_SIDES = [{"part": "edge1", "value": 0}, {"part": "edge4", "flux": 1}]
L_WHERE = [{"where": "x == 2", "value": 0}, {"where": "y == 2", "flux": 1}]
INNER = {"where": "min(x, y) == 1 and nx + ny > 0.5", "transfer": 2, "ambient": 0.5}
TWO_BOXES = {"union": [{"box": [[0, 2], UNIT]}, {"box": [UNIT, [1, 2]]}]}
NOTCHED = {"difference": [{"box": [[0, 2], [0, 2]]}, {"box": [[1, 2], [1, 2]], "name": "notch"}]}
ANNULUS = {"difference": [ball(1), ball(0.2, name="wire")]}
T4 = [{"part": "bottom", "value": 100}, {"part": "left", "flux": 0}, {"transfer": 750, "ambient": 0}]
MOTZ = [{"where": "y == 0 and x < 0", "value": 0}, {"part": "right", "value": 500}, REST]
WIRE = [{"part": "wire", "flux": 1, "transfer": 3}, {"value": 0}]

PROBLEMS = {
    "NAFEMS T4": elliptic({"box": [[0, 0.6], UNIT]}, T4, [[0.6, 0.2]], [18.2538], diffusion=52, tol=0.1),
    "Motz": elliptic({"box": [[-1, 1], UNIT]}, MOTZ, [[0, 0.3], [0.2, 0]], [motz(0, 0.3), motz(0.2, 0)], tol=1),
    "L": elliptic({"polygon": L_SHAPE}, [*L_SIDES, REST], ON_L, on_the_l(ON_L, 0), f=1, tol=4e-2),
    "L with a transfer": elliptic(
        {"polygon": L_SHAPE}, [*L_SIDES, INNER, REST], ON_L, on_the_l(ON_L, 2), f=1, tol=1e-2
    ),
    "L of two boxes": elliptic(TWO_BOXES, [*L_WHERE, REST], ON_L, on_the_l(ON_L, 0), f=1, tol=4e-2),
    "L by a notch": elliptic(
        NOTCHED,
        [{"part": "notch", "transfer": 2, "ambient": 0.5}, *L_WHERE, REST],
        ON_L,
        on_the_l(ON_L, 2),
        f=1,
        tol=1e-2,
    ),
    "concave mesh": elliptic(
        prism(L_SHAPE), [*L_WHERE, INNER, REST], [[*p, 0.3] for p in ON_L[:2]], on_the_l(ON_L[:2], 2), f=1, tol=1.5e-2
    ),
    "annulus": elliptic(
        ANNULUS, WIRE, [[0.5, 0], [0, 0.2]], around_a_wire(np.array([0.5, 0.2]), 0.2, 3), f=1, tol=1e-3
    ),
    "annulus of polygons": elliptic(
        {"polygon": ring(1, 2000), "holes": [ring(0.02, 300)]},
        [{"part": "hole0", "flux": 1}, {"value": 0}],
        [[0.1, 0], [0.02, 0]],
        around_a_wire(np.array([0.1, 0.02]), 0.02, 0),
        f=1,
        tol=2e-3,
    ),
    "half a circle": elliptic(
        ball(1),
        [{"where": "x > 0", "value": "x"}, REST],
        [[-0.5, 0.2]],
        [half_disc(np.hypot(0.5, 0.2), np.arctan2(0.2, -0.5))],
        tol=2e-3,
    ),
    "screened ball": elliptic(
        ball(1, 3),
        [{"flux": 1}],
        [[0, 0, 0], [0, 1, 0]],
        np.array([2, np.sinh(2)]) / (2 * np.cosh(2) - np.sinh(2)) + 0.5,
        c=-4,
        f=2,
        tol=4e-3,
    ),
    "ball in five dimensions": elliptic(
        ball(1, 5), [{"transfer": 2, "ambient": 1}], [[0.5, 0, 0, 0, 0]], [1 + 0.1 + 0.075], f=1, tol=1e-3
    ),
    "box in five dimensions": elliptic(
        {"box": [UNIT] * 5},
        [{"part": "x5-", "value": 1}, {"part": "x5+", "flux": 2}, REST],
        [[0.1, 0.5, 0.9, 0, 0.8]],
        [1 + 3 * 0.8 - 0.32],
        f=1,
        tol=2e-2,
    ),
    "rod": elliptic(
        {"box": [UNIT]},
        [{"part": "left", "flux": 1}, {"transfer": 3}],
        [0, 0.5],
        [1.5 + 2 / 3, 0.875 + 2 / 3],
        f=1,
        tol=1e-2,
    ),
    "drift": elliptic(
        {"box": [UNIT, [0, 0.5]]},
        [{"part": "left", "value": 0}, {"part": "right", "flux": 3, "transfer": 2}, REST],
        [[0.5, 0.25], [1, 0]],
        3 * np.log([1.5, 2]) / (1 + 2 * np.log(2)),
        diffusion="1 + x",
        drift=[1, 0],
        tol=1.5e-2,
    ),
    "outside a ball": elliptic(
        {"outside": ball(1, 3)}, "1 + z", [[0, 0, 2], [30, 0, 0]], [3 - 1 + 0.25, 3 - 2 / 30], far=3, tol=3e-3
    ),
    "outside a disc": elliptic({"outside": ball(1)}, "x > 0", [[2, 0]], [0.5 + 2 / np.pi * np.arctan(0.5)], tol=3e-3),
    "charge outside": elliptic({"outside": ball(1, 3)}, 0, [[2, 0, 0]], [1 / 8], f="(x^2 + y^2 + z^2)^-2", tol=3e-3),
    "charge outside an insulator": elliptic(
        {"outside": ball(1, 3)}, [REST], [[2, 0, 0]], [3 / 8], f="(x^2 + y^2 + z^2)^-2", tol=1e-2
    ),
    "screened outside": elliptic({"outside": ball(1)}, 1, [[2, 0]], [special.k0(2) / special.k0(1)], c=-1, tol=3e-3),
    "cooled sphere": elliptic(
        {"outside": ball(1, 3)}, [{"transfer": 2, "ambient": 1}], [[0, 1, 0], [3, 0, 0]], [2 / 3, 2 / 9], tol=3e-3
    ),
    "flow past a sphere": elliptic({"outside": ball(1, 3)}, [{"flux": "-nx"}], [[1, 0, 0]], [0.5], tol=1e-2),
}


def fin(x, y, length, thickness, mu):
    """u = 1 at x = 0, no flux at y = 0 or at the tip, and that transfer on top; by its series in y."""
    brackets = np.pi * np.arange(20)[:, None] + [0, np.pi / 2 - 1e-9]
    k = np.array([optimize.brentq(lambda k: k * np.tan(k) - mu * thickness, *pair) for pair in brackets]) / thickness
    weights = 4 * np.sin(k * thickness) / (2 * k * thickness + np.sin(2 * k * thickness))
    return np.sum(
        weights * np.cos(k * y) * np.exp(-k * x) * (1 + np.exp(-2 * k * (length - x))) / (1 + np.exp(-2 * k * length))
    )


FIN = [{"part": "left", "value": 1}, {"part": "top", "transfer": 0.25}, REST]
PROBLEMS["thin fin"] = elliptic(
    {"box": [UNIT, [0, 0.04]]}, FIN, [[0.4, 0.04]], [fin(0.4, 0.04, 1, 0.04, 0.25)], tol=4e-3
)
