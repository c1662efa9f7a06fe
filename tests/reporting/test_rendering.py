from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from fontTools import subset

from rmcx.reporting import rendering, style


def plot():
    figure, (axes,) = style.panels()
    axes.plot([0, 1])
    return figure


def test_threads_draw_alike_and_leave_the_users_settings(empty_pdfs):
    with matplotlib.rc_context({"lines.linewidth": 9}), ThreadPoolExecutor(3) as pool:
        pictures = set(pool.map(lambda _: rendering.render(plot, "a")["a.png"], range(4)))
        assert (matplotlib.rcParams["lines.linewidth"], matplotlib.rcParams["axes.grid"]) == (9, False)
    assert len(pictures) == 1


@pytest.mark.parametrize(
    ("limits", "base", "label"),
    [((1e-12, 1e3), 10, "10⁻¹⁰"), ((2e-7, 5e-7), 10, "3×10⁻⁷"), ((1, 2**20), 2, r"$\mathdefault{2^{9}}$")],
)
def test_the_labels_of_a_log_axis(limits, base, label):
    def on_log_axis():
        figure, (axes,) = style.panels()
        axes.set_xscale("log", base=base)
        axes.set_xlim(limits)
        return figure

    assert label in [text.get_text() for text in rendering.drawn(on_log_axis).axes[0].get_xticklabels(which="both")]


def test_a_pdf_embeds_truetype_and_leaves_the_users_fonts_whole():
    before = subset.load_font
    assert b"/CIDFontType2" in rendering.render(plot, "a")["a.pdf"]
    assert subset.load_font is before
