"""Problems with several materials or conductors, and their reference values. `k` is the contrast."""

import numpy as np


def box(*sides):
    return {"box": [list(side) for side in sides]}


def ball(radius, *center, **more):
    return {"ball": {"center": list(center), "radius": radius}, **more}


def layered_wall(k, d=2):
    """Three layers, between a fixed temperature and convection."""
    across = [(0, 1)] * (d - 1)
    flow = 1 / (0.3 + 0.4 / k + 0.3 + 1 / 5)
    return {
        "kind": "elliptic",
        "domain": box((0, 1), *across),
        "materials": [{"name": "core", "domain": box((0.3, 0.7), *across), "conductivity": k}],
        "boundary": [{"part": "x-", "value": 1}, {"part": "x+", "transfer": 5, "ambient": 0}] + [{"flux": 0}] * (d > 1),
        "at": [[0.5] * d, [0.85] + [0.4] * (d - 1)],
        "exact": f"1 - {flow}*(min(x, 0.3) + (min(max(x, 0.3), 0.7) - 0.3)/{k} + max(x - 0.7, 0))",
        "totals": {
            "loss": {"flow": "x+", "exact": flow},
            "supply": {"flow": "x-", "exact": -flow},
            "core": {"mean": "core", "exact": 1 - flow * (0.3 + 0.2 / k)},
        },
    }


def coated(k, d=2):
    """A pipe or a sphere, with the conductivity k from the radius 1 to 1.5, and 1 from there to 2."""
    origin, area = [0] * d, 2 * np.pi * (d - 1)
    potential = np.log if d == 2 else lambda r: -1 / r
    inner, outer = (potential(1.5) - potential(1)) / k, potential(2) - potential(1.5)
    flow, of_r = area / (inner + outer), "log({})" if d == 2 else "(-1/{})"
    drop = f"({of_r.format('min(r, 1.5)')} - {potential(1)})/{k} + {of_r.format('max(r, 1.5)')} - {potential(1.5)}"
    return {
        "kind": "elliptic",
        "define": {"r": "sqrt(x^2 + y^2)" if d == 2 else "sqrt(x^2 + y^2 + z^2)"},
        "domain": {"difference": [ball(2, *origin, name="skin"), ball(1, *origin, name="bore")]},
        "materials": [{"name": "wall", "domain": ball(1.5, *origin), "conductivity": k}],
        "boundary": [{"part": "bore", "value": 1}, {"part": "skin", "value": 0}],
        "at": [[1.25, *origin[1:]]],
        "exact": f"1 - {flow / area}*({drop})",
        "totals": {"loss": {"flow": "skin", "exact": flow}},
    }


def disc_in_field(k):
    """Of radius 1/2, in the field of u = x."""
    u = f"x*(1 + {(1 - k) / (1 + k)}*min(1, 0.25/max(x^2 + y^2, 1e-9)))"
    return {
        "kind": "elliptic",
        "domain": box((-1, 1), (-1, 1)),
        "materials": [{"domain": ball(0.5, 0, 0), "conductivity": k}],
        "boundary": u,
        "at": [[0.7, 0.2]],
        "exact": u,
    }


def shaft():
    """Prandtl's stress function in a square. Twice its integral is the torsion constant."""
    odd = np.arange(1, 200, 2)
    constant = 1 / 3 - 64 / np.pi**5 * np.sum(np.tanh(odd * np.pi / 2) / odd**5)
    return {
        "kind": "elliptic",
        "domain": box((0, 1), (0, 1)),
        "f": 2,
        "boundary": 0,
        "totals": {"half": {"mean": "domain", "exact": constant / 2}, "side": {"flow": "top", "exact": 0.5}},
    }


