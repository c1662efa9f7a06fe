"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from checks import assert_solves, quick_and_slow, solve

import rmcx
from rmcx.reporting.style import render

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?<!not run -->)\n```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, language)], ids=lambda p: p.name)


@pytest.mark.parametrize(
    "page", quick_and_slow(PAGES[:1], [page for page in PAGES if blocks(page, "yaml")]), ids=lambda p: p.name
)
def test_problem_files(page, tmp_path):
    for text in blocks(page, "yaml"):
        (tmp_path / "problem.yaml").write_text(text, "utf-8")
        solution = solve(tmp_path / "problem.yaml")
        assert solution.converged and len(solution.warnings) == ("flux: u^2" in text)  # that of the scheme's bias
        if "exact" in text:
            assert_solves(solution)


@pages_with("python")
def test_python(page, sampler):
    names = {}
    for text in blocks(page, "python"):
        exec(text, names)
    if "compute" in names:
        parameters = names["Parameters"](seed=0, problem={"f": "x", "domain": [0, 1]}, samples=10_000)
        outcome = names["compute"](parameters, sampler)
        assert outcome.claims[0].verdict == "reproduced" and render(lambda: names["plot"](outcome.tables), "example")


@pytest.mark.parametrize("page", ["commands.md", "workbench.md"])
def test_commands(page, cli, empty_pdfs):
    for line in "".join(blocks(ROOT / "docs" / page, "sh")).splitlines():
        assert cli(*shlex.split(line)[1:]).exit_code == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], anchor


def test_the_public_names_are_the_documented_ones():
    text = (ROOT / "docs" / "python.md").read_text("utf-8")
    for module in (rmcx, rmcx.samplers):
        assert all(getattr(module, name) and re.search(rf"[`.]{name}[`(]", text) for name in module.__all__)
