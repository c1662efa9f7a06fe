"""Control variates for walk on stars around small holes: the fundamental solution Φ, with its pole in each.

Near a small hole with a flux, such as a well, u goes like ln r in the plane and like r^(2 - d) in space, which no
polynomial follows. Φ is harmonic in the domain, so a step v from x has these terms with the mean 0:

    to a sphere,  Φ(x + v) - Φ(x);       on a star,  ∇Φ(x) · (v + its push), as in `controls`.
"""

import re
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.compiling.vector_math import exp, log
from rmcx.estimators.elliptic.boundaries.conditions import Conditions

_SMALL = 0.1  # of the domain's extent: polynomials do well enough around a wider hole
_MOST = 32  # holes, since each costs every step a logarithm
_MOST_DIMENSIONS = 3  # in more, walks hardly ever find a small hole


class Holes(NamedTuple):
    """A point within each, and its width."""

    centres: Array
    widths: Array


NO_HOLES = Holes(np.empty((0, 0)), np.empty(0))


def small_holes(conditions: Conditions) -> Holes:
    """The shapes that are cut out of the domain, and the holes of its polygons, as far as they are not insulated."""
    pieces, domain = conditions.pieces, conditions.pieces.domain
    if not 1 < domain.dimension <= _MOST_DIMENSIONS or not conditions.has_flux:
        return NO_HOLES
    groups: list[Array] = []
    for number, (primitive, is_cut_out) in enumerate(domain.primitives):
        own, sides = np.flatnonzero(pieces.owners == number), primitive.sides() if primitive.form == "polygon" else {}
        groups += [own] if is_cut_out else [own[which] for name, which in sides.items() if re.match("hole", name)]
    is_insulated = np.array([each.condition == "flux" and each.flux.constant == 0 for each in conditions.entries])
    is_active = np.isin(np.arange(len(pieces.rows)), conditions.probes.pieces[~is_insulated[conditions.held]])
    low, high = (side.points for side in pieces.ranges)
    boxes = np.array([(low[own].min(axis=0), high[own].max(axis=0)) for own in groups if is_active[own].any()])
    if not len(boxes):
        return NO_HOLES
    centres, widths = boxes.mean(axis=1), np.ptp(boxes, axis=1).max(axis=1)
    kept = np.flatnonzero((widths < _SMALL * domain.extent) & (domain.locate(centres, 0)[0] < 0))
    kept = kept[np.argsort(widths[kept], kind="stable")[:_MOST]]
    return Holes(centres[kept], widths[kept])


@kernel
def add_poles(p: Rows, v: Rows, spread: Row, weight: Row, poles: Rows, controls: Rows) -> None:
    """For steps v from p, of which those to a sphere have a `spread`. Φ is ln r, or -1/r."""
    last = len(p) - 1
    in_space = 1.0 * (last == 2)
    for pole in range(len(poles)):
        out, a, b, c = controls[pole], poles[pole, 0], poles[pole, 1], poles[pole, last]
        for w in range(widely(len(weight))):
            x, y, z = p[0, w] - a, p[1, w] - b, (p[last, w] - c) * in_space
            vx, vy, vz = v[0, w], v[1, w], v[last, w] * in_space
            before, after = x * x + y * y + z * z, (x + vx) * (x + vx) + (y + vy) * (y + vy) + (z + vz) * (z + vz)
            slope, growth = (x * vx + y * vy + z * vz) / before, 0.5 * log(after / before)
            change = slope if spread[w] == 0 else 1 - exp(-growth) if last == 2 else growth
            out[w] += weight[w] * (change / np.sqrt(before) if last == 2 else change)
