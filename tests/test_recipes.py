"""The recipes of docs/architecture.md, each tried on a copy of the package."""

import json
import re
import shutil
from pathlib import Path

import pytest
from checks import python

import rmcx

PAGE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text("utf-8")


def blocks_of(title):
    """The new module, its registration, and a problem that uses it."""
    section = PAGE.partition(f"## Adding {title}\n")[2].partition("\n## ")[0]
    return re.findall(r"```\w+\n# (\S+)[^\n]*\n(.*?)```", section, re.DOTALL)


def with_diff(text, diff):
    """Each added line goes below the unchanged line before it."""
    for line in diff.splitlines():
        if not line.startswith("+"):
            anchor = f"\n{line[1:]}\n"
            assert text.count(anchor) == 1, line
            continue
        text = text.replace(anchor, f"{anchor}{line[1:]}\n")
    return text


@pytest.mark.wide
@pytest.mark.parametrize("title", ["a method", "a domain", "a kind"])
def test_a_recipe_takes_one_file_and_one_registration(title, tmp_path):
    (module, code), (registry, diff), (name, problem) = blocks_of(title)
    shutil.copytree(Path(rmcx.__file__).parent, tmp_path / "rmcx")
    (tmp_path / module).write_text(code, "utf-8")
    (tmp_path / registry).write_text(with_diff((tmp_path / registry).read_text("utf-8"), diff), "utf-8")
    (tmp_path / name).write_text(problem, "utf-8")
    done = python("-m", "rmcx", "solve", name, "--format", "json", cwd=tmp_path, RMCX_CACHE_DIR=tmp_path / "cache")
    assert done.returncode == 0, done.stderr
    (result,) = json.loads(done.stdout)["results"]
    assert abs(result["error"]) <= 4 * result["stderr"] + result["bias"] < 0.1 * abs(result["exact"])
