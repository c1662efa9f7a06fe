"""The accelerated distance against brute force, and polygons as people make them."""

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

from rmcx import InputError
from rmcx.geometry import composites, domains
from rmcx.geometry.meshes import mesh
from rmcx.geometry.polygons import polygon

SQUARE = np.array([[0.0, 0], [2, 0], [2, 2], [0, 2]])


def distance_to_ring(ring, points):
    edge, offset = np.roll(ring, -1, axis=0) - ring, points[:, None] - ring
    t = np.clip(np.sum(offset * edge, axis=2) / np.sum(edge**2, axis=1), 0, 1)
    return np.linalg.norm(offset - t[..., None] * edge, axis=2).min(axis=1)


def assert_located(domain, points, signed, scale=1.0):
    found, closest = domain.locate(points)
    np.testing.assert_allclose(found, signed, atol=1e-7 * scale)
    np.testing.assert_allclose(np.linalg.norm(closest - points, axis=1), np.abs(signed), atol=1e-7 * scale)
    assert np.all(np.abs(domain.locate(points, 0)[0]) <= np.abs(signed) + 1e-7 * scale), "a walk must not overshoot"


@given(st.integers(0, 2**32), st.integers(3, 300), st.sampled_from([1e-4, 1, 1e6]), st.sampled_from([0, 1e4]))
def test_polygon_distance_is_that_of_brute_force(seed, corners, scale, shift):
    rng = np.random.default_rng(seed)
    angle = 2 * np.pi * (np.arange(corners) + 0.4 * rng.random(corners)) / corners
    ring = scale * (shift + rng.uniform(0.2, 1, (corners, 1)) * np.column_stack([np.cos(angle), np.sin(angle)]))
    ring = ring[:: rng.choice([-1, 1])]
    near = ring[rng.integers(corners, size=50)] + scale * 1e-4 * rng.standard_normal((50, 2))
    points = np.concatenate([scale * (shift + rng.uniform(-2, 2, (100, 2))), near])
    sign = np.where(Path(ring).contains_points(points), 1, -1)
    assert_located(polygon(ring, []), points, sign * distance_to_ring(ring, points), scale)


@given(st.integers(0, 2**32), st.integers(0, 2))
def test_mesh_distance_is_that_of_brute_force(seed, refinement):
    rng = np.random.default_rng(seed)
    sphere = trimesh.creation.icosphere(refinement)
    vertices = sphere.vertices * rng.uniform(0.5, 1, (len(sphere.vertices), 1))
    near = vertices[rng.integers(len(vertices), size=10)] + 1e-3 * rng.standard_normal((10, 3))
    points, corners = np.concatenate([rng.uniform(-1.2, 1.2, (20, 3)), near]), vertices[sphere.faces]
    signed = []
    for point in points:
        closest = trimesh.triangles.closest_point(corners, np.tile(point, (len(corners), 1)))
        weights = np.linalg.solve(corners.transpose(0, 2, 1), np.tile(point, (len(corners), 1))[..., None])[..., 0]
        inside = ((weights >= 0).all(axis=1) & (weights.sum(axis=1) < 1)).any()  # the surface is star-shaped
        signed.append(np.linalg.norm(closest - point, axis=1).min() * (1 if inside else -1))
    assert_located(mesh(vertices, rng.permuted(sphere.faces, axis=1)), points, np.array(signed))


def test_hemisphere():
    half = composites.intersection([domains.ball(np.zeros(3), 1), domains.box(np.array([[-2, 2], [-2, 2], [0, 2]]))])
    points = np.array([[0, 0, 0.1], [0, 0, 0.8], [0, 0, -0.5], [0, 0, 3]])
    assert_located(half, points, np.array([0.1, 0.2, -0.5, -2]))


def test_a_closing_vertex_collinear_vertices_and_a_hole():
    outer = np.array([[0.0, 0], [1, 0], [2, 0], [2, 2], [2, 2], [0, 2], [0, 0]])
    points = np.array([[0.1, 1], [0.4, 1], [1, 1]])
    assert_located(polygon(outer, [0.5 + SQUARE / 2]), points, np.array([0.1, 0.1, -0.5]))


@pytest.mark.parametrize(
    ("outer", "holes", "message"),
    [
        (SQUARE[[0, 2, 1, 3]], [], r"crosses.*\(0, 0\) to \(2, 2\)"),
        (SQUARE, [SQUARE + 1], "crosses"),
        (np.array([[0.0, 0], [3, 0], [2, 0], [2, 2]]), [], "runs along itself"),
        (SQUARE, [np.array([[0.0, 0.5], [1, 1], [0, 1.5], [-1, 1]])], "outside the polygon"),
        (SQUARE, [0.2 + 0.8 * SQUARE, 0.5 + SQUARE / 4], "in another hole"),
        (SQUARE, [SQUARE + 5], "outside the polygon"),
        (SQUARE * [1, 0], [], "three vertices"),
    ],
)
def test_bad_polygons_are_refused(outer, holes, message):
    with pytest.raises(InputError, match=message):
        polygon(outer, holes)