class FiniteElements:
    """Quadratic elements on the unit square. `k`, `f` and `c` are functions of x and y, which jump on grid lines only.

    `sides` has, by name, a value, or a pair (transfer, flux) with the ambient 0. A `hole` is a function too.
    """

    def __init__(self, k, sides, f=lambda x, y: 0, c=lambda x, y: 0, hole=None, cells=80):
        import skfem
        from skfem.helpers import dot, grad

        on = {"left": (0, 0), "right": (0, 1), "bottom": (1, 0), "top": (1, 1)}
        mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
        if hole:
            mesh = mesh.remove_elements(mesh.elements_satisfying(lambda p: hole(*p)))
        mesh = mesh.with_boundaries({name: lambda p, at=at: np.isclose(p[at[0]], at[1]) for name, at in on.items()})
        self.basis = basis = skfem.Basis(mesh, skfem.ElementTriP2())
        matrix = skfem.BilinearForm(lambda u, v, w: k(*w.x) * dot(grad(u), grad(v)) - c(*w.x) * u * v).assemble(basis)
        load = skfem.LinearForm(lambda v, w: f(*w.x) * v).assemble(basis)
        self._walls, fixed, u = {}, {}, basis.zeros()
        for name, given in sides.items():
            if isinstance(given, tuple):
                side = basis.boundary(name)
                mass = skfem.BilinearForm(lambda u, v, w: u * v).assemble(side)
                self._walls[name] = given[0] * mass, given[1] * mass @ np.ones(basis.N)
                matrix, load = matrix + self._walls[name][0], load + self._walls[name][1]
            else:
                fixed[name] = basis.get_dofs(name).all()
                u[fixed[name]] = given
        held = np.concatenate([np.empty(0, int), *fixed.values()])
        self.u = skfem.solve(*skfem.condense(matrix, load, x=u, D=np.unique(held)))
        self._reactions = {name: (load - matrix @ self.u)[own].sum() for name, own in fixed.items()}

    def at(self, points):
        return self.basis.probes(np.array(points, float).T) @ self.u

    def flow(self, name):
        if name in self._reactions:
            return self._reactions[name]
        transfer, flux = self._walls[name]
        return float(np.sum(transfer @ self.u - flux))

    def mean(self, where):
        weights = self.basis.dx * where(*np.asarray(self.basis.global_coordinates()))
        return float(np.sum(weights * np.asarray(self.basis.interpolate(self.u))) / weights.sum())


def within(left, right, bottom, top):
    return lambda x, y: (left < x) & (x < right) & (bottom < y) & (y < top)


def polygon(*corners):
    return {"polygon": [list(corner) for corner in corners]}


def _against(reference, problem, flows=(), **means):
    """The problem with the `reference`'s values as its exact ones. A mean is (what it is over, its indicator)."""
    values = reference.at(problem["at"])
    exact = " + ".join(f"{u}*(x == {x})*(y == {y})" for u, (x, y) in zip(values, problem["at"], strict=True))
    totals = {name: {"flow": name, "exact": reference.flow(name)} for name in flows}
    totals |= {name: {"mean": over, "exact": reference.mean(where)} for name, (over, where) in means.items()}
    return {"kind": "elliptic", "domain": box((0, 1), (0, 1)), "exact": exact, "totals": totals} | problem


def chip():
    """A source in a good conductor, on a layer that meets two sides, under convection."""
    in_chip, in_layer = within(0.3, 0.6, 0.5, 0.7), within(0, 1, 0.3, 0.5)
    reference = FiniteElements(
        lambda x, y: 1 + 9 * in_chip(x, y) + 3 * in_layer(x, y),
        {"bottom": 0, "top": (4, 0), "left": (0, 1)},
        f=lambda x, y: 30 * in_chip(x, y),
    )
    problem = {
        "materials": [
            {"name": "chip", "domain": box((0.3, 0.6), (0.5, 0.7)), "conductivity": 10, "f": 30},
            {"name": "layer", "domain": box((-1, 2), (0.3, 0.5)), "conductivity": 4},
        ],
        "boundary": [
            {"part": "bottom", "value": 0},
            {"part": "top", "transfer": 4, "ambient": 0},
            {"part": "left", "flux": 1},
            {"flux": 0},
        ],
        "at": [[0.45, 0.6], [0.3, 0.5], [0, 0.5], [0, 1]],
    }
    return _against(reference, problem, ["bottom", "top", "left"], chip=("chip", in_chip))


def bracket():
    """An L, as a polygon, with a poor inclusion at its inner corner, and a good one within that which absorbs."""
    in_core, in_corner = within(0.3, 0.4, 0.3, 0.4), within(0.2, 0.7, 0.2, 0.7)
    reference = FiniteElements(
        lambda x, y: np.where(in_core(x, y), 5, np.where(in_corner(x, y), 0.2, 1)),
        {"top": 1, "right": 0},
        c=lambda x, y: -20 * in_core(x, y),
        hole=within(0.5, 2, 0.5, 2),
        cells=160,
    )
    problem = {
        "domain": polygon((0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)),
        "materials": [
            {"domain": polygon((0.3, 0.3), (0.4, 0.3), (0.4, 0.4), (0.3, 0.4)), "conductivity": 5, "c": -20},
            {"name": "corner", "domain": box((0.2, 0.7), (0.2, 0.7)), "conductivity": 0.2},
        ],
        "boundary": [{"part": "edge4", "value": 1}, {"part": "edge1", "value": 0}, {"flux": 0}],
        "at": [[0.35, 0.35], [0.45, 0.6]],
    }
    problem = _against(reference, problem, corner=("corner", lambda x, y: in_corner(x, y) & ~in_core(x, y)))
    flows = {"hot": ("edge4", "top"), "cold": ("edge1", "right")}
    problem["totals"] |= {name: {"flow": own, "exact": reference.flow(side)} for name, (own, side) in flows.items()}
    return problem


