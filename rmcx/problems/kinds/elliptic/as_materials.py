"""The `materials` that a conductivity with jumps stands for, as far as its regions are boxes and balls."""

import numpy as np

from rmcx.arrays import Array, Flags
from rmcx.expressions.functions import Function
from rmcx.geometry.domains import Domain

_MOST_VALUES = 8
_SEGMENTS, _HALVINGS = 400, 45
_FITS = 1e-7  # of the domain's extent
_DIGITS = 9  # decimals, in units of that extent: fewer than the halvings give


def _written(numbers: Array, extent: float) -> str:
    rounded = np.round(numbers, _DIGITS - int(np.ceil(np.log10(extent)))) + 0.0
    return f"[{', '.join(f'{x:.8g}' for x in rounded)}]"


def _edge(function: Function, levels: list[float], inside: Array, outside: Array) -> Array:
    """Points between those two sets of rows at which the function leaves the `levels`."""
    rng = np.random.default_rng(0)
    start, end = (points[rng.integers(len(points), size=_SEGMENTS)] for points in (inside, outside))
    for _ in range(_HALVINGS):
        middle = (start + end) / 2
        is_inside = np.isin(function.unchecked(*middle.T), levels)[:, None]
        start, end = np.where(is_inside, middle, start), np.where(is_inside, end, middle)
    return start


def _ball(edge: Array, points: Array, extent: float) -> tuple[str, Flags] | None:
    origin = edge.mean(axis=0)
    moved = edge - origin
    fit = np.linalg.lstsq(np.column_stack([2 * moved, np.ones(len(edge))]), np.sum(moved**2, axis=1))[0]
    centre = origin + fit[:-1]
    radii = np.linalg.norm(edge - centre, axis=1)
    if edge.shape[1] == 1 or np.ptp(radii) > _FITS * extent:
        return None
    text = f"{{ball: {{center: {_written(centre, extent)}, radius: {_written(radii[:1], extent)[1:-1]}}}}}"
    return text, np.linalg.norm(points - centre, axis=1) < radii[0]


def _box(edge: Array, inside: Array, points: Array, domain: Domain) -> tuple[str, Flags]:
    """A side on which no point of the edge lies is the domain's."""
    both = np.concatenate([edge, inside])
    sides = np.column_stack([both.min(axis=0), both.max(axis=0)])
    is_met = (np.abs(edge[:, :, None] - sides) < _FITS * domain.extent).sum(axis=0) > 1
    sides = np.where(is_met, sides, domain.bounds)
    text = f"{{box: [{', '.join(_written(side, domain.extent) for side in sides)}]}}"
    return text, np.all((sides[:, 0] <= points) & (points <= sides[:, 1]), axis=1)


def _shape(function: Function, domain: Domain, points: Array, level: float, listed: list[float]) -> str | None:
    """One that holds the points with that `level`, and otherwise only those of materials that are `listed` before."""
    found = function.unchecked(*points.T)
    for levels in ([level], [level, *listed]):
        inside = np.isin(found, levels)
        edge = _edge(function, levels, points[inside], points[~inside])
        for text, holds in filter(
            None, (_ball(edge, points, domain.extent), _box(edge, points[inside], points, domain))
        ):
            if (holds == (found == level))[~np.isin(found, listed)].all():
                return text
    return None


def as_materials(function: Function, domain: Domain, points: Array, sides: tuple[float, float]) -> str:
    """In YAML, on one line. `sides` are the values at one jump, which stand in if the regions cannot be told."""
    levels, counts = np.unique(function.unchecked(*points.T), return_counts=True)
    left = levels[np.argsort(counts)].tolist()
    listed: list[float] = []
    entries: list[str] = []
    while 1 < len(left) <= _MOST_VALUES:
        shapes = ((level, _shape(function, domain, points, level, listed)) for level in left)
        if not (found := next((each for each in shapes if each[1]), None)):
            break
        left.remove(found[0])
        listed, entries = [*listed, found[0]], [*entries, f"{{domain: {found[1]}, conductivity: {found[0]:.8g}}}"]
    if len(left) > 1 or not entries:
        left, entries = [sides[0]], [f"{{domain: SHAPE, conductivity: {sides[1]:.6g}}}"]
    return f"conductivity: {left[0]:.8g}, and materials: [{', '.join(entries)}]"
