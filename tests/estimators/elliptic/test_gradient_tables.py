import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from rmcx.estimators.elliptic.gradient_tables import GradientTable, reader_of


@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_look_up_is_linear_interpolation_and_goes_on_beyond_the_grid(d):
    rng, counts, bounds = np.random.default_rng(0), (4, 3, 5)[:d], np.array([[0, 1], [-2, 1], [5, 7]])[:d]
    values = rng.integers(-16, 16, (*counts, d)) / 8  # these need no rounding
    axes = [np.linspace(*side, count) for side, count in zip(bounds, counts, strict=True)]
    points = rng.uniform(bounds[:, 0] - 0.2, bounds[:, 1] + 0.2, (100, d))
    expected = RegularGridInterpolator(axes, values, bounds_error=False, fill_value=None)(points)

    gradient, table = np.empty((d, len(points))), GradientTable.on_grid(values, bounds)
    reader_of(table)(np.ascontiguousarray(points.T), gradient, len(points))
    np.testing.assert_allclose(gradient.T, expected, atol=1e-5)


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_rounding_in_the_plane_leaves_a_few_millionths_of_the_variance(precision, scale):
    def field(points):
        return scale * np.exp(3 * points) * np.sin(2 * points[:, ::-1])

    points, gradient = np.random.default_rng(0).uniform(-1, 1, (1003, 2)), np.empty((2, 1003), precision)
    table = GradientTable.of(field, np.array([[-1, 1], [-1, 1]]))
    reader_of(table)(np.array(points.T, precision, order="C"), gradient, len(points))
    assert np.sum((gradient.T - field(points)) ** 2) < 5e-6 * np.sum(field(points) ** 2)
