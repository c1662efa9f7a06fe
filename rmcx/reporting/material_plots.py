"""The outlines of the materials, on the panels of a solution and of its conditions."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from rmcx.arrays import Array
from rmcx.reporting import style
from rmcx.reporting.tables import Table, groups, select
from rmcx.reporting.total_plots import as_text

_NEAR = 0.01  # of the outlines' extent: points so near to a slice are drawn on it
_APART = 3  # times that: points of one crossing are no farther from each other
_GREYS = ("#222222", "#888888", "#BBBBBB")  # the colours are taken by the conditions
_MOST_NAMED = len(_GREYS)


def _alone(places: Array, gap: float) -> list[float]:
    """The middles of the short runs among those. A long one is an outline that lies along the line."""
    runs = np.split(places, np.flatnonzero(np.diff(places) > _APART * gap) + 1)
    return [float(np.median(run)) for run in runs if len(run) and np.ptp(run) <= _APART * gap]


def outline_on_field(axes: Axes, materials: Table, names: Sequence[str], fixed: Mapping[str, float]) -> None:
    """`names` are the coordinates that the panel shows, and the others are `fixed`."""
    extent = max(np.ptp(column) for name, column in materials.items() if name != "material")
    for name, level in fixed.items():
        materials = select(materials, np.abs(materials[name] - level) <= _NEAR * extent)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    if len(names) == 1:
        places = np.sort(materials[names[0]])
        for place in _alone(places, _NEAR * extent) if fixed else np.unique(places):
            axes.axvline(place, color=style.GREY, linewidth=0.8, linestyle=":")
        return
    for colour, size in (("white", 2.0), (style.BLACK, 1.0)):  # to show on any colour
        axes.plot(*(materials[name] for name in names), "o", markersize=size, mew=0, color=colour, rasterized=True)


def outline_on_conditions(axes: Axes, materials: Table, names: Sequence[str]) -> None:
    own = list(groups(materials, "material"))
    for (name, rows), colour in zip(
        own if len(own) <= _MOST_NAMED else [("materials", materials)], _GREYS, strict=False
    ):
        places = [rows[axis] for axis in names] + [0 * rows[names[0]]] * (len(names) == 1)
        marker, size = ("|", 14) if len(names) == 1 else (".", 2.5)
        axes.plot(
            *places, marker, markersize=size, mew=len(names) == 1, color=colour, label=as_text(name), rasterized=True
        )
