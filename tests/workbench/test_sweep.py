"""`rmcx sweep` and `rmcx.sweep`."""

from pathlib import Path

import numpy as np
import pytest
from checks import contents, solve
from hypothesis import given
from hypothesis import strategies as st

import rmcx
from rmcx.reporting.tables import read_csv
from rmcx.workbench import ranges

PROBLEM = {
    "kind": "integral",
    "define": {"k": 1},
    "f": "x^k",
    "domain": [0, 1],
    "method": "plain",
    "exact": "1/(k + 1)",
}
SWEEP = ("sweep", "p.yaml", "--vary", "samples=log:1e2:1e4:4", "--vary", "define.k=1,2.5", "--repeats", 2, "--out", "s")


@pytest.fixture
def file(cli, empty_pdfs):
    Path("p.yaml").write_text(
        "kind: integral\ndefine: {k: 1}\nf: x^k\ndomain: [0, 1]\nmethod: plain\nexact: 1/(k + 1)\n"
    )


def test_a_row_per_setting_and_repeat_which_solve_repeats_from_its_seed(cli, file):
    done = cli(*SWEEP)
    data = read_csv(Path("s/sweep.csv"))
    assert done.exit_code == 0 and "order" in done.stdout and Path("s/sweep.png").stat().st_size
    assert list(data)[:4] == ["samples", "define.k", "repeat", "seed"] and len(set(data["seed"])) == 16
    assert np.array_equal(data["samples"], np.repeat([100, 464, 2154, 10_000], 4))
    assert np.array_equal(data["samples"], data["result_samples"])
    again = solve("p.yaml", samples=10_000, define={"k": 2.5}, seed=int(data["seed"][-1]))
    assert again.results[0].estimate == data["estimate"][-1]


def test_the_order_of_each_curve():
    found = rmcx.sweep(PROBLEM, {"method": ["plain", "stratified"], "samples": [1024, 4096, 16384]}, repeats=60)
    orders = found.tables["orders"]
    assert orders["curve"].tolist() == ["method = plain", "method = stratified"]
    assert np.all(np.abs(orders["order"] - [-0.5, -1.5]) < 4 * orders["stderr"]) and orders["stderr"].max() < 0.12


@pytest.mark.parametrize(("vary", "keys"), [({"define.k": [1, 2]}, {}), ({"samples": [100, 1000]}, {"exact": None})])
def test_no_order_without_a_size_and_an_error(vary, keys):
    assert list(rmcx.sweep(PROBLEM, vary, **keys).tables) == ["sweep"]


def test_an_experiment_has_a_row_per_claim(cli, empty_pdfs):
    assert cli("sweep", "primer-fig2", "--vary", "rate=1,3", "--profile", "smoke", "--out", "s").exit_code == 0
    data = read_csv(Path("s/sweep.csv"))
    assert data["claim"].tolist() == ["ks", "ks-close"] * 2 and data["rate"].tolist() == [1, 1, 3, 3]


def test_an_interrupted_sweep_goes_on_to_the_same_bytes(cli, file, sampled):
    cli(*SWEEP[:-1], "whole")
    chunks, sampled.stop = len(sampled), 11
    sampled.clear()
    assert cli(*SWEEP).exit_code == 130
    sampled.stop = None
    assert cli(*SWEEP, "--resume").exit_code == 0 and len(sampled) == chunks
    assert contents(Path("s"), "*.csv") == contents(Path("whole"), "*.csv")
    assert "complete" in cli(*SWEEP, "--resume").stderr and len(sampled) == chunks
    assert not list(Path("s").glob(".*"))


def test_a_missed_tolerance_is_status_1_and_the_rows_are_kept(cli, file):
    done = cli("sweep", "p.yaml", "--vary", "tol=0.1,1e-6", "--set", "max_samples=1000", "--out", "s")
    assert done.exit_code == 1 and "at tol = 1e-06" in done.stderr and len(read_csv(Path("s/sweep.csv"))["tol"]) == 2


@pytest.mark.parametrize(
    ("vary", "remedy"),
    [
        ("sampels=10,20", "Did you mean 'samples'"),
        ("define.kk=1,2", "Did you mean 'k'"),
        ("k=1,2", "define.k"),
        ("samples=", "empty"),
        ("samples=lin:10:20:0", "empty"),
        ("samples=log:0:20:3", "positive"),
        ("samples=10:20:3", "lin:LOW"),
        ("samples=10,10", "twice"),
        ("samples=10,-5", "at least 2"),
        ("f=x,y", "y"),
        ("seed=1,2", "--repeats"),
        ("samples", "KEY=VALUES"),
    ],
)
def test_bad_input_is_refused_before_any_work(vary, remedy, cli, file, sampled):
    done = cli("sweep", "p.yaml", "--vary", vary, "--out", "s")
    assert done.exit_code == 2 and remedy in done.stderr and "--vary" in done.stderr
    assert not sampled and not Path("s").exists()


def test_the_users_files_are_kept(cli, file):
    Path("s").mkdir()
    Path("s/config.yaml").write_text("mine")
    assert "would be lost" in cli(*SWEEP).stderr
    Path("s/config.yaml").rename("s/notes.txt")
    cli(*SWEEP)
    assert cli("sweep", "p.yaml", "--vary", "f=x,min(x, 0.5)", "--out", "s").exit_code == 0
    assert Path("s/notes.txt").read_text() == "mine" and not Path("s/orders.csv").exists()


@given(st.sampled_from(["lin", "log"]), st.floats(1e-3, 1), st.floats(2, 1e6), st.integers(2, 50))
def test_a_range_has_its_ends_and_its_count(scale, low, high, count):
    values = ranges.from_option(f"a={scale}:{low!r}:{high!r}:{count}").values
    assert len(values) == count and [values[0], values[-1]] == pytest.approx([low, high]) and values == sorted(values)


@given(st.text("0123456789,:[]()lino.-e ", max_size=14))
def test_any_text_gives_values_or_an_input_error(text):
    try:
        assert ranges.varied("a", text).values
    except rmcx.InputError as error:
        assert "--vary a" in str(error)


def test_commas_inside_brackets_belong_to_the_value():
    assert ranges.from_option("at=[[0,1]],max(x,1),2").values == [[[0, 1]], "max(x,1)", 2]
