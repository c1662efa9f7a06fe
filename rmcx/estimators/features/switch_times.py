"""The times at which a formula jumps, by bisection down to neighbouring floats.

Interval bounds say where a comparison, a staircase or a modulus of t may change, so no window is too short to be
found. A Python function has no bounds, and is sampled on a grid.
"""

from collections.abc import Callable, Iterator

import numpy as np

from rmcx.arrays import Array
from rmcx.expressions.algebra import Writer
from rmcx.expressions.bounds import enclose
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import COMPARISONS, Step, Value

MOST_CELLS = 50_000  # that are followed at once
_FEW = 1e-3  # of those
_HALVINGS = 120  # enough for a jump at 1e-20 of the span, or at 0
_GRID = 4096  # cells, for a Python function
_KEPT_SHARE = 0.7  # of a cell's change, in one of its halves: a smooth function has half there

_STAIRS = (*COMPARISONS, "sign", "floor", "ceil")
JUMPING = (*_STAIRS, "%", "mod", "atan2", "arctan2")


class TooMany(Exception):
    """The formula switches more often than can be followed."""


def _jumping_parts(function: Function) -> Iterator[Function]:
    """Those of its steps that may jump and depend on t alone. Each is scaled so that it jumps by 1 or more."""
    assert function.program
    writer, parts = Writer(), []

    def apply(index: int, step: Step, operands: list[Value | None]) -> Value | None:
        known = [operand for operand in operands if operand is not None]
        if len(known) < len(operands):
            return None
        value = writer.apply(step.operation, *known)
        if step.operation in JUMPING:
            unit = 1.0 if step.operation in _STAIRS else known[-1] if step.operation in ("%", "mod") else 2 * np.pi
            parts.append(writer.apply("/", value, unit))
        return value

    variables: dict[str, Value | None] = {name: "v_t" if name == "t" else None for name in function.variables}
    function.program.run(variables, float, apply)  # type: ignore[arg-type]
    return (writer.function("", ("t",), part) for part in parts)


def _bisected(cells: Array, may_jump: Callable[[Array, Array], Array]) -> Array:
    """`may_jump(halves, their parents)` picks the halves to go on with. A cell is a column (low, high)."""
    finished = []
    for _ in range(_HALVINGS):
        middle = cells.mean(axis=0)
        is_least = (middle <= cells[0]) | (middle >= cells[1])
        finished.append(cells[:, is_least])
        cells, middle = cells[:, ~is_least], middle[~is_least]
        if not cells.size:
            break
        halves = np.hstack([[cells[0], middle], [middle, cells[1]]])
        cells = halves[:, may_jump(halves, np.tile(cells, 2))]
        if cells.shape[1] > MOST_CELLS:
            raise TooMany
    return np.hstack([*finished, cells])


def _of_part(part: Function, span: Array) -> Array:
    def jumps_in(cells: Array) -> Array:
        return np.abs(np.diff(part.unchecked(cells), axis=0)[0]) > 0.5

    def may_jump(halves: Array, parents: Array) -> Array:
        low, high = enclose(part, *halves[..., None])
        if np.sum(is_open := high - low > 0.5) <= MOST_CELLS:
            return is_open
        does_jump = jumps_in(halves)  # the bounds stay open beside a tangent, where next to nothing happens
        return does_jump if np.sum(does_jump) < _FEW * MOST_CELLS else is_open

    cells = _bisected(span[:, None], may_jump)
    return cells[:, jumps_in(cells)]


def _of_samples(signal: Callable[[Array], Array], span: Array) -> Array:
    def change(cells: Array) -> Array:
        return np.abs(signal(cells[1]) - signal(cells[0]))

    grid = np.linspace(span[0], span[1], _GRID + 1)
    values = signal(grid)
    least = 1e-9 * np.abs(values[np.isfinite(values)]).max(initial=0)  # a smaller change may be rounding

    def may_jump(halves: Array, parents: Array) -> Array:
        return change(halves) > np.maximum(_KEPT_SHARE * change(parents), least)

    cells = _bisected(np.array([grid[:-1], grid[1:]]), may_jump)
    return cells[:, np.isfinite(change(cells))]


def at_state(function: Function, state: Array) -> Callable[[Array], Array]:
    """As a function of t alone, with a row for each of its values."""
    return lambda t: np.atleast_2d(
        function.unchecked(*(t if name == "t" else x for name, x in zip(function.variables, state, strict=True))).T
    )


def switch_times(function: Function, span: Array, state: Array) -> Array:
    """The first time after each jump. A Python function is read at the `state`."""
    with np.errstate(all="ignore"):
        if function.program:
            cells = [_of_part(part, span) for part in _jumping_parts(function)]
        else:
            rows = at_state(function, state)
            cells = [_of_samples(lambda t: np.sqrt(np.arange(1, len(values := rows(t)) + 1)) @ values, span)]
    return np.concatenate([np.empty(0), *(each[1] for each in cells)])
