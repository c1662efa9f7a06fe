"""The figure of a sweep: each result against one varied key, and the error against a size."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmcx.arrays import Array
from rmcx.reporting import style
from rmcx.reporting.tables import Table, Tables, coordinate_names, groups, select, where

_MOST_PANELS, _MOST_LABELS = 5, 8
_LOGARITHMIC = 20  # the ratio of the ends, from which on an axis is


def varied_keys(data: Table) -> list[str]:
    return list(data)[: list(data).index("repeat")]


def other_keys(data: Table, key: str) -> list[str]:
    return [other for other in varied_keys(data) if other != key]


def _plain(value: object) -> str:
    return (f"{value:g}" if isinstance(value, float) else str(value)).replace("$", r"\$")


def series(data: Table, keys: Sequence[str]) -> list[tuple[str, Table]]:
    """The rows of each combination of the keys' values, with a label."""
    if not keys:
        return [("", data)]
    return [
        (", ".join(filter(None, [f"{keys[0]} = {_plain(value)}" * (value != ""), label])), part)
        for value, rows in groups(data, keys[0])
        for label, part in series(rows, keys[1:])
    ]


def _results(data: Table) -> list[tuple[str, Table]]:
    """The rows of each claim, or of the first few results of the runs, with a title."""
    if "claim" in data:
        return [(_plain(claim), rows) for claim, rows in groups(data, "claim")]
    if "total" in data:
        totals = [(_plain(name), rows) for name, rows in groups(data, "total") if name]
        at_points = {name: column for name, column in where(data, total="").items() if name != "total"}
        return totals + (_results(at_points) if len(at_points["seed"]) else [])
    starts = np.append(True, data["seed"][1:] != data["seed"][:-1])
    numbers = np.arange(len(starts)) - np.flatnonzero(starts)[np.cumsum(starts) - 1]
    own = {name: data[name] for name in list(data)[list(data).index("seed") + 1 :] if not name.startswith("result_")}
    names, results = [*coordinate_names(own), *{"component"} & own.keys()], []
    for number in range(min(numbers.max(), _MOST_PANELS) + 1):
        rows = select(data, numbers == number)
        results.append((", ".join(f"{name} = {rows[name][0]:g}" for name in names if not np.ptp(rows[name])), rows))
    return results


def _positions(axes: Axes, column: Array, whole: Array) -> Array:
    """Text is spread over whole numbers."""
    if whole.dtype.kind in "iuf":
        if whole.min() > 0 and whole.max() >= _LOGARITHMIC * whole.min():
            axes.set_xscale("log")
        return column
    names = list(dict.fromkeys(whole.tolist()))
    axes.set_xticks(range(len(names)), map(_plain, names))
    axes.set_xlim(-0.5, len(names) - 0.5)
    return np.array([names.index(value) for value in column.tolist()])


def _legend(axes: Axes) -> None:
    if 0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_LABELS:
        axes.legend()


def _draw_result(axes: Axes, title: str, rows: Table, key: str) -> None:
    value, exact = ("measured", "expected") if "claim" in rows else ("estimate", "exact")
    for (label, part), colour in zip(series(rows, other_keys(rows, key)), style.colours(), strict=False):
        x = _positions(axes, part[key], rows[key])
        bars = part["half_width"] if "half_width" in part else 2 * part["stderr"]
        style.with_errors(axes, x, part[value], bars / 2, color=colour, alpha=0.7, label=label or None)
        if exact in part and part[exact].dtype.kind in "iuf":
            axes.plot(np.sort(x), part[exact][np.argsort(x)], "--", color=colour, linewidth=1)
    axes.set(xlabel=_plain(key), ylabel=value + f" ({exact} dashed)" * (exact in rows), title=title)
    _legend(axes)


def _draw_errors(axes: Axes, errors: Table, orders: Table) -> None:
    for curve, order, colour in zip(orders["curve"], orders["order"], style.colours(), strict=False):
        rows = where(errors, curve=curve)
        rows = select(rows, rows["rmse"] > 0)
        label = f"order {order:.2f}" if curve == "all" else f"{curve}: order {order:.2f}"
        style.with_errors(axes, rows["size"], rows["rmse"], np.nan_to_num(rows["stderr"]), color=colour, label=label)
        level, ends = np.mean(np.log(rows["rmse"]) - order * np.log(rows["size"])), np.sort(rows["size"])[[0, -1]]
        axes.plot(ends, np.exp(level + order * np.log(ends)), color=colour, linewidth=1)
    axes.set(xscale="log", yscale="log", xlabel=_plain(errors["key"][0]), ylabel="RMSE", title="The error")
    _legend(axes)


def plot_sweep(tables: Tables) -> Figure:
    data, has_orders = tables["sweep"], "orders" in tables
    key = str(tables["orders"]["key"][0]) if has_orders else varied_keys(data)[0]
    results = _results(data) if len(data["seed"]) else []
    shown = results[:_MOST_PANELS]
    figure, axes = style.grid_of(max(len(shown) + has_orders, 1))
    for panel, (title, rows) in zip(axes, shown, strict=False):
        _draw_result(panel, title, rows, key)
    if has_orders:
        _draw_errors(axes[-1], tables["errors"], tables["orders"])
    if len(results) > len(shown):
        figure.suptitle(f"The first {len(shown)} results of each run", fontsize=10, color=style.GREY)
    return figure
