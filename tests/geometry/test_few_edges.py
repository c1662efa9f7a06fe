"""Distances in small polygons, against Shapely's. They run in the interpreter."""

from types import SimpleNamespace

import numpy as np
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from rmcx.compiling.jit import building
from rmcx.geometry.domains import faceted
from rmcx.geometry.few_edges import measuring


@settings(max_examples=30)
@given(st.lists(st.floats(0.3, 1), min_size=3, max_size=12), st.booleans(), st.booleans())
def test_every_edge_is_tried(radii, signed, has_hole):
    angles = 2 * np.pi * np.arange(len(radii)) / len(radii)
    outer = np.column_stack([np.cos(angles), np.sin(angles)]) * np.c_[radii]
    rings = [outer, 0.3 * outer][: 1 + has_hole]
    domain = faceted("polygon", np.concatenate([np.stack([ring, np.roll(ring, -1, 0)], 1) for ring in rings]))
    table = np.vstack([np.random.default_rng(0).uniform(-1, 1, (2, 40)), np.zeros(40)])
    table[1, : len(outer)] = outer[:, 1]  # level with the vertices
    token = building.set(None)
    measuring("polygon", None, 2, signed=signed).run(
        None, SimpleNamespace(shape=domain.quickened().shape), table, 0, 40
    )
    building.reset(token)
    polygon, points = shapely.Polygon(outer, rings[1:]), shapely.points(table[:2].T)
    signs = np.where(shapely.contains(polygon, points) | (not signed), 1, -1)
    assert np.allclose(table[2], signs * shapely.distance(polygon.boundary, points), atol=1e-12)
