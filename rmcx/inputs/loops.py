"""Joins the loose curves of a drawing into closed loops, whatever their order and their directions."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rmcx.arrays import Array
from rmcx.errors import InputError

_ROUNDING = 1e-9  # of the extent: ends that are nearer are one
WIDEST_GAP = 1e-4  # of the extent, between ends that meet nothing else. An arc's ends come from rounded angles
_SHARES = (0.25, 0.5, 0.75)  # of their lengths, at which two curves are compared


def _merged(ends: Array, which: Array, reach: float) -> Array:
    """Of those ends, each moves onto the first that is connected to it by steps within the `reach`."""
    pairs = which[KDTree(ends[which]).query_pairs(reach, output_type="ndarray")].T
    groups = connected_components(coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(ends),) * 2))[1]
    return ends[np.unique(groups, return_index=True)[1][groups]]


def _with_ends(curves: Sequence[Array], ends: Array) -> list[Array]:
    """Without those that are left with no length."""
    joined = [np.vstack([ends[2 * k], curve[1:-1], ends[2 * k + 1]]) for k, curve in enumerate(curves)]
    return [curve for curve in joined if np.ptp(curve, axis=0).any()]


def _ends_of(curves: Sequence[Array]) -> Array:
    return np.concatenate([curve[[0, -1]] for curve in curves])


def _without_repeats(curves: list[Array], reach: float) -> list[Array]:
    """A curve that is drawn twice counts once."""
    lines = shapely.normalize([shapely.linestrings(curve) for curve in curves])
    marks = [
        shapely.get_coordinates(shapely.line_interpolate_point(lines, share, normalized=True)) for share in _SHARES
    ]
    pairs = KDTree(np.hstack([*marks, shapely.bounds(lines)])).query_pairs(reach, p=np.inf, output_type="ndarray")
    repeats = set(pairs[:, 1].tolist())
    return [curve for number, curve in enumerate(curves) if number not in repeats]


def _is_closed(curve: Array) -> bool:
    return bool((curve[0] == curve[-1]).all())


def _chained(curves: list[Array]) -> list[Array]:
    lines = [shapely.linestrings(curve) for curve in curves if not _is_closed(curve)]
    chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))) if lines else []
    return [*filter(_is_closed, curves), *map(shapely.get_coordinates, chains)]


def _with_marks(rings: list[Array], chains: list[Array], reach: float) -> list[Array]:
    """Open `chains` must lie on the rings, whose parts they only mark. The rings get vertices at their ends."""
    lines = [shapely.linestrings(ring) for ring in rings]
    tree, ends = shapely.STRtree(lines), _ends_of(chains)
    uses = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    for number in np.argsort(uses[2][uses[1].ravel()], kind="stable"):  # a loose end says more than a branch
        chain = chains[number // 2]
        probes = shapely.points(np.vstack([chain, (chain[1:] + chain[:-1]) / 2]))
        if len(np.unique(tree.query(probes, "dwithin", reach)[0])) < len(probes):
            x, y = ends[number]
            raise InputError(f"its curves end or branch at ({x:.8g}, {y:.8g}), but must make closed loops.")
    return list(map(shapely.get_coordinates, shapely.snap(lines, shapely.multipoints(ends), reach)))


def closed_loops(curves: list[Array]) -> tuple[list[Array], float]:
    """Also the widest gap that was closed, beyond rounding."""
    extent, ends = np.ptp(np.concatenate(curves), axis=0).max(), _ends_of(curves)
    if not (curves := _with_ends(curves, _merged(ends, np.arange(len(ends)), _ROUNDING * extent))):
        raise InputError("has no curve with a length.")
    curves = _without_repeats(curves, _ROUNDING * extent)
    _, nodes, uses = np.unique(ends := _ends_of(curves), axis=0, return_inverse=True, return_counts=True)
    moved = _merged(ends, np.flatnonzero(uses[nodes.ravel()] == 1), WIDEST_GAP * extent)
    chains = _chained(_with_ends(curves, moved))
    rings, loose = list(filter(_is_closed, chains)), [chain for chain in chains if not _is_closed(chain)]
    if loose:
        rings = _with_marks(rings, loose, WIDEST_GAP * extent)
    return rings, float(np.linalg.norm(moved - ends, axis=1).max())
