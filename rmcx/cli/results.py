"""`rmcx show` and `rmcx compare`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmcx.cli import console
from rmcx.cli.options import ResultsFolder
from rmcx.errors import InputError

if TYPE_CHECKING:
    from rmcx.workbench.comparison import Comparison

_MOST_ROWS = 30  # of a solved problem or a sweep, which may have a million
_LONGEST_SETTING = 60


class Format(StrEnum):
    table = "table"
    markdown = "markdown"
    latex = "latex"
    csv = "csv"


def show(
    name: Annotated[str, typer.Argument(metavar="ID", help="An experiment or a group, or the name of your own.")],
    out: ResultsFolder = Path("results"),
    format: Annotated[Format, typer.Option(help="CSV has the table; or the claims, if there is none.")] = Format.table,
) -> None:
    """Print an experiment's table beside the paper's, and its claims, from the stored results."""
    with console.reporting_errors():
        from rmcx.reporting import exhibits
        from rmcx.reporting.claims import claims_table, read_claims
        from rmcx.reporting.tables import to_csv
        from rmcx.workbench import stored

        found = [
            (each.name, stored.exhibit_in(each), read_claims(each)) for each in stored.experiment_folders(name, out)
        ]
        if format is Format.csv and len(found) > 1:
            raise InputError("is for one experiment at a time. Name it.", place="--format csv")
    for title, exhibit, claims in found:
        if format is Format.csv:
            typer.echo(to_csv(exhibit.columns if exhibit else claims_table(claims)), nl=False)
            continue
        shown = [each for each in (exhibit, exhibits.of_claims(claims)) if each]
        if format is Format.markdown:
            typer.echo("\n".join([f"## {exhibits.markdown_text(title)}\n", *map(exhibits.as_markdown, shown)]))
        elif format is Format.latex:
            typer.echo("\n".join(map(exhibits.as_latex, shown)))
        else:
            typer.secho(console.as_text(title), bold=True)
            for each in shown:
                console.show_exhibit(each)


def _print_comparison(found: "Comparison") -> None:
    import numpy as np

    from rmcx.reporting.exhibits import Exhibit
    from rmcx.workbench.agreement import DIFFER

    rows, caption = found.rows, f"{found.name}: {'agree' if found.agrees else 'DO NOT agree'}."
    if len(rows) > _MOST_ROWS and any(" = " in row.name for row in rows):
        caption += (
            f" {sum(row.outcome == DIFFER for row in rows):,} of {len(rows):,} results differ. The farthest apart:"
        )
        rows = sorted(rows, key=lambda row: (row.outcome != DIFFER, -np.nan_to_num(row.distance, nan=-1)))[:_MOST_ROWS]
    headings = {"": "name", "first": "first", "second": "second", "errors apart": "distance", "outcome": "outcome"}
    columns = {heading: np.array([getattr(row, name) for row in rows]) for heading, name in headings.items()}
    console.show_exhibit(Exhibit(caption, columns, digits=2, numbers=("first", "second")), gap=False)
    for key, values in found.settings.items():
        first, second = ("(not set)" if value is None else str(value)[:_LONGEST_SETTING] for value in values)
        typer.echo(console.as_text(f"  {key} differs: {first} and {second}"))
    typer.echo("" if found.settings else "  The settings are the same.\n")


def compare(
    first: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder, or that of one run or sweep.")],
    second: Annotated[Path, typer.Argument(metavar="DIR", help="Another.")],
) -> None:
    """Say, claim by claim, whether two result folders agree within their errors, and which settings differ."""
    with console.reporting_errors():
        from rmcx.workbench import agreement, comparison

        compared, unpaired = comparison.compare(first, second)
    for found in compared:
        _print_comparison(found)
    if unpaired:
        console.note(f"Only in one of them, and not compared: {', '.join(map(str, unpaired))}")
    differing = [found.name for found in compared if not found.agrees]
    summary = f"{len(compared) - len(differing)} of {len(compared)} agree within {agreement.ERRORS} standard errors."
    typer.echo(console.as_text(summary + f" These do not: {', '.join(differing)}." * bool(differing)))
    raise typer.Exit(console.FAILED if differing else 0)
