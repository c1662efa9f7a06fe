"""The one look of all figures, and the pieces that several of them draw."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from rmcx.arrays import Array, Values

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
BLACK, GREY = "#000000", "#666666"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)

_MOST_DOTS, _MOST_PIXELS = 20_000, 160_000  # of a field: more would only hide each other, and take long
SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.labelsize": 11,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "legend.fontsize": 9,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "#DDDDDD",
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
}


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure and a flat array of its axes. `size` is one panel's, in inches."""
    width, height = size or {1: (6.8, 4.6), 2: (5.0, 4.0)}.get(columns, (4.0, 3.3))
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def grid_of(count: int, **options: Any) -> tuple[Figure, Any]:
    """`count` panels, three to a row."""
    figure, axes = panels(-(-count // 3), min(count, 3), **options)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def cloud(axes: Axes, x: Array, y: Array, **options: Any) -> None:
    """Many translucent dots."""
    axes.scatter(
        x, y, **{"s": 12, "alpha": 0.4, "linewidths": 0, "color": BLUE, "rasterized": len(x) > 3000, **options}
    )


def with_errors(axes: Axes, x: Array, y: Array, stderr: Array, **options: Any) -> None:
    """Markers with bars of two standard errors."""
    axes.errorbar(x, y, 2 * stderr, **{"fmt": "o", "capsize": 2, "elinewidth": 1, "zorder": 3, **options})


def reference_slopes(
    axes: Axes,
    x: Array,
    through: tuple[float, float],
    orders: Iterable[float],
    symbol: str,
    dashes: Iterable[str] = ("--", ":", "-."),
) -> None:
    """Grey lines of each order in `symbol`, across `x` and through one point. They leave the limits as they are."""
    limits = axes.get_ylim()
    ends = np.array([np.min(x), np.max(x)], float)
    for order, dash in zip(orders, dashes, strict=False):
        line = through[1] * (ends / through[0]) ** order
        axes.plot(ends, line, dash, color=GREY, linewidth=1.2, label=rf"$\propto {symbol}^{{{order:g}}}$")
    axes.set_ylim(limits)


def convergence(axes: Axes, x: Array, errors: dict[str, Array], order: float, symbol: str) -> None:
    """The columns rmse and stderr against x, on log axes, with the slope that they should have."""
    axes.set(xscale="log", yscale="log", ylabel="RMSE")
    with_errors(axes, x, errors["rmse"], errors["stderr"], label="measured")
    reference_slopes(axes, x, (x[len(x) // 2], errors["rmse"][len(x) // 2]), [order], symbol)
    axes.legend()


def plane(axes: Axes, title: str) -> None:
    axes.set(xlabel="$x$", ylabel="$y$", aspect="equal", title=title)
    axes.grid(False)


def positive(values: Values) -> Array:
    """`values` for a log axis: an error of exactly 0 leaves a gap."""
    return np.where(np.asarray(values) > 0, values, np.nan)


def _name_rows(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.margins(x=0.2)
    axes.grid(False, axis="y")


def labelled_bars(axes: Axes, names: list[str], values: Array, **options: Any) -> None:
    """Horizontal bars from the top down, each with its value."""
    axes.bar_label(axes.barh(range(len(names)), values, height=0.65, **options), fmt="%.3g", padding=3, fontsize=9)
    _name_rows(axes, names)


def beside_the_paper(axes: Axes, names: list[str], ours: Array, paper: Array) -> None:
    """Pairs of horizontal bars, from the top down."""
    rows = np.arange(len(names))
    for offset, values, label, colour in ((-0.2, ours, "ours", BLUE), (0.2, paper, "the paper", ORANGE)):
        axes.bar_label(axes.barh(rows + offset, values, 0.4, label=label, color=colour), fmt="%.3g", padding=3, size=9)
    _name_rows(axes, names)


def nsim_label(samples: int) -> str:
    return rf"$n_\mathrm{{sim}} = {samples}$"


def pixels(axes: Axes, x: Array, y: Array, values: Array, colours: str, norm: Normalize | None) -> Any:
    """Values over the plane: as pixels if the points lie on a grid, else as dots. Too many are averaged in bins."""
    (xs, column), (ys, row) = (np.unique(axis, return_inverse=True) for axis in (x, y))
    axes.grid(False)
    is_grid = len(xs) * len(ys) <= 20 * len(x) and max(len(xs), len(ys)) < len(x)
    if len(x) > (most := _MOST_PIXELS if is_grid else _MOST_DOTS):
        bins = [min(len(levels), math.isqrt(most)) for levels in (xs, ys)]
        counts, x_edges, y_edges = np.histogram2d(x, y, bins)
        means = np.histogram2d(x, y, bins, weights=values)[0] / np.where(counts, counts, np.nan)
        return axes.pcolormesh(x_edges, y_edges, means.T, cmap=colours, norm=norm, rasterized=True)
    if is_grid:
        grid = np.full((len(ys), len(xs)), np.nan)
        grid[row, column] = values
        return axes.pcolormesh(xs, ys, grid, cmap=colours, norm=norm, rasterized=True)
    return axes.scatter(x, y, c=values, cmap=colours, norm=norm, rasterized=True)


def field(axes: Axes, x: Array, y: Array, values: Array, label: str, colours: str = "viridis") -> None:
    """The same with a colour bar. The diverging map PuOr is centred on 0."""
    shown = pixels(axes, x, y, values, colours, CenteredNorm() if colours == "PuOr" else None)
    axes.figure.colorbar(shown, label=label, shrink=0.85)


def colours() -> Iterable[str]:
    """The palette over and over, without the black that outlines are drawn in."""
    return itertools.cycle(PALETTE[:-1])
