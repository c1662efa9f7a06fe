from types import SimpleNamespace

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from rmcx.estimators.elliptic.gradient_tables import GradientTable, looking_up


@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_look_up_is_linear_interpolation_and_goes_on_beyond_the_grid(d):
    rng, counts, bounds = np.random.default_rng(0), (4, 3, 5)[:d], np.array([[0, 1], [-2, 1], [5, 7]])[:d]
    values = rng.standard_normal((*counts, d))
    axes = [np.linspace(*side, count) for side, count in zip(bounds, counts, strict=True)]
    points = rng.uniform(bounds[:, 0] - 0.2, bounds[:, 1] + 0.2, (100, d))
    expected = RegularGridInterpolator(axes, values, bounds_error=False, fill_value=None)(points)

    given = SimpleNamespace(table=GradientTable.on_grid(values, bounds))
    look_up = looking_up(d, d, 2 * d)
    lanes = np.concatenate([points.T, np.zeros((d + look_up.spare_rows, len(points)))])
    for move in look_up.moves:
        for lane in range(len(points)):
            move(None, given, lanes, lane)
    np.testing.assert_allclose(lanes[d : 2 * d].T, expected, atol=1e-5)
