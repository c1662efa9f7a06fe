"""Figures of results that belong to no point: totals, and Maxwell's matrix."""

import numpy as np
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from rmcx.reporting import style
from rmcx.reporting.digits import digits_for
from rmcx.reporting.tables import Table

_MOST_TOTALS = 10
_MOST_LABELLED = 6  # conductors, whose entries still have room for their digits
_DARK = 0.6  # of the largest entry: from there on, a cell needs white digits


def as_text(name: object) -> str:
    """A user's name, which Matplotlib must not take for mathematics."""
    return "".join(each for each in str(name) if each.isprintable()).replace("$", r"\$")


def plot_totals(totals: Table, confidence: float) -> Figure:
    """Each has an axis of its own, since their units differ."""
    count = len(totals["total"])
    figure, panels = style.panels(min(count, _MOST_TOTALS), 1, size=(5.4, 1.15))
    for row, axes in enumerate(panels):
        estimate, half_width = totals["estimate"][row], totals["half_width"][row]
        axes.errorbar(estimate, 0, xerr=half_width, fmt="o", capsize=4, color=style.BLUE)
        if np.isfinite(exact := totals["exact"][row] if "exact" in totals else np.nan):
            axes.plot(exact, 0, "x", color=style.BLACK, label="exact", zorder=4)
            axes.legend(loc="upper right", frameon=False, borderaxespad=0)
        axes.set_title(f"{as_text(totals['total'][row])}: {digits_for(estimate, half_width)} ± {half_width:.2g}")
        axes.margins(x=0.5)
        axes.locator_params(nbins=5)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
    first = f"the first {_MOST_TOTALS} totals, with " if count > _MOST_TOTALS else ""
    panels[-1].set_xlabel(f"{first}{100 * confidence:g}% intervals")
    return figure


def plot_matrix(entries: Table, conductors: Table) -> Figure:
    names = list(map(as_text, conductors["name"]))
    values, half_widths = (entries[column].reshape(len(names), -1) for column in ("estimate", "half_width"))
    figure, (axes,) = style.panels(size=(6.0, 4.8))
    figure.colorbar(axes.imshow(values, cmap="PuOr", norm=CenteredNorm()), label="charge", shrink=0.85)
    for (i, j), value in np.ndenumerate(values) if len(names) <= _MOST_LABELLED else ():
        colour = "white" if abs(value) > _DARK * np.abs(values).max() else style.BLACK
        text = f"{digits_for(value, half_widths.item(i, j))}\n± {half_widths[i, j]:.2g}"
        axes.text(j, i, text, ha="center", va="center", color=colour, fontsize=9)
    axes.set_xticks(range(len(names)), names, rotation=0 if len(names) <= _MOST_LABELLED else 90)
    axes.set_yticks(range(len(names)), names)
    axes.set(title="Maxwell's matrix", xlabel="at the potential 1", ylabel="carries the charge")
    axes.grid(False)
    return figure
