"""`rmcx show`, and the tables beside the papers' in its four formats."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmcx.reporting import exhibits

STORED = Path(__file__).parents[1] / "stored"
PAPER_VALUES = {
    "iterpdd-table1": "0.0047",
    "iterpdd-table2": "72.61",
    "iterpdd-table3": "233.84",
    "primer-table1": "1.070727",
    "primer-table2": "0.02517",
}


@pytest.mark.parametrize("name", PAPER_VALUES)
@pytest.mark.parametrize("format", ["table", "markdown", "latex", "csv"])
def test_a_released_table_has_the_papers_values(name, format, cli):
    done = cli("show", name, "--out", STORED / "release-0.1.0" / "results", "--format", format)
    assert done.exit_code == 0 and PAPER_VALUES[name] in done.stdout and "paper" in done.stdout
    assert ("reproduced" in done.stdout) == (format != "csv")
    if format == "csv":
        assert len({len(row) for row in csv.reader(io.StringIO(done.stdout))}) == 1
    if format == "latex":
        assert done.stdout.isascii()


def test_run_show_and_report_give_the_same_table_and_count_the_claims_apart(cli):
    ran = cli("run", "primer-table2", "--set", "walks=[10,1000]", "--set", "width=12", "--set", "height=12")
    first = next(csv.DictReader(io.StringIO(cli("show", "primer-table2", "--format", "csv").stdout)))
    rmse = f"{float(first['RMSE']):.4g}"
    cli("report")
    pages = [Path("results", name).read_text("utf-8") for name in ("README.md", "report.html")]
    for text in (ran.stdout, cli("show", "primer-table2").stdout, *pages):
        assert rmse in text and "0.105036" in text
        assert "Claims of the source: 1 inconclusive. Our own checks: 1 " in text


def test_without_a_table_csv_has_the_claims(cli):
    folder = STORED / "format-1"
    assert cli("show", "primer-fig2", "--out", folder, "--format", "csv").stdout.startswith("claim,statement,paper,")


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [(["fig3"], "rmcx run fig3"), (["fig33"], "Did you mean"), (["primer", "--format", "csv"], "one experiment")],
)
def test_what_is_not_there_is_refused(arguments, remedy, cli):
    done = cli("show", *arguments, "--out", STORED / "release-0.1.0" / "results")
    assert done.exit_code == 2 and remedy in done.stderr


def test_a_damaged_table_is_refused(cli):
    shutil.copytree(STORED / "release-0.1.0" / "results", "results")
    Path("results/primer-table2/rmse.csv").write_text("walks\n3\n")
    assert cli("show", "primer-table2").exit_code == 2


@given(st.text(min_size=1))
def test_text_stays_in_its_cell(text):
    exhibit = exhibits.Exhibit("", {"a": np.array([text, "x"]), "b": np.array([1.5, np.nan])})
    row = exhibits.as_markdown(exhibit).split("\n")[4]
    assert row.replace("\\\\", "").replace("\\|", "").count("|") == 3 and "<" not in row
    assert exhibits.as_html(exhibit).count("<") == exhibits.as_html(
        exhibits.Exhibit("", exhibit.columns | {"a": np.array(["x", "x"])})
    ).count("<")
    latex = exhibits.latex_text(text)
    for escaped in ("\\&", "\\%", "\\#", "\\$", "\\{", "\\}"):
        latex = latex.replace(escaped, "")
    assert not set(latex) & set("&%#~\n") and latex.count("{") == latex.count("}") and latex.count("$") % 2 == 0


def test_latex_spells_out_mathematics():
    assert exhibits.latex_text("|ρ| > a₀², 5%") == r"$|$$\rho$$|$ $>$ a${}_{0}$${}^{2}$, 5\%"
