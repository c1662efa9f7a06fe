"""Where a condition such as x > 0 cuts through a piece, so that it absorbs on one side and reflects on the other.

A condition changes only where one of its switches is 0. So a switch g, whose slope along the piece is at most L, keeps
the junction at least |g|/L away. The slopes are measured at the probes.
"""

from collections.abc import Sequence

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.boundaries.entries import Entry, arguments
from rmcx.expressions.functions import Function
from rmcx.expressions.switches import switches_of
from rmcx.geometry.pieces import SIGN, SPHERE, Pieces

_STEP = 1e-6  # of the domain's size, for differences
_MARGIN = 1.6  # on a slope that varies, and for a way along a sphere in place of its chord
_LEVEL = 1e-4  # of a slope: what is left of it along a piece on which the switch is constant
_TIED = 10  # in errors of a point, times the slope across the piece


def deciding_entries(entries: Sequence[Entry]) -> list[Entry]:
    """Those whose `where` chooses between absorbing and reflecting."""
    return [
        entry
        for number, entry in enumerate(entries)
        if entry.where.constant is None and any(later.absorbs != entry.absorbs for later in entries[number:])
    ]


def _gradients(switch: Function, pieces: Pieces) -> tuple[Array, Array]:
    """The values at all probes, and the gradients. Of two one-sided slopes the smaller counts, in case of a jump."""
    probes, d = pieces.all_probes, pieces.domain.dimension
    step = _STEP * pieces.domain.size + pieces.nudge
    rows = pieces.rows[probes.pieces]
    turning = np.divide(rows[:, SIGN], rows[:, d], out=np.zeros(len(rows)), where=pieces.of_kind(SPHERE)[probes.pieces])
    values, gradients = switch.unchecked(*arguments(switch, probes)), np.empty_like(probes.points)
    for axis, shift in enumerate(step * np.eye(d)):
        slopes = []
        for side in (1, -1):
            points, normals = probes.points + side * shift, probes.normals + side * np.outer(turning, shift)
            moved = switch.unchecked(*arguments(switch, probes._replace(points=points, normals=normals)))
            slopes.append(np.nan_to_num(side * (moved - values) / step, nan=np.inf, posinf=np.inf, neginf=-np.inf))
        gradients[:, axis] = np.where(np.abs(slopes[0]) < np.abs(slopes[1]), *slopes)
    return values, np.where(np.isfinite(gradients), gradients, 0.0)


def _slopes(switch: Function, pieces: Pieces) -> Array:
    """L for each piece; 0 where the switch has no zero, or is 0 all over."""
    probes, domain = pieces.all_probes, pieces.domain
    with np.errstate(invalid="ignore"):
        values, gradients = _gradients(switch, pieces)
    across = np.sum(gradients * probes.normals, axis=1)
    along = np.linalg.norm(gradients - across[:, None] * probes.normals, axis=1)

    def largest(of_probes: Array) -> Array:
        of_pieces = np.full(len(pieces.rows), -np.inf)
        np.fmax.at(of_pieces, probes.pieces, of_probes)
        return of_pieces

    slope, steepness, size = (np.maximum(largest(each), 0) for each in (along, np.abs(across), np.abs(values)))
    is_tied = size <= _TIED * (domain.resolution + domain.vertex_error) * steepness
    is_even = (-largest(-along) >= (1 - _LEVEL) * slope) & ~pieces.of_kind(SPHERE)
    slope = np.where(is_even, 1 + _LEVEL, _MARGIN) * slope
    may_vanish = -largest(-np.abs(values)) <= 2 * slope * pieces.radii
    return np.where(may_vanish & ~is_tied, slope, 0.0)


def switches_and_slopes(entries: Sequence[Entry], pieces: Pieces) -> tuple[list[Function], Array]:
    """The switches that cut some piece, and a row of their slopes for each piece."""
    switches, slopes = [], [np.empty((len(pieces.rows), 0))]
    for entry in deciding_entries(entries):
        for switch in switches_of(entry.where):
            if (own := _slopes(switch, pieces) * entry.pieces).any():
                switches.append(switch)
                slopes.append(own[:, None])
    return switches, np.hstack(slopes)
