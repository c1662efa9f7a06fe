"""`rmcx run`: one subcommand per experiment and per group."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from rmcx.cli import console
from rmcx.cli.options import Assignments, Jobs, ProfileOption, Quiet, ResultsFolder, Resume, Scheduler, Seed
from rmcx.errors import ClusterError, InputError
from rmcx.experiments import registry
from rmcx.warning_codes import from_lists

if TYPE_CHECKING:
    from rmcx.experiments.config import Config
    from rmcx.experiments.runner import Run
    from rmcx.runs.jobs import Job

_COLOURS = {"reproduced": "green", "corrected": "cyan", "inconclusive": "yellow", "failed": "bold red"}


class _WithParameters(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        super().format_help(ctx, formatter)
        experiments = registry.select(str(self.name))
        if len(experiments) == 1:
            typer.echo("Parameters, to change with --set KEY=VALUE or --config FILE:\n")
            config = experiments[0].config
            typer.echo(config.read_text("utf-8", "replace") if config.is_file() else "See the class Parameters.")
        else:
            typer.echo(f"Runs {', '.join(e.id for e in experiments)}.\n--set changes those that have the key.")


class _Experiments(TyperGroup):
    """Builds only the subcommand that is asked for."""

    def list_commands(self, ctx: Any) -> list[str]:
        return [*(experiment.id for experiment in registry.EXPERIMENTS), *registry.GROUPS, "all"]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        with console.reporting_errors():
            first, *others = registry.select(cmd_name)
        summary = first.title + "".join(f" (also: {alias})" for alias in first.aliases)
        if others:
            summary = registry.GROUPS.get(cmd_name, "Every experiment")
        single = typer.Typer(add_completion=False)
        panel = "Groups" if others else "Experiments"
        single.command(cmd_name, cls=_WithParameters, help=summary + ".", rich_help_panel=panel)(_run)
        return typer.main.get_command(single)


app = typer.Typer(
    cls=_Experiments,
    no_args_is_help=True,
    help="Rerun a figure or table, a group of them, or your own NAME.py, and test its claims.",
)


def _run(
    context: typer.Context,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="YAML laid over the shipped config.")] = None,
    assignments: Assignments = None,
    profile: ProfileOption = None,
    seed: Seed = None,
    jobs: Jobs = None,
    out: ResultsFolder = Path("results"),
    scheduler: Scheduler = None,
    resume: Resume = False,
    quiet: Quiet = False,
) -> None:
    with console.reporting_errors(resumable=True):
        from rmcx.experiments.config import resolve
        from rmcx.inputs.documents import Layer, option_layers
        from rmcx.runs.folders import check_writable

        experiments = registry.select(str(context.info_name))
        file = Layer.from_file(config) if config else None
        configs = resolve(experiments, profile and profile.value, file, option_layers(assignments, seed=seed))
        for experiment in experiments:
            check_writable(out / experiment.id, "experiment")
        with console.open_job(jobs, scheduler, out, resume, quiet) as job:
            runs, broken = _run_each(configs, job, quiet)
    raise typer.Exit(_conclude(runs, broken, summarise=len(configs) > 1 and not quiet))


def _run_each(configs: list["Config"], job: "Job", quiet: bool) -> tuple[list["Run"], dict[str, Exception]]:
    """In a group, an experiment that breaks does not stop the others, unless the cluster is gone."""
    from rmcx.experiments.runner import execute

    runs, broken = [], {}
    for config in configs:
        try:
            with console.progress_bar(config.experiment.id, quiet) as progress:
                run = execute(config, replace(job, progress=progress))
        except Exception as error:
            if len(configs) == 1 or isinstance(error, ClusterError):
                raise
            broken[config.experiment.id] = error
            console.note(f"{config.experiment.id}: {error}", "error", "red")
            continue
        runs.append(run)
        _report(run, config.experiment.title, quiet)
    return runs, broken


def _report(run: "Run", title: str, quiet: bool) -> None:
    from rich.text import Text

    from rmcx.experiments.runner import exhibit_of
    from rmcx.reporting.claims import tally_text
    from rmcx.reporting.digits import claim_numbers

    for warning in from_lists(vars(run)):
        console.warn(warning)
    for claim in run.claims:
        if claim.verdict == "failed":
            problem = f"expected {claim.expected:.6g}, measured {claim.measured:.6g} ± {claim.stderr:.2g}"
            console.note(f"{run.id}, claim {claim.claim}: {problem}", "failed", "red")
    if quiet:
        return
    numbers = ("paper", "expected", "measured", "stderr")
    typer.secho(f"{run.id}: {title}", bold=True)
    if exhibit := exhibit_of(run.id, run.tables):
        console.show_exhibit(exhibit)
    table = console.new_table("claim", *numbers, "verdict", right=numbers)
    for claim in run.claims:
        table.add_row(claim.claim, *claim_numbers(claim), Text(claim.verdict, _COLOURS[claim.verdict]))
    console.show(table)
    typer.echo(tally_text(run.claims))
    if run.paths:
        typer.echo("\nWrote")
    typer.echo("".join(f"  {path}\n" for path in run.paths))


def _conclude(runs: list["Run"], broken: dict[str, Exception], *, summarise: bool) -> int:
    """Print a group's summary, and return the exit status."""
    from rmcx.reporting.claims import tally_text

    tallies = {run.id: Counter(claim.verdict for claim in run.claims) for run in runs}
    if summarise:
        table = console.new_table("experiment", *_COLOURS, "error", right=tuple(_COLOURS), title="Summary")
        for name, tally in tallies.items():
            table.add_row(name, *(str(tally[verdict] or "") for verdict in _COLOURS))  # type: ignore[index]
        for name, error in broken.items():
            table.add_row(name, *[""] * len(_COLOURS), f"{type(error).__name__}: {error}".splitlines()[0])
        console.show(table)
        typer.echo(tally_text(claim for run in runs for claim in run.claims))
    if any(isinstance(error, InputError) for error in broken.values()):
        return console.BAD_INPUT
    return console.FAILED if broken or any(tally["failed"] for tally in tallies.values()) else 0
