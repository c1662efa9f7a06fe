"""Which condition holds where on a boundary, and where the materials lie, so that a mistake is seen at once."""

import numpy as np
from matplotlib.figure import Figure

from rmcx.reporting import style
from rmcx.reporting.material_plots import outline_on_conditions
from rmcx.reporting.tables import Table, groups

_WIDTH = 4.6  # inches
_FEW = 20  # points of an entry, which are then drawn larger
_MOST_MARKED = 50  # points of the solution
_LONGEST = 6  # a shape that is more elongated than this is stretched


def add_conditions(figure: Figure, boundary: Table, solution: Table, materials: Table | None) -> None:
    """One more panel, on the right. In more than three dimensions it shows the first three."""
    names = [name for name in boundary if name not in ("entry", "condition")][:3]
    width, height = figure.get_size_inches()
    figure.set_size_inches(width + _WIDTH, max(height, _WIDTH))
    share = width / (width + _WIDTH)
    figure.get_layout_engine().set(rect=(0, 0, share, 1))  # type: ignore[union-attr, call-arg]
    axes = figure.add_axes(
        (share + (1 - share) * 0.17, 0.3, (1 - share) * 0.7, 0.6), projection="3d" if len(names) == 3 else None
    )

    def positions(rows: Table) -> list[np.ndarray]:
        return [rows[name] for name in names] if len(names) > 1 else [rows[names[0]], 0 * rows[names[0]]]

    if materials:
        outline_on_conditions(axes, materials, names)
    for (entry, rows), colour in zip(groups(boundary, "entry"), style.colours(), strict=False):
        size = 6 if len(np.unique(positions(rows), axis=1).T) < _FEW else 2.5
        label = f"boundary[{entry}]: {rows['condition'][0]}"
        axes.plot(*positions(rows), "o", markersize=size, markeredgewidth=0, color=colour, label=label, rasterized=True)
    if 0 < len(solution["estimate"]) <= _MOST_MARKED:
        axes.plot(*positions(solution), "x", color=style.BLACK, label="at")
    extents = np.ptp(positions(boundary), axis=1)
    axes.set(title="conditions", **{f"{axis}label": f"${name}$" for axis, name in zip("xyz", names, strict=False)})
    axes.locator_params(nbins=4)
    if len(names) == 1:
        axes.set_yticks([])
    elif extents.max() <= _LONGEST * extents.min():
        axes.set_aspect("equal")
    legend = figure.legend(*axes.get_legend_handles_labels(), loc="lower right", ncols=2, frameon=False)
    for handle in legend.legend_handles:
        handle.set_markersize(6)  # type: ignore[union-attr]
