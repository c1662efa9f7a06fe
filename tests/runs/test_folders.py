import errno
import os
from pathlib import Path

import numpy as np
import pytest
from checks import contents
from hypothesis import given
from hypothesis import strategies as st

from rmcx.errors import InputError
from rmcx.reporting.tables import read_csv, table, to_csv
from rmcx.runs import folders


@pytest.fixture
def folder(tmp_path):
    folders.publish(tmp_path / "a", {"old.csv": b"old", "both.csv": b"old"}, {})
    (tmp_path / "a" / "notes.txt").write_text("mine")
    return tmp_path / "a"


def test_only_our_own_files_are_replaced(folder):
    (folder / "new.csv").write_text("also mine")
    (warning,) = folders.publish(folder, {"new.csv": b"new", "both.csv": b"new"}, {})
    assert warning.code == "file-renamed" and "new.csv.kept" in warning.text
    files = contents(folder)
    del files["run.json"]
    assert files == {"new.csv": b"new", "both.csv": b"new", "notes.txt": b"mine", "new.csv.kept": b"also mine"}
    assert os.listdir(folder.parent) == ["a"]


def test_a_full_disk_leaves_the_earlier_results(folder, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(folder)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        folders.publish(folder, {"both.csv": b"new"}, {})
    assert contents(folder) == before
    assert os.listdir(folder.parent) == ["a"]


@pytest.mark.parametrize(("renames", "survivor"), [(1, b"old"), (2, b"new")])
def test_a_swap_that_was_killed_is_finished_or_undone(folder, monkeypatch, renames, survivor):
    real, done = Path.rename, []

    def dying(source, target):
        if len(done) == renames:
            raise SystemExit
        done.append(real(source, target))

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "rename", dying)
        folders.publish(folder, {"both.csv": b"new"}, {})
    assert "both.csv" in folders.read_record(folder)["files"]
    assert (contents(folder)["both.csv"], contents(folder)["notes.txt"]) == (survivor, b"mine")


def test_a_newer_format_is_not_overwritten(folder):
    (folder / "run.json").write_text('{"format_version": 99, "files": []}')
    with pytest.raises(InputError, match="newer rmcx"):
        folders.check_writable(folder, "experiment")


@given(st.lists(st.floats(allow_nan=False), min_size=1), st.sampled_from(["=1+1", "-x", "'a", 'say "a, b"', "σ"]))
def test_tables_round_trip_and_hold_no_formulas(tmp_path_factory, numbers, text):
    path = tmp_path_factory.getbasetemp() / "table.csv"
    path.write_text(to_csv(table(text=text, x=numbers)), "utf-8")
    assert path.read_text("utf-8").splitlines()[1][0] not in "=-"
    assert np.array_equal(read_csv(path)["x"], numbers)
    assert read_csv(path)["text"][0] == text
