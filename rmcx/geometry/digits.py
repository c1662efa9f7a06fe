"""How exactly the vertices of a polygon or a mesh were written down."""

import numpy as np

from rmcx.arrays import Array

_MOST_DIGITS = 14  # with more, a number is as good as a float64
_ENOUGH = 10_000  # coordinates, to tell the format of a file


def last_digit_error(vertices: Array) -> float:
    """Half a unit of the last place, in the decimal or float32 format that holds them all; 0 for whole numbers."""
    values = np.unique(np.abs(vertices.ravel()[:: 1 + vertices.size // _ENOUGH]))
    values, largest = values[values > 0], float(np.abs(vertices).max())
    if not (values % 1).any():
        return 0.0
    with np.errstate(over="ignore"):
        is_single = bool((values.astype(np.float32) == values).all())
    as_single = float(np.spacing(np.float32(largest))) / 2 if is_single else 0.0
    leading, spare = 10.0 ** np.floor(np.log10(values)), 8 * np.finfo(float).eps
    for digits in range(1, _MOST_DIGITS):
        units = values / leading * 10 ** (digits - 1)
        needs_more = ~np.isclose(units, np.round(units), rtol=spare, atol=0)
        if not needs_more.any():  # the values that are left are those with the most digits
            return max(as_single, float(leading.max()) * 10.0 ** (1 - digits) / 2)
        values, leading = values[needs_more], leading[needs_more]
    return as_single
