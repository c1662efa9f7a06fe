"""The `rmcx` command and its small subcommands."""

import json
from pathlib import Path
from typing import Annotated

import typer

from rmcx import __version__
from rmcx.cli import bench, run, solve
from rmcx.cli.console import new_table, reporting_errors, show
from rmcx.cli.options import ListFormat, ResultsFolder, TableOrJson
from rmcx.experiments import registry

app = typer.Typer(
    help="Monte Carlo methods for differential equations: rerun a paper's figure, or solve your own problem.",
    epilog="Exit status: 0 fine; 1 a claim failed or a tolerance was not reached; 2 bad input; 130 interrupted.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(run.app, name="run")
app.command()(solve.solve)
app.command()(solve.example)
app.command()(bench.bench)

ExperimentId = Annotated[str, typer.Argument(metavar="ID", help="An experiment's id or alias; see 'rmcx list'.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"rmcx {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_experiments(
    format: TableOrJson = ListFormat.table,
) -> None:
    """List the experiments."""
    if format is ListFormat.json:
        keys = ("id", "group", "title", "aliases")
        typer.echo(json.dumps([{key: getattr(e, key) for key in keys} for e in registry.EXPERIMENTS], indent=2))
        return
    table = new_table("id", "alias", "group", "title")
    for experiment in registry.EXPERIMENTS:
        table.add_row(experiment.id, ", ".join(experiment.aliases), experiment.group, experiment.title)
    show(table)


@app.command()
def config(name: ExperimentId) -> None:
    """Print an experiment's commented config, to copy, edit and pass to 'rmcx run ID --config'."""
    with reporting_errors():
        typer.echo(registry.find(name).config.read_bytes(), nl=False)


@app.command()
def plot(name: ExperimentId, out: ResultsFolder = Path("results")) -> None:
    """Redraw the figure of an experiment, or of a group, from the saved CSV files, without sampling."""
    with reporting_errors():
        experiments = registry.select(name)
        from rmcx.experiments.runner import redraw

        for experiment in experiments:
            for path in redraw(experiment, out):
                typer.echo(path)


@app.command()
def report(out: ResultsFolder = Path("results")) -> None:
    """Write DIR/README.md and a self-contained DIR/report.html: every stored figure, with its claims and verdicts."""
    with reporting_errors():
        from rmcx.runs.reports import read_entry, write_report

        sources = {
            group: (citation, [read_entry(out / e.id, e.title, e.summary) for e in registry.select(group)])
            for group, citation in registry.GROUPS.items()
        }
        for path in write_report(out, sources):
            typer.echo(path)
