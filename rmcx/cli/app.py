"""The `rmcx` command and its small subcommands."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from rmcx import __version__
from rmcx.cli import bench, cache, results, run, solve, sweep
from rmcx.cli.console import new_table, note, reporting_errors, show
from rmcx.cli.options import ListFormat, ResultsFolder, TableOrJson
from rmcx.errors import InputError
from rmcx.experiments import registry
from rmcx.experiments.sizes import size_of

app = typer.Typer(
    help="Monte Carlo methods for differential equations: rerun a paper's figure, or solve your own problem.",
    epilog="Exit status: 0 fine; 1 a claim failed, a tolerance was not reached, or results differ; 2 bad input; "
    "130 interrupted.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(run.app, name="run")
app.command()(solve.solve)
app.command()(sweep.sweep)
app.command()(results.show)
app.command()(results.compare)
app.command()(solve.example)
app.command()(bench.bench)
app.command()(cache.cache)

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
    """List the experiments, and which of them run below their full size by default."""
    if format is ListFormat.json:
        keys = ("id", "group", "title", "aliases")
        rows = [{key: getattr(experiment, key) for key in keys} for experiment in registry.EXPERIMENTS]
        typer.echo(json.dumps([row | {"smaller_by": size_of(row["id"]).smaller_by} for row in rows], indent=2))
        return
    table = new_table("id", "alias", "group", "title", "without --full")
    for experiment in registry.EXPERIMENTS:
        smaller_by = ", ".join(size_of(experiment.id).smaller_by)
        table.add_row(experiment.id, ", ".join(experiment.aliases), experiment.group, experiment.title, smaller_by)
    show(table)


@app.command()
def config(name: ExperimentId) -> None:
    """Print an experiment's commented config, to copy, edit and pass to 'rmcx run ID --config'."""
    with reporting_errors():
        if not (path := registry.find(name).config).is_file():
            raise InputError("does not exist. 'rmcx new NAME' writes an example.", place=str(path))
        typer.echo(path.read_bytes(), nl=False)


@app.command()
def plot(name: ExperimentId, out: ResultsFolder = Path("results")) -> None:
    """Redraw the figure of an experiment, or of a group, from the saved CSV files, without sampling."""
    with reporting_errors():
        experiments = registry.select(name)
        from rmcx.experiments.runner import redraw
        from rmcx.runs.folders import read_record

        stored = [experiment for experiment in experiments if read_record(out / experiment.id)] or experiments
        if missing := [experiment.id for experiment in experiments if experiment not in stored]:
            note(f"No results to draw: {', '.join(missing)}.")
        for experiment in stored:
            for path in redraw(experiment, out):
                typer.echo(path)


@app.command()
def report(out: ResultsFolder = Path("results")) -> None:
    """Write DIR/README.md and a self-contained DIR/report.html: every stored figure, with its claims and verdicts."""
    with reporting_errors():
        from rmcx.runs.reports import write_report
        from rmcx.workbench.stored import report_sources

        for path in write_report(out, report_sources(out)):
            typer.echo(path)


@app.command()
def new(name: Annotated[str, typer.Argument(metavar="NAME", help="Of the files, and of the result folder.")]) -> None:
    """Write NAME.py and NAME.yaml: a small working experiment, to make your own."""
    with reporting_errors():
        from rmcx.workbench.starter import write_starter

        script, config = write_starter(name)
    typer.echo(f"{script}\n{config}")
    note(f"To try it: rmcx run {shlex.quote(str(script))}")
