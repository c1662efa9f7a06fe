"""A boundary's pieces as a kernel gets them: sorted into those that may absorb and those that may reflect."""

from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.geometry import ridges
from rmcx.geometry.facets import NORMAL, A
from rmcx.geometry.pieces import FACET, PLATE, SPHERE, Pieces, corners_of
from rmcx.geometry.queries import has_creases
from rmcx.geometry.trees import Forest

# The roots. Plates and spheres are in a list, and the facets of the same set in the tree that follows it.
ABSORBING, WALLS, RIDGES = 0, 2, 4


class Outfit(NamedTuple):
    """`pieces` has the ridges after the pieces. `labels` has a row per piece, which only the conditions understand."""

    pieces: Array
    nodes: Array
    items: Array
    labels: Array
    nudge: float
    shape: Any  # the domain's, if pieces are boundary only in places


class Layout(NamedTuple):
    """What a kernel is compiled for. It goes in as a plain tuple."""

    has_plates: bool
    has_spheres: bool
    has_facets: bool
    is_composite: bool
    is_convex: bool


def _is_convex(pieces: Pieces, found: ridges.Ridges) -> bool:
    if len(found.rows) or pieces.is_inverted.any() or has_creases(pieces.domain.form):
        return False
    for number in np.unique(pieces.owners[pieces.of_kind(FACET)]):  # a mesh may be several convex bodies
        facets = pieces.rows[pieces.owners == number]
        offsets = facets[:, A : A + 3] - facets[:, A : A + 3].mean(axis=0)
        if (np.sum(offsets * facets[:, NORMAL : NORMAL + 3], axis=1) < 0).any():
            return False
    return True


def outfit(pieces: Pieces, absorbs: Array, reflects: Array, labels: Array) -> tuple[Outfit, Layout]:
    """`absorbs` and `reflects` say which pieces do so anywhere."""
    d, forest, is_facet = pieces.domain.dimension, Forest(RIDGES + 2), pieces.of_kind(FACET)
    has_area = ~is_facet | pieces.rows[:, NORMAL : NORMAL + 3].any(axis=1)
    for root, chosen in ((ABSORBING, absorbs & has_area), (WALLS, reflects & has_area)):
        forest.add_list(root, np.flatnonzero(chosen & ~is_facet))
        if len(items := np.flatnonzero(chosen & is_facet)):
            forest.add_tree(root + 1, items, corners_of(pieces.rows[items], d))
    rows, is_convex = pieces.rows[:0], True
    if reflects.any():
        found = ridges.ridges_of(pieces)
        rows, is_convex = found.rows[(reflects | ~has_area)[found.pieces].all(axis=1)], _is_convex(pieces, found)
        normals = np.stack([rows[:, column : column + 3] for column in (NORMAL, ridges.OTHER_NORMAL)], axis=1)
        items = len(pieces.rows) + np.arange(len(rows))
        forest.add_list(RIDGES, np.flatnonzero(reflects & pieces.is_inverted & ~is_facet))
        forest.add_tree(RIDGES + 1, items, corners_of(rows, 2), normals, rows[:, ridges.BEND])
    is_composite = len(pieces.domain.primitives) > 1
    plates, spheres, facets = (bool(pieces.of_kind(kind).any()) for kind in (PLATE, SPHERE, FACET))
    layout = Layout(plates, spheres, facets, is_composite, is_convex)
    shape = pieces.domain.shape if is_composite else 0.0
    arrays = np.concatenate([pieces.rows, rows]), forest.nodes, forest.items, np.ascontiguousarray(labels, float)
    return Outfit(*arrays, pieces.nudge, shape), layout
