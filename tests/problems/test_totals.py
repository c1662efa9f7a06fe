"""Flows and means: their values, their balance, and the places where they are shown."""

import csv
import json

import in_materials as problems
import numpy as np
import pytest
import yaml
from checks import assert_results_hold, contents, quick_and_slow, solve
from in_materials import ball, box

import rmcx

SQUARE = {"kind": "elliptic", "domain": box((0, 1), (0, 1))}
ENDS = [{"part": "left", "value": 1}, {"part": "right", "value": 0}, {"flux": 0}]
ROD = SQUARE | {"boundary": ENDS, "totals": {"out": {"flow": "right", "exact": 1}, "08": {"mean": "top", "exact": 0.5}}}
RING = {"difference": [ball(2, 0, 0, name="skin"), ball(1, 0, 0, name="bore")]}


def flows(**exact):
    return {name: {"flow": name, "exact": value} for name, value in exact.items()}


PROBLEMS = {
    "a rod": ROD,
    "a shaft": problems.shaft(),
    "means over shapes": ROD
    | {
        "f": 2,
        "totals": {
            "disc": {"mean": ball(0.2, 0.5, 0.5), "exact": 0.75 - 0.01},
            "cut off": {"mean": box((0.5, 7), (-1, 0.3)), "exact": 1 - 7 / 12},
            "sides": {"mean": ["left", "right"], "exact": 0.5},
        },
    },
    "values that meet": SQUARE
    | {"boundary": "x^2 - y^2 + x*y", "totals": flows(top=1.5, left=0.5) | {"all": {"flow": "boundary", "exact": 0}}},
    "screening": SQUARE | {"boundary": ENDS, "c": -4, "totals": flows(left=-2 / np.tanh(2), right=2 / np.sinh(2))},
    "a drift": SQUARE | {"boundary": ENDS, "drift": [1, 0], "totals": flows(right=1 / (np.e - 1))},
    "a graded rod": SQUARE | {"boundary": ENDS, "conductivity": "1 + x", "totals": flows(right=1 / np.log(2))},
    "a heated ring": {
        "kind": "elliptic",
        "domain": RING,
        "f": 4,
        "boundary": 0,
        "totals": flows(bore=2 * np.pi * (3 / np.log(2) - 2), skin=2 * np.pi * (8 - 3 / np.log(2))),
    },
    "a ball in space": {
        "kind": "elliptic",
        "domain": {"outside": ball(2, 0, 0, 0)},
        "boundary": 1,
        "totals": flows(boundary=-8 * np.pi),
    },
}


@pytest.mark.parametrize("name", quick_and_slow(list(PROBLEMS)[:3], PROBLEMS))
def test_totals(name):
    solution = solve(PROBLEMS[name], rtol=0.03, tol=0.002)
    assert_results_hold(solution)
    assert not solution.warnings and not solution.results


@pytest.mark.slow
def test_all_flows_balance_the_sources():
    sides = {name: {"flow": name} for name in ("left", "right", "top", "bottom")}
    totals = solve(problems.chip() | {"at": None, "exact": None, "totals": sides}, tol=0.02).totals
    noise = np.hypot.reduce([total.half_width for total in totals.values()])
    assert abs(sum(total.estimate for total in totals.values()) - 30 * 0.3 * 0.2) <= 2 * noise


def test_a_flow_that_the_data_give_takes_no_walk():
    boundary = [{"part": "left", "flux": 3}, {"part": "right", "value": 0}, {"flux": 0}]
    totals = solve(SQUARE, boundary=boundary, f=2, totals=flows(left=-3, right=5, top=0)).totals
    assert [(total.estimate, total.half_width) for total in totals.values()] == [(-3, 0), (5, 0), (0, 0)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundary": [{"part": "right", "value": 1}, {"value": 0}]}, r"out.flow: is infinite.* 1 meets 0 at \(1, "),
        ({"boundary": "x > 1 - 1e-12"}, "out.flow: is infinite"),
        ({"totals": {"a": {"flow": "rigth"}}}, "a.flow: unknown part 'rigth'.*'right'"),
        ({"totals": {"a": {"mean": "domian"}}}, "a.mean: .*'domain'"),
        ({"totals": {"a": {"mean": ball(1, 5, 5)}}}, "a.mean: lies outside the domain"),
        ({"totals": {"a": {"flow": "top", "mean": "top"}}}, "exactly one of flow and mean"),
        ({"totals": ["top"]}, "totals: expected"),
        ({"totals": None}, "at: is missing"),
        ({"gradient": True}, "gradient: is found at the points"),
        ({"domain": {"outside": ball(1, 0, 0)}, "boundary": 1, "totals": {"a": {"mean": "domain"}}}, "to infinity"),
    ],
)
def test_bad_totals_are_refused(changes, message):
    with pytest.raises(rmcx.InputError, match=message):
        solve(ROD | changes)


@pytest.fixture
def file(tmp_path):
    keys = ROD | {"materials": [{"name": "$core", "domain": ball(0.2, 0.5, 0.5)}], "at": [[0.2, 0.3]], "samples": 400}
    (tmp_path / "rod.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
    return "rod.yaml"


@pytest.mark.wide
def test_every_format_has_the_totals(file, cli, tmp_path):
    totals = json.loads(cli("solve", file, "--format", "json", "--out", "o").stdout)["totals"]
    assert list(totals) == ["out", "08"] and totals["out"]["half_width"] > 0
    rows = list(csv.DictReader(cli("solve", file, "--format", "csv").stdout.splitlines()))
    assert [row["total"] for row in rows] == ["", "out", "08"]
    assert float(rows[1]["estimate"]) == totals["out"]["estimate"] == solve(file).totals["out"].estimate
    assert "\nout " in cli("solve", file).stdout
    assert {"totals.csv", "materials.csv", "rod.png"} <= contents(tmp_path / "o" / "rod").keys()
    assert json.loads(cli("solve", "o/rod/config.yaml", "--format", "json").stdout)["totals"] == totals
    for command in (("compare", "o/rod", "o/rod"), ("solve", file, "--explain")):
        assert cli(*command).exit_code == 0, command


@pytest.mark.wide
def test_a_sweep_has_a_row_for_each_total():
    sweep = rmcx.sweep(ROD | {"samples": 2000}, {"diffusion": [1, 3]})
    table = sweep.tables["sweep"]
    assert table["total"].tolist() == ["out", "08"] * 2
    assert np.all(np.abs(table["estimate"] - [1, 0.5, 3, 0.5]) <= 2 * table["half_width"] + 1e-9)
    assert sweep.plot()
