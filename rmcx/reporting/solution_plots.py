"""The figure of a solved problem, drawn from its tables alone."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rmcx.arrays import Array
from rmcx.reporting import style
from rmcx.reporting.boundary_plots import add_conditions
from rmcx.reporting.material_plots import outline_on_field
from rmcx.reporting.tables import Table, Tables, coordinate_names, groups, select
from rmcx.reporting.total_plots import plot_matrix, plot_totals

_MOST_CURVES = len(style.PALETTE)
_MOST_ALONG = 2000  # points of a curve: more than the picture has pixels across
_STRAIGHT = 1e-9
_FEWEST_FOR_FIELD = 9  # points
_MOST_FIELDS, _FIELDS_PER_ROW = 12, 4


def _band(axes: Axes, x: Array, data: Table, centre: Array, colour: str, label: str) -> None:
    """A shaded band if there are points enough for one; else a bar at each."""
    if len(x) >= 8:
        low, high = centre - data["half_width"], centre + data["half_width"]
        if len(x) > _MOST_ALONG:  # the band then holds the bands of a run of points, and the line is their mean
            runs = np.linspace(0, len(x), _MOST_ALONG, endpoint=False).astype(int)
            low, high = np.minimum.reduceat(low, runs), np.maximum.reduceat(high, runs)
            x, centre = (np.add.reduceat(values, runs) / np.diff(runs, append=len(x)) for values in (x, centre))
        axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
        axes.plot(x, centre, ".-" if len(x) < 60 else "-", color=colour, linewidth=1.2, label=label)
    else:
        axes.errorbar(x, centre, data["half_width"], fmt="o", capsize=3, color=colour, label=label)


def _curves(curves: list[tuple[str, Table]], along: str, label: str, confidence: float) -> Figure:
    """Above, the solution. Below, its error or else its band alone, which is often too thin to see above."""
    figure, (top, bottom) = style.panels(2, 1, size=(6.8, 2.8), sharex=True, height_ratios=(3, 2))
    has_exact = "exact" in curves[0][1]
    for index, ((name, curve), colour) in enumerate(zip(curves, style.PALETTE, strict=False)):
        data = select(curve, np.argsort(curve[along], kind="stable"))
        x = data[along]
        _band(top, x, data, data["estimate"], colour, name)
        if has_exact:
            exact_label = "exact" if index == 0 else None
            top.plot(
                x[:: 1 + len(x) // _MOST_ALONG],
                data["exact"][:: 1 + len(x) // _MOST_ALONG],
                "--" if len(x) >= 8 else "x",
                color=style.BLACK,
                linewidth=0.8,
                label=exact_label,
                zorder=4,
            )
        _band(bottom, x, data, data["error"] if has_exact else np.zeros(len(x)), colour, name)
    bottom.axhline(0, color=style.GREY, linewidth=0.8)
    top.set(ylabel="solution")
    top.legend(loc="best")
    bottom.set(xlabel=label, ylabel=("error, " if has_exact else "") + f"{100 * confidence:g}% band")
    if along in ("index", "component"):
        bottom.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _maps(data: Table, names: list[str], title: str, materials: Table | None) -> Figure:
    """Over the first two of the `names`."""
    shown = {"estimate": "viridis", "stderr": "cividis"} | ({"error": "PuOr"} if "error" in data else {})
    figure, axes = style.panels(1, len(shown), size=(4.6, 3.8))
    x, y = (data[name] for name in names[:2])
    for panel, (column, colours) in zip(axes, shown.items(), strict=True):
        style.field(panel, x, y, data[column], column.replace("stderr", "standard error"), colours)
        panel.set(xlabel=f"${names[0]}$", ylabel=f"${names[1]}$", aspect="auto" if "t" in names[:2] else "equal")
        if materials:
            outline_on_field(panel, materials, names[:2], {name: data[name][0] for name in names[2:]})
    if title:
        figure.suptitle(title)
    return figure


def _slice(data: Table, names: list[str]) -> tuple[Table, str]:
    """The rows of the fullest plane in which all coordinates but the first two are fixed; the middle one of equals."""
    for name in names[2:]:
        levels, counts = np.unique(data[name], return_counts=True)
        fullest = levels[counts == counts.max()]
        data = select(data, data[name] == fullest[len(fullest) // 2])
    return data, ", ".join(f"${name} = {data[name][0]:.4g}$" for name in names[2:])


def _along_a_line(data: Table, names: list[str]) -> str:
    """If the points lie on one line, the coordinate that changes most along it; or else ''."""
    points = np.column_stack([data[name] for name in names])
    is_line = len(points) > 2 and np.linalg.matrix_rank(points - points[0], rtol=_STRAIGHT) == 1
    return names[np.argmax(np.ptp(points, axis=0))] if is_line else ""


def _some_times(data: Table, most: int) -> list[tuple[float, Table]]:
    """The rows of each time, or of so many times that are evenly spread."""
    times = sorted(groups(data, "t"), key=lambda group: group[0])
    return [times[k] for k in np.unique(np.linspace(0, len(times) - 1, most).round().astype(int))]


def _fields(data: Table, names: list[str], title: str) -> Figure:
    """A field per time, all on one scale."""
    times = _some_times(data, _MOST_FIELDS)
    rows = -(-len(times) // _FIELDS_PER_ROW)
    figure, axes = style.panels(rows, -(-len(times) // rows), size=(3.4, 3.2))
    scale = Normalize(data["estimate"].min(), data["estimate"].max())
    for panel, (t, own) in zip(axes, times, strict=False):
        shown = style.pixels(panel, own[names[0]], own[names[1]], own["estimate"], "viridis", scale)
        heading = f"$t = {t:.4g}$, within {own['half_width'].max():.2g}"
        panel.set(xlabel=f"${names[0]}$", ylabel=f"${names[1]}$", aspect="equal", title=heading)
    for unused in axes[len(times) :]:
        unused.set_axis_off()
    figure.colorbar(shown, ax=axes, label="estimate", shrink=0.85)
    if title:
        figure.suptitle(title)
    return figure


def _over_time(data: Table, names: list[str], confidence: float) -> Figure | None:
    """Histories at a few points, profiles along a line, or fields. A line in one variable is left to the caller."""
    places, place = np.unique(np.column_stack([data[name] for name in names]), axis=0, return_inverse=True)
    times = len(np.unique(data["t"]))
    if len(places) <= _MOST_CURVES and len(places) < max(times, 2):
        labels = [", ".join(f"{x:.4g}" for x in point[:3]) + ", …" * (len(names) > 3) for point in places]
        curves = [(f"at ({label})", select(data, place.ravel() == k)) for k, label in enumerate(labels)]
        return _curves(curves, "t", "$t$", confidence)
    if len(names) == 1:
        return None
    along = _along_a_line(data, names)
    if not along and len(places) >= _FEWEST_FOR_FIELD:
        names = sorted(names, key=lambda name: not np.ptp(data[name]))
        plane, title = _slice(data, names)
        if len(plane["t"]) >= _FEWEST_FOR_FIELD * times and all(np.ptp(plane[name]) > 0 for name in names[:2]):
            return _fields(plane, names[:2], title and f"The slice {title}")
    profiles = [
        (f"$t = {t:g}$", rows | {"index": np.arange(len(rows["t"]))}) for t, rows in _some_times(data, _MOST_CURVES)
    ]
    return _curves(profiles, along or "index", f"${along}$" if along else "point, in the order given", confidence)


def plot_solution(tables: Tables, confidence: float) -> Figure:
    data, materials = tables["solution"], tables.get("materials")
    if "conductors" in tables:
        return plot_matrix(data, tables["conductors"])
    figure = (
        _values(data, confidence, materials) if len(data["estimate"]) else plot_totals(tables["totals"], confidence)
    )
    if "boundary" in tables:
        add_conditions(figure, tables["boundary"], data, materials)
    return figure


def _profile(data: Table, along: str, confidence: float, materials: Table | None) -> Figure:
    """Interfaces are marked if the line runs along an axis."""
    figure = _curves([("estimate", data)], along, f"${along}$", confidence)
    others = [name for name in coordinate_names(data) if name != along]
    for axes in figure.axes if materials and not any(np.ptp(data[name]) for name in others) else ():
        outline_on_field(axes, materials or {}, [along], {name: data[name][0] for name in others})
    return figure


def _values(data: Table, confidence: float, materials: Table | None) -> Figure:
    names = coordinate_names(data)
    if "component" in data:
        by_component = list(groups(data, "component")) if len(np.unique(data["component"])) <= _MOST_CURVES else []
        if by_component:
            return _curves([(f"$y_{{{c}}}$", rows) for c, rows in by_component], "t", "$t$", confidence)
        names = ["component", "t"]
    if len(names) == 1:
        return _profile(data, names[0], confidence, materials)
    if names[-1:] == ["t"] and names[0] != "component" and (figure := _over_time(data, names[:-1], confidence)):
        return figure
    if names[1:] == ["t"] and len(np.unique(data["t"])) <= _MOST_CURVES:
        label = names[0] if names[0] == "component" else f"${names[0]}$"
        return _curves([(f"$t = {t:g}$", rows) for t, rows in groups(data, "t")], names[0], label, confidence)
    if names and (along := _along_a_line(data, names)):
        return _profile(data, along, confidence, materials)
    if names:
        names = sorted(names, key=lambda name: not np.ptp(data[name]))  # a slice's own axes come first
        plane, title = _slice(data, names)
        if len(plane["estimate"]) >= _FEWEST_FOR_FIELD and all(np.ptp(plane[name]) > 0 for name in names[:2]):
            return _maps(plane, names, title and f"The slice {title}", materials)
    numbered = data | {"index": np.arange(len(data["estimate"]))}
    return _curves([("estimate", numbered)], "index", "point, in the order given" if names else "", confidence)
