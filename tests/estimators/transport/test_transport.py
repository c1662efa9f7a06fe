"""`kind: transport`, against closed forms."""

import numpy as np
import pytest
from checks import assert_solves, slope, solve

from rmcx import InputError
from rmcx.estimators.transport.reference import reference
from rmcx.experiments.lecture.profiles import hopf_lax_solution
from rmcx.problems.loading import load
from rmcx.shipped import CONFIGS

TRAFFIC = {"kind": "transport", "flux": "u * (1 - u)", "initial": "where(x < 0, 0.4, 0.9)", "interval": [-1, 1]}
TRAFFIC |= {"time": 1, "samples": 1e6, "exact": "where(x < -0.3*t, 0.4, 0.9)"}
PACKET = CONFIGS / "problems" / "transport-linear.yaml"
# A fan through u = 0, whose data reach the interval from far outside.
FAN = {"flux": "u^2/2", "initial": "where(x < 0, -0.5, 1)", "exact": "min(max(x/t, -0.5), 1)", "interval": [-2, 2]}


def columns(solution, *names):
    return (solution.tables["solution"][name] for name in names)


def l1_error(solution):
    x, error = columns(solution, "x", "error")
    return np.abs(error).sum() * (x[1] - x[0])


def test_signed_data_converge_at_order_one_half():
    counts = [1e4, 1e5, 1e6]
    assert slope(counts, [l1_error(solve(PACKET, samples=n)) for n in counts]) == pytest.approx(-0.5, abs=0.07)


def test_data_flow_in_from_outside_the_interval():
    solution = solve(PACKET, initial="abs(x + 20) < 1", flux="11*u + 3", diffusion=0, time=2, exact="abs(x - 2) < 1")
    assert_solves(solution)
    assert solution.warnings == []


def test_a_traffic_jam_moves_at_its_shock_speed():
    x, u, stderr = columns(solve(TRAFFIC, time=2), "x", "estimate", "stderr")
    near = np.abs(x + 0.6) < 0.2
    assert -0.4 - np.sum(u[near] - 0.4) * 0.02 / 0.5 == pytest.approx(-0.6, abs=0.01)
    assert np.all(np.abs(u - np.where(x < -0.6, 0.4, 0.9))[~near] <= 4.5 * stderr[~near] + 1e-12)


def test_signed_burgers_approaches_its_fan():
    coarse, fine = (l1_error(solve(TRAFFIC, **FAN, cells=cells, samples=n)) for cells, n in ((20, 1e5), (80, 1e6)))
    assert fine < coarse / 2, "a monotone scheme is at least of order 1/2 in the cell width"


def test_the_hopf_lax_reference_has_that_fan():
    law = load({"kind": "transport", "time": 1, **FAN, "cells": 40}).problem.build()
    np.testing.assert_allclose(hopf_lax_solution(law), np.clip(law.cells.centres, -0.5, 1), atol=2e-3)


WAVE = {"initial": "(1 - tanh(x/0.8))/2", "exact": "(1 - tanh((x - t/2)/0.8))/2", "diffusion": 0.2}
# For u³, data that fall from 1 to -1 give a shock down to -1/2 at the speed 3/4, and then a fan.
COMPOUND = {"flux": "u^3", "initial": "-sign(x)", "exact": "where(x < 0.75*t, 1, -sqrt(min(x/(3*t), 1)))"}


@pytest.mark.parametrize(
    "keys", [{}, WAVE, COMPOUND, {"flux": "2*u", "diffusion": 0.1, "exact": "1 - 0.75*erfc((x - 2)/sqrt(0.4))"}]
)
def test_the_reference_is_the_entropy_solution(keys):
    posed = load({"kind": "transport", "time": 1, "cells": 41, **FAN, **keys}).check().posed
    values, slack = reference(posed.method.law)
    assert np.all(np.abs(values - posed.exact) <= slack + 3e-4)
    assert np.sort(slack)[-2] < 5e-3, "it is sharp, but for the one cell beside a shock"


def test_a_run_by_samples_has_its_bias_in_the_band_and_warns_of_it():
    solution = solve(TRAFFIC, **FAN, samples=4e5)
    assert_solves(solution)
    error, stderr = columns(solution, "error", "stderr")
    assert np.any(np.abs(error) > 6 * stderr + 0.05), "the noise alone does not cover it"
    assert solution.warning_codes[0] == "scheme-bias"


def test_viscous_burgers_keeps_its_travelling_wave():
    assert l1_error(solve(TRAFFIC, **FAN | WAVE, cells=40, step=0.01)) < 0.04


def test_relaxation_smears_a_shock():
    assert l1_error(solve(TRAFFIC, samples=3e5, epsilon=0.2)) > 2 * l1_error(solve(TRAFFIC, samples=3e5))


@pytest.mark.parametrize("initial", [0, 2])
def test_constant_data(initial):
    assert_solves(solve(TRAFFIC, initial=initial, exact=initial, samples=1e5))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"speed": 0.7}, r"speed: breaks the subcharacteristic condition.*0\.79"),
        ({"time": 0}, "time: must be greater than 0"),
        ({"initial": "x^2"}, "can reach it"),
        ({"flux": "x"}, "unknown name 'x'"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        solve(TRAFFIC, **keys)
