"""Turns a function that plots into the bytes of its PNG and PDF, or into a figure for the user."""

import io
import logging
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter, NullLocator, ScalarFormatter

from rmcx.reporting.style import SETTINGS
from rmcx.warning_codes import Code, CodedWarning

# Matplotlib has one set of settings for all threads. Two figures at once would restore each other's, not the user's.
_DRAWING = threading.RLock()
_NO_METADATA = {"png": {"Software": None}, "pdf": {"CreationDate": None}}
_SCREEN_DPI = 100
_POWER_OF_TEN = re.compile(r"\$\\mathdefault\{(?:([\d.]+)\\times)?10\^\{(-?\d+)\}\}\$")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FOR_TYPESETTING = {"GDEF", "GPOS", "GSUB", "MATH", "kern"}  # tables of a font. A PDF has its glyphs placed already


class _PlainPowers(LogFormatterSciNotation):
    """The same labels as plain text, which needs no typesetting."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not (match := _POWER_OF_TEN.fullmatch(label := super().__call__(x, pos))):
            return label
        return (f"{match[1]}×" if match[1] else "") + f"10{match[2].translate(_RAISED)}"


def _tidy_ticks(axis: Axis) -> None:
    """Minor ticks and typeset labels are much of the drawing time, so they are kept only where they help."""
    low, high = sorted(axis.get_view_interval())
    if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter) and not 1e-4 < max(-low, high) < 1e5:
        formatter.set_useMathText(True)  # for the power of ten at the axis's end
    if not isinstance(axis.get_major_locator(), LogLocator):
        return
    if type(formatter) is LogFormatterSciNotation and getattr(axis.get_transform(), "base", None) == 10:
        axis.set_major_formatter(_PlainPowers())
        if type(axis.get_minor_formatter()) is LogFormatterSciNotation:
            axis.set_minor_formatter(_PlainPowers())
    if high / low > 2000:
        axis.set_minor_locator(NullLocator())
    elif 3 < high / low < 60 and low > 1e-4 and high < 1e5:  # Matplotlib's labels would be too few, or collide
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


@contextmanager
def _styled() -> Iterator[None]:
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # it warns of the dates inside Matplotlib's own fonts
    with _DRAWING, matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(SETTINGS)
        yield


def _tidied(figure: Figure) -> Figure:
    for axes in figure.axes:
        _tidy_ticks(axes.xaxis)
        _tidy_ticks(axes.yaxis)
    return figure


def _saved(figure: Figure, suffix: str, **options: Any) -> bytes:
    content = io.BytesIO()
    with _styled():
        figure.savefig(content, format=suffix, metadata=_NO_METADATA[suffix], **options)
    return content.getvalue()


@contextmanager
def _bare_fonts() -> Iterator[None]:
    """Fonts are embedded without those tables, since reading them is a fifth of a figure's time."""
    from fontTools import subset  # slow to import

    load_whole = subset.load_font

    def load_bare(*arguments: Any, **options: Any) -> Any:
        font = load_whole(*arguments, **options)
        for table in _FOR_TYPESETTING & set(font.keys()):
            del font[table]
        return font

    subset.load_font = load_bare
    try:
        yield
    finally:
        subset.load_font = load_whole


def _fix_layout(figure: Figure) -> None:
    """Once for both files. A figure that keeps its layout engine is drawn twice for each."""
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)
        figure.set_dpi(SETTINGS["savefig.dpi"])
        engine.execute(figure)
        figure.set_layout_engine(None)


def render(plot: Callable[[], Figure], name: str) -> dict[str, bytes]:
    """`name.png` and `name.pdf` of the figure that `plot` draws in the shared style."""
    with _styled(), _bare_fonts():
        figure = _tidied(plot())
        _fix_layout(figure)
        return {f"{name}.{suffix}": _saved(figure, suffix) for suffix in _NO_METADATA}


def render_or_warn(plot: Callable[[], Figure], name: str) -> tuple[dict[str, bytes], list[CodedWarning]]:
    """For a solve or a sweep, whose other files must be written whatever becomes of its figure."""
    try:
        return render(plot, name), []
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
        return {}, [CodedWarning(Code.PLOT_FAILED, f"the plot failed, and all else is written. {reason}")]


def drawn(plot: Callable[[], Figure]) -> Figure:
    """That figure, for the user. A notebook shows it even if pyplot was never set up."""
    with _styled():
        figure = _tidied(plot())
    vars(figure)["_repr_png_"] = partial(_saved, figure, "png", dpi=_SCREEN_DPI)
    return figure
