"""Dirichlet-Neumann junctions within a piece of the boundary, as where x > 0 makes them: a Lipschitz distance bound.

A condition changes only where one of its switches is 0. So a switch g, whose slope along the piece is at most L, keeps
the junction at least |g|/L away. The slopes are measured at the probes.

Switches are left out on a piece that is surely of one kind. Walk on stars would otherwise take thousands of tiny steps
around their zeros.
"""

from collections.abc import Sequence

import numpy as np

from rmcx.arrays import Array, Flags
from rmcx.estimators.elliptic.boundaries.entries import Entry, arguments
from rmcx.expressions.bounds import enclose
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


def _truth_on_pieces(where: Function, pieces: Pieces) -> tuple[Flags, Flags]:
    """On which pieces it is true all over, and on which false.

    Interval bounds show that. The probes must agree, since bounds do not take a comparison up to rounding.
    """
    count, probes = len(pieces.rows), pieces.all_probes
    if where.constant is not None or not where.program:
        return np.full(count, bool(where.constant)), np.full(count, where.constant == 0)
    least, greatest = pieces.ranges
    bounds = enclose(where, arguments(where, least).T, arguments(where, greatest).T)
    holds = where.unchecked(*arguments(where, probes)) != 0
    ever_holds = np.isin(np.arange(count), probes.pieces[holds])
    ever_fails = np.isin(np.arange(count), probes.pieces[~holds])
    return ((bounds.low > 0) | (bounds.high < 0)) & ~ever_fails, (bounds.low == 0) & (bounds.high == 0) & ~ever_holds


def _gradients(switch: Function, pieces: Pieces) -> tuple[Array, Array]:
    """The values at all probes, and the gradients. Of two one-sided slopes the smaller counts, in case of a jump."""
    probes, d = pieces.all_probes, pieces.domain.dimension
    step = _STEP * pieces.domain.size + pieces.epsilon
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


def _mixed_by_formulas(entries: Sequence[Entry], pieces: Pieces) -> Flags:
    """Which pieces may have both a Dirichlet condition and another."""
    is_open = np.ones(len(pieces.rows), bool)
    may_absorb, may_reflect = np.zeros((2, len(pieces.rows)), bool)
    for entry in entries:
        is_true, is_false = _truth_on_pieces(entry.where, pieces)
        may_hold = entry.pieces & is_open & ~is_false
        may_absorb |= may_hold & entry.absorbs
        may_reflect |= may_hold & (not entry.absorbs)
        is_open &= ~(entry.pieces & is_true)
    return may_absorb & may_reflect


def switches_and_slopes(entries: Sequence[Entry], pieces: Pieces) -> tuple[list[Function], Array]:
    """The switches that cut some piece, and a row of their slopes for each piece."""
    switches, slopes = [], [np.empty((len(pieces.rows), 0))]
    deciding = deciding_entries(entries)
    may_be_mixed = _mixed_by_formulas(entries, pieces) if deciding else False
    for entry in deciding:
        for switch in switches_of(entry.where):
            if (own := _slopes(switch, pieces) * (entry.pieces & may_be_mixed)).any():
                switches.append(switch)
                slopes.append(own[:, None])
    return switches, np.hstack(slopes)
