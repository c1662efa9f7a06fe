from concurrent.futures import ThreadPoolExecutor

import matplotlib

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
