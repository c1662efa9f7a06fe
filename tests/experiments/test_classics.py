"""The series behind the classics give the published values, and solve their equations at other values too."""

import numpy as np
import pytest

from rmcx.experiments.classics import series

H = 1e-4  # for difference quotients


def test_the_published_values():
    plate = series.convecting_plate(0.6, 1, 750 / 52, np.array(0.6), np.array(0.2))
    assert 100 * plate == pytest.approx(18.2538, abs=5e-5)
    assert 100 * series.driven_bar(0.1, 35 / (7200 * 440.5), np.pi / 40, 0.08, 32) == pytest.approx(36.6031, abs=5e-5)
    motz = series.Motz(500)
    assert motz(np.array([0, 0.5]), 0.5) == pytest.approx([176.0454, 330.7553], abs=5e-5)
    assert motz.coefficients[:2] == pytest.approx([401.1624537452, 87.6559201951], abs=1e-7)


@pytest.mark.parametrize("cooling", [0.1, 30])
def test_another_plate_meets_its_conditions(cooling):
    def u(x, y):
        return series.convecting_plate(2, 0.5, cooling, np.array(x), np.array(y))

    assert u(1, 2e-3) == pytest.approx(1, abs=5e-3)
    assert (u(2 + H, 0.3) - u(2 - H, 0.3)) / (2 * H) == pytest.approx(-cooling * u(2, 0.3), rel=1e-4)
    assert (u(1, 0.5 + H) - u(1, 0.5 - H)) / (2 * H) == pytest.approx(-cooling * u(1, 0.5), rel=1e-4)


def test_another_bar_starts_cold_and_obeys_the_heat_equation():
    def u(x, t):
        return series.driven_bar(2, 0.3, 5, x, t)

    assert u(np.linspace(0, 2, 9), 0.0) == pytest.approx(0, abs=1e-12)
    step = 100 * H  # longer than the last term's wave
    in_space = (u(1.5 + step, 1) - 2 * u(1.5, 1) + u(1.5 - step, 1)) / step**2
    assert (u(1.5, 1 + H) - u(1.5, 1 - H)) / (2 * H) == pytest.approx(0.3 * in_space, rel=1e-2)


@pytest.mark.parametrize(
    ("name", "setting", "words"),
    [
        ("classics-nafems-t4", "at=[0.7,0.2]", "must lie in the plate"),
        ("classics-nafems-t3", "x=0.2", "must lie in the bar"),
        ("classics-motz", "arc_points=20", "must be at most 12"),
        ("classics-sorted-walks", "jump.c=-1", "jump: must be Laplace's equation on a rectangle"),
        ("classics-sorted-walks", "crowd.high=1e6", "the largest ensemble"),
        ("classics-sorted-walks", "shell=5", "--set shell=5: shell: must lie between"),
    ],
)
def test_bad_input(name, setting, words, cli):
    done = cli("run", name, "--set", setting)
    assert done.exit_code == 2 and words in " ".join(done.stderr.split()), done.stderr
