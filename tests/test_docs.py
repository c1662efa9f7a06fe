"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from checks import assert_solves, quick_and_slow, solve

import rmcx
from rmcx import shipped
from rmcx.experiments.registry import EXPERIMENTS
from rmcx.reporting.rendering import render
from rmcx.runs import folders
from rmcx.warning_codes import Code

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"


def blocks(page, language):
    return re.findall(rf"(?<!not run -->)\n```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def pages_with(language):
    """But for the tutorial, whose blocks build on each other."""
    return [page for page in PAGES if blocks(page, language) and page != TUTORIAL]


@pytest.mark.wide
@pytest.mark.parametrize(
    "page", quick_and_slow([ROOT / "docs" / "boundaries.md"], pages_with("yaml")), ids=lambda page: page.name
)
def test_problem_files(page, tmp_path):
    for text in blocks(page, "yaml"):
        (tmp_path / "problem.yaml").write_text(text, "utf-8")
        solution = solve(tmp_path / "problem.yaml")
        assert solution.converged and solution.warnings == []
        if "exact" in text:
            assert_solves(solution)


@pytest.mark.parametrize("page", pages_with("python"), ids=lambda page: page.name)
def test_python(page, sampler):
    names = {}
    for text in blocks(page, "python"):
        exec(text, names)
    if "compute" in names:
        parameters = names["Parameters"](seed=0, problem={"f": "x", "domain": [0, 1]}, samples=10_000)
        outcome = names["compute"](parameters, sampler)
        assert outcome.claims[0].verdict == "reproduced" and render(lambda: names["plot"](outcome.tables), "example")


def run_commands(text, cli, may_warn=True):
    for line in text.splitlines():
        done = cli(*shlex.split(line)[1:])
        assert done.exit_code == 0 and (may_warn or "warning" not in done.stderr), line


@pytest.mark.wide
@pytest.mark.parametrize("page", pages_with("sh"), ids=lambda page: page.name)
def test_commands(page, cli, empty_pdfs):
    run_commands("".join(blocks(page, "sh")), cli)


@pytest.mark.wide
def test_the_tutorial_from_top_to_bottom(cli, tmp_path, empty_pdfs):
    """A problem file has its name in its first line."""
    found = re.findall(r"\n```(yaml|sh|python)\n(.*?)```", TUTORIAL.read_text("utf-8"), re.DOTALL)
    assert {language for language, _ in found} == {"yaml", "sh", "python"}
    for language, text in found:
        if language == "yaml":
            (tmp_path / text.split()[1]).write_text(text, "utf-8")
        elif language == "sh":
            run_commands(text, cli, may_warn=False)
        else:
            exec(text, {})


def test_the_readme_shows_the_example_that_it_solves():
    (shown,) = re.findall(r"```yaml\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL)
    assert (shipped.CONFIGS / "problems" / "heated-plate.yaml").read_text("utf-8").partition("\n")[2] == shown


def test_the_committed_results_are_whole_and_hold_no_stray_files():
    """A PDF is left out of the repository, and a `.kept` file is one that was in a run's way."""
    results = ROOT / "results"
    assert {path.parent.name for path in results.glob("*/run.json")} >= {experiment.id for experiment in EXPERIMENTS}
    for experiment in EXPERIMENTS:
        folder = results / experiment.id
        record = folders.read_record(folder)
        assert folders.is_intact(folder, record)
        assert {path.name for path in folder.iterdir()} <= {*record["files"], folders.RECORD}, experiment.id
    assert not [*results.rglob("*.kept"), *(ROOT / "docs").rglob("*.kept")]


def test_the_manual_lists_every_warning_once():
    listed = re.findall(r"^\| `([\w-]+)` \|", (ROOT / "docs" / "warnings.md").read_text("utf-8"), re.MULTILINE)
    assert listed == list(Code)


def test_the_gallery_has_every_example_and_no_other():
    listed = re.findall(r"^\| \[`([\w-]+)`\]", (ROOT / "docs" / "gallery.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(path.stem for path in shipped.examples())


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
