"""Distances in small polygons, against Shapely's."""

import numpy as np
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from rmcx.geometry.domains import faceted
from rmcx.geometry.faceted import FewEdges


@settings(max_examples=30)
@given(st.lists(st.floats(0.3, 1), min_size=3, max_size=12), st.booleans())
def test_every_edge_is_tried(radii, has_hole):
    angles = 2 * np.pi * np.arange(len(radii)) / len(radii)
    outer = np.column_stack([np.cos(angles), np.sin(angles)]) * np.c_[radii]
    rings = [outer, 0.3 * outer][: 1 + has_hole]
    domain = faceted("polygon", np.concatenate([np.stack([ring, np.roll(ring, -1, 0)], 1) for ring in rings]))
    position, distance = np.random.default_rng(0).uniform(-1, 1, (2, 40)), np.empty(40)
    position[1, : len(outer)] = outer[:, 1]  # level with the vertices
    shape = domain.quickened().shape
    shape.measure(position, distance, 40)
    polygon, points = shapely.Polygon(outer, rings[1:]), shapely.points(position.T)
    signs = np.where(shapely.contains(polygon, points), 1, -1)
    assert isinstance(shape, FewEdges)
    assert np.allclose(distance, signs * shapely.distance(polygon.boundary, points), atol=1e-12)