def graded():
    """Conductivities that vary, on both sides of a jump, with a source that varies."""
    is_right = within(0.5, 1, 0, 1)
    reference = FiniteElements(
        lambda x, y: np.where(is_right(x, y), 4 + 6 * y, np.exp(-x - y)),
        {"left": 1, "right": (3, 0)},
        f=lambda x, y: 4 * x * y,
    )
    problem = {
        "conductivity": "exp(-x - y)",
        "f": "4*x*y",
        "materials": [{"domain": box((0.5, 1), (0, 1)), "conductivity": "4 + 6*y"}],
        "boundary": [{"part": "left", "value": 1}, {"part": "right", "transfer": 3, "ambient": 0}, {"flux": 0}],
        "at": [[0.3, 0.7], [0.8, 0.2]],
    }
    return _against(reference, problem, ["left", "right"], all=("domain", within(0, 1, 0, 1)))


def checkerboard(k):
    """Its effective conductivity is the geometric mean (Keller, Dykhne). At the centre, u is singular."""
    return {
        "kind": "elliptic",
        "domain": box((0, 1), (0, 1)),
        "materials": [{"domain": box(side, side), "conductivity": k} for side in ((0, 0.5), (0.5, 1))],
        "boundary": [{"part": "left", "value": 1}, {"part": "right", "value": 0}, {"flux": 0}],
        "totals": {"through": {"flow": "right", "exact": k**0.5}},
    }


def sphere_in_space(k):
    """A ball with the value 1, in a coat out to the radius 2, with 0 at infinity."""
    flow = 1 / (0.5 / k + 0.5)
    return {
        "kind": "elliptic",
        "domain": {"outside": ball(1, 0, 0, 0)},
        "materials": [{"domain": ball(2, 0, 0, 0), "conductivity": k}],
        "boundary": 1,
        "at": [[3, 0, 0]],
        "exact": flow / 3,
        "totals": {"supply": {"flow": "boundary", "exact": -4 * np.pi * flow}},
    }


def wall_of_meshes(k):
    """The layered wall in space, turned about the z axis, with its domain and its core as meshes."""
    import trimesh

    turn = trimesh.transformations.rotation_matrix(0.6, [0, 0, 1])

    def solid(low, high):
        mesh = trimesh.creation.box(bounds=[[low, 0, 0], [high, 1, 1]]).apply_transform(turn)
        return {"mesh": {"vertices": mesh.vertices.tolist(), "faces": mesh.faces.tolist()}}

    wall, s = layered_wall(k, 3), f"({turn[0, 0]}*x + {turn[1, 0]}*y)"
    return wall | {
        "domain": solid(0, 1),
        "materials": [{"name": "core", "domain": solid(0.3, 0.7), "conductivity": k}],
        "boundary": [
            {"where": f"{s} < 1e-9", "value": 1},
            {"where": f"{s} > 1 - 1e-9", "transfer": 5, "ambient": 0},
            {"flux": 0},
        ],
        "at": (np.array(wall["at"]) @ turn[:3, :3].T).tolist(),
        "exact": wall["exact"].replace("(x", f"({s}"),
        "totals": {"core": wall["totals"]["core"]},
    }


def two_spheres(distance):
    """Of radius 1, by the series of images."""
    beta = np.arccosh(distance / 2)
    terms = np.sinh(beta) / np.sinh(beta * np.arange(1, int(40 / beta) + 2))
    own, mutual = terms[::2].sum(), -terms[1::2].sum()
    conductors = {"a": ball(1, 0, 0, 0), "b": ball(1, 0.6 * distance, 0.8 * distance, 0)}
    return {"kind": "capacitance", "conductors": conductors, "exact": [[own, mutual], [mutual, own]]}
