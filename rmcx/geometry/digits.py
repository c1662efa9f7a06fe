"""How exactly the vertices of a polygon or a mesh were written down."""

import numpy as np

from rmcx.arrays import Array

ROUNDED = 1e-5  # of the extent: an error in the last of about six digits
PERHAPS_ROUNDED = 1e-3  # the same for three digits, which may also be meant as they stand
_SINGLE_PLACES = 2  # last places, that a float32 may have lost in the program that wrote it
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


def _last_places(sizes: Array) -> tuple[Array, Array]:
    """Of positive numbers: the worth of the first digit, and that of the last, which is 0 if there are too many."""
    leading, last = 10.0 ** np.floor(np.log10(sizes)), np.zeros(len(sizes))
    for digits in range(_MOST_DIGITS - 1, 0, -1):
        units = sizes / leading * 10 ** (digits - 1)
        fits = np.abs(units - np.round(units)) <= 8 * np.finfo(float).eps * units
        last[fits] = leading[fits] * 10.0 ** (1 - digits)
    return leading, last


def coordinate_errors(points: Array) -> Array:
    """How far each coordinate may be from what was meant.

    The format is the coarsest that holds them all, with a fixed number of decimals or of significant digits. Among
    numbers with more digits, one that has about six still counts as rounded.
    """
    sizes, which = np.unique(np.abs(points), return_inverse=True)
    leading, last = _last_places(np.where(sizes > 0, sizes, sizes.max()))
    last = np.minimum(last, 1.0)
    has_most = last / leading <= (last / leading).min() * (1 + 1e-9)
    in_format = np.minimum(leading * (last / leading).min() * (sizes > 0), last[has_most].max())
    errors = np.maximum(in_format, last.min()) / 2
    errors = np.maximum(errors, np.where(last / 2 <= ROUNDED * np.ptp(points, axis=0).max(), last / 2, 0) * (sizes > 0))
    with np.errstate(over="ignore"):
        if (sizes.astype(np.float32) == sizes).all() and (sizes % 1).any():
            errors = np.maximum(errors, _SINGLE_PLACES * np.spacing(np.float32(sizes.max())))
    return errors[which].reshape(points.shape)
