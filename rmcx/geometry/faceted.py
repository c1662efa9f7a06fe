"""The shape of a polygon or a closed mesh."""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.errors import InputError
from rmcx.geometry import cell_queries
from rmcx.geometry.cells import MAX_DEPTH, Cells
from rmcx.geometry.facets import A, B
from rmcx.geometry.shapes import Shape

_NEVER_ZERO = 1e-300  # an edge may have no length
_STACK = (8 * MAX_DEPTH + 1, 5)  # for the children of a cell at every depth


@dataclass(frozen=True)
class Faceted(Shape):
    """Its queries go through a quadtree or an octree. Far from the boundary, that gives only lower bounds."""

    cells: Cells

    @property
    def facets(self) -> Rows:
        return self.cells.facets

    @property
    def is_exact(self) -> bool:
        return False

    def measure(self, position: Rows, distance: Row, n: int) -> None:
        cell_queries.find_sides(self.cells, position, cell_queries.search(self.cells, position, distance, n), distance)

    def measure_inside(self, position: Rows, distance: Row, n: int) -> None:
        if (lane := cell_queries.search(self.cells, position, distance, n).first_beyond_tree) is not None:
            place = ", ".join(f"{x:.6g}" for x in position[: self.cells.d, lane])
            problem = f"a walk has leaked out, to ({place}), and might never end. The limit is the domain's bounds."
            raise InputError(f"{problem} Look for facets with next to no area, or set a thicker shell.", ("domain",))

    def project(self, points: Rows) -> None:
        count = points.shape[1]
        nearest = cell_queries.search(self.cells, points, np.empty(count), count).facets
        if count and nearest.min() < 0:
            cell_queries.search_whole_tree(self.cells, points, nearest, np.empty(_STACK))
        cell_queries.move_onto(self.facets, nearest, points, self.cells.d)


class Sheet(Faceted):
    """Triangles that enclose nothing, so that every point is outside."""

    def measure(self, position: Rows, distance: Row, n: int) -> None:
        cell_queries.search(self.cells, position, distance, n)
        distance[:n] *= -1


@kernel
def _measure_edges(edges: Rows, position: Rows, distance: Row, n: int) -> None:
    """`distance` has the least square so far. Its sign turns with each edge that passes to the right of the point."""
    x, y = position[0], position[1]
    for w in range(widely(n)):
        distance[w] = -np.inf
    for edge in range(len(edges)):
        ax, ay, by = edges[edge, A], edges[edge, A + 1], edges[edge, B + 1]
        ex, ey = edges[edge, B] - ax, by - ay
        inverse = 1 / (ex * ex + ey * ey + _NEVER_ZERO)
        for w in range(n):
            px, py, so_far = x[w] - ax, y[w] - ay, distance[w]
            t = min(max((px * ex + py * ey) * inverse, 0.0), 1.0)
            dx, dy = px - t * ex, py - t * ey
            is_crossed = ((ay > y[w]) != (by > y[w])) & ((ex * py > ey * px) == (ey > 0))
            distance[w] = np.copysign(min(dx * dx + dy * dy, abs(so_far)), -so_far if is_crossed else so_far)
    for w in range(n):
        distance[w] = np.copysign(np.sqrt(abs(distance[w])), distance[w])


class FewEdges(Faceted):
    """A polygon for which trying each edge on all lanes at once is quicker than asking the tree."""

    @property
    def is_exact(self) -> bool:
        return True

    def measure(self, position: Rows, distance: Row, n: int) -> None:
        _measure_edges(self.facets, position, distance, n)

    def measure_inside(self, position: Rows, distance: Row, n: int) -> None:
        self.measure(position, distance, n)
