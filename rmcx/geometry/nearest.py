"""Kernels for the closest points of single pieces of a boundary, and for the nearest among a set of them.

Plates and spheres are few, and are listed. Facets are in a bounding volume hierarchy.

A search lowers each lane's `best` distance, and notes the piece. But a piece that is `deferred` may count only in
places, which a kernel cannot tell. Each of those that is near enough goes into a column (lane, piece, distance) of
`pairs` instead. A search goes on from `count` columns, and returns their new number, even if `pairs` had no room.
"""

import numpy as np

from rmcx.arrays import Flags, Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.geometry.facets import NORMAL, closest, point_at, squared_distance
from rmcx.geometry.hierarchies import COUNT, FIRST, Hierarchy, Stack, field, is_small, push_children, squared_gap
from rmcx.geometry.pieces import AXIS, FACET, KIND, PLATE, SIGN


@inline
def note(deferred: Flags, w: int, piece: int, value: float, best: Row, chosen: Indices, pairs: Rows, count: int) -> int:
    """Of a piece whose value is below the best."""
    if not deferred[piece]:
        best[w], chosen[w] = value, piece
    elif count < pairs.shape[1]:
        pairs[0, count], pairs[1, count], pairs[2, count] = w, piece, value
    return count + deferred[piece]


@inline
def note_row(is_deferred: bool, piece: int, values: Row, best: Row, chosen: Indices, pairs: Rows, count: int) -> int:
    """As `note`, for the values of one piece in all lanes, and without a branch on any of them."""
    for w in range(0 if is_deferred else len(best)):
        chosen[w] += (piece - chosen[w]) * (values[w] < best[w])
        best[w] = min(best[w], values[w])
    for w in range(len(best) if is_deferred else 0):
        if count < pairs.shape[1]:
            pairs[0, count], pairs[1, count], pairs[2, count] = w, piece, values[w]
        count += values[w] < best[w]
    return count


@kernel
def search_list(
    pieces: Rows, listed: Indices, deferred: Flags, points: Rows, best: Row, nearest: Indices, pairs: Rows, spare: Row
) -> int:
    """A sphere is all that is a radius away from a point, and a plate all that is 0 away from a box."""
    count, d = 0, len(points)
    for piece in listed:
        row = pieces[piece]
        is_plate = row[KIND] == PLATE
        for k in range(d):
            x, low, high = points[k], row[k], row[d + k] if is_plate else row[k]
            for w in range(len(best)):
                gap = x[w] - min(max(x[w], low), high)
                spare[w] = (spare[w] if k else 0.0) + gap * gap
        radius = 0.0 if is_plate else row[d]
        for w in range(len(best)):
            spare[w] = abs(np.sqrt(spare[w]) - radius)
        count = note_row(deferred[piece], piece, spare, best, nearest, pairs, count)
    return count


@kernel
def search_hierarchy(
    pieces: Rows,
    tree: Hierarchy,
    deferred: Flags,
    points: Rows,
    roughly: bool,
    slack: float,
    best: Row,
    nearest: Indices,
    pairs: Rows,
    count: int,
    stack: Stack,
) -> int:
    """If `roughly`, the distance to a small node may stand for its pieces, with the piece -1. With a `slack` below 1, a
    piece may be taken although another is nearer by that factor.
    """
    nodes, d = tree.nodes, tree.d
    for w in range(len(best)):
        p, top = point_at(points, w, d), 1
        stack.nodes[0], stack.keys[0] = 0, 0.0
        while top:
            top -= 1
            node, square = stack.nodes[top], stack.keys[top]
            within = best[w] * slack if nearest[w] >= 0 else best[w]
            if not square < within * within:
                continue
            first, items = int(field(nodes, node, FIRST)), int(field(nodes, node, COUNT))
            if roughly and is_small(nodes, node, square):
                best[w], nearest[w] = np.sqrt(square), -1
            elif items < 0:
                for child in range(len(stack.children)):
                    stack.children[child] = squared_gap(nodes[first], child, p)
                top = push_children(stack, top, first, within * within)
            else:
                for entry in range(first, first + items):
                    piece = tree.items[entry]
                    distance = np.sqrt(squared_distance(p, closest(pieces, piece, p, d)))
                    if distance < best[w]:
                        count = note(deferred, w, piece, distance, best, nearest, pairs, count)
    return count


@kernel
def closest_on_listed(pieces: Rows, which: Indices, points: Rows, closest: Rows, normals: Rows, distance: Row) -> None:
    """For the lanes whose piece is a plate or a sphere."""
    d = len(normals)
    for w in range(len(which)):
        row, square = pieces[which[w]], 0.0
        if which[w] < 0 or row[KIND] == FACET:
            continue
        is_plate = row[KIND] == PLATE
        for k in range(d):
            closest[k, w] = min(max(points[k, w], row[k]), row[d + k]) if is_plate else row[k]
            normals[k, w] = row[SIGN] if row[AXIS] == k else 0.0
            square += (points[k, w] - closest[k, w]) * (points[k, w] - closest[k, w])
        r = np.sqrt(square)
        for k in range(0 if is_plate else d):
            outward = (points[k, w] - row[k]) / r if r > 0 else 1.0 * (k == 0)
            closest[k, w], normals[k, w] = row[k] + row[d] * outward, row[SIGN] * outward
        distance[w] = r if is_plate else abs(r - row[d])


@kernel
def closest_on_facets(pieces: Rows, which: Indices, points: Rows, out: Rows, normals: Rows, distance: Row) -> None:
    """For the lanes whose piece is a facet."""
    d = len(normals)
    for w in range(len(which)):
        if which[w] >= 0 and pieces[which[w], KIND] == FACET:
            p = point_at(points, w, d)
            point = closest(pieces, which[w], p, d)
            for k in range(d):
                out[k, w], normals[k, w] = point[k], pieces[which[w], NORMAL + k]
            distance[w] = np.sqrt(squared_distance(p, point))
