"""Problems in several materials that have closed forms. `k` is the contrast, which may be below 1."""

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
