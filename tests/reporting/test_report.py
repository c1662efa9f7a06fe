import json
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

from rmcx.experiments.registry import EXPERIMENTS

HOSTILE = "<script>alert(1)</script> | [x](javascript:1) *a*"


@pytest.fixture
def results(cli):
    cli("run", "primer-table1")
    cli("run", "primer-fig2", "--profile", "smoke", "--seed", 3)
    return Path("results")


def report(cli):
    assert cli("report").exit_code == 0
    return [Path("results", name).read_text("utf-8") for name in ("README.md", "report.html")]


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.found = []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.found.append((tag, dict(attrs)))


def test_it_opens_with_the_tally_and_shows_what_is_missing_or_small(cli, results):
    markdown, html = report(cli)
    head = markdown.partition("## Contents")[0]
    assert "| reproduced | 1 | 2 |" in head and "| corrected | 1 | 0 |" in head and "1.070752088" in head
    assert "**Smoke runs:** [primer-fig2]" in head and "**Missing:** [fig1]" in head
    assert "rmcx run primer-fig2 --profile smoke --seed 3" in markdown
    assert all((results / link).is_file() for link in re.findall(r"\]\(([^#)]+)\)", markdown))
    sources = [attributes["src"] for _, attributes in Tags(html).found if "src" in attributes]
    assert len(sources) == 2 and all(source.startswith("data:image/png") for source in sources)


def test_failed_and_damaged_results_show_as_such(cli, results):
    claims = results / "primer-table1" / "claims.csv"
    claims.write_text(claims.read_text("utf-8").replace("corrected", "failed"), "utf-8")
    (results / "primer-fig2" / "claims.csv").write_text("half a fi")
    for text in report(cli):
        assert all(words in text for words in ("Failed claims", "Results unreadable", "files edited since the run"))


def test_text_stays_text(cli, results):
    folder = results / "primer-table1"
    for name, old in (("claims.csv", "The Gauss-Legendre rule"), ("config.yaml", "sqrt(x)")):
        (folder / name).write_text((folder / name).read_text("utf-8").replace(old, HOSTILE), "utf-8")
    record = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(record | {"changed": [HOSTILE]}))
    markdown, html = report(cli)
    assert "script" not in [tag for tag, _ in Tags(html).found] and html.count("&lt;script&gt;") == 3
    assert "<script" not in markdown and markdown.count(r"\| \[x\](javascript:1) \*a\*") == 2


def test_a_readme_of_the_users_is_never_overwritten(cli, results):
    (results / "README.md").write_text("mine")
    assert cli("report").exit_code == 2 and (results / "README.md").read_text() == "mine"
    assert "holds no results" in cli("report", "--out", "nowhere").stderr


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda experiment: experiment.id)
def test_each_experiment_has_two_sentences(experiment):
    assert len(re.findall(r"\.(?: [A-Z]|$)", experiment.summary)) == 2
