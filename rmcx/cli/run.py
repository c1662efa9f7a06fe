"""`rmcx run`: one subcommand per experiment and per group."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from rmcx.cli import console
from rmcx.cli.options import Assignments, Jobs, Profile, ProfileOption, Quiet, ResultsFolder, Resume, Scheduler, Seed
from rmcx.errors import InputError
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
    full: Annotated[
        bool, typer.Option("--full", help="The full sizes, with nothing from a cost model. It may take hours.")
    ] = False,
    seed: Seed = None,
    jobs: Jobs = None,
    out: ResultsFolder = Path("results"),
    scheduler: Scheduler = None,
    resume: Resume = False,
    quiet: Quiet = False,
) -> None:
    with console.reporting_errors(resumable=True):
        from rmcx.compiling.ahead import compiling_ahead
        from rmcx.experiments.config import resolve
        from rmcx.inputs.documents import Layer, option_layers
        from rmcx.runs.folders import check_writable
        from rmcx.runs.jobs import cores_for

        experiments = registry.select(str(context.info_name))
        file = Layer.from_file(config) if config else None
        with compiling_ahead(cores_for(jobs) if len(experiments) > 1 else 1):  # a group's checks take some seconds
            configs = resolve(experiments, _profile(profile, full), file, option_layers(assignments, seed=seed))
        for experiment in experiments:
            check_writable(out / experiment.id, "experiment")
        with console.open_job(jobs, scheduler, out, resume, quiet) as job:
            expected = _expected_times(configs, job)
            is_group = len(configs) > 1
            status = _run_group(configs, job, expected, quiet) if is_group else _run_one(configs[0], job, quiet)
    raise typer.Exit(status)


def _profile(profile: Profile | None, full: bool) -> str | None:
    if full and profile is Profile.smoke:
        remedy = "For small sizes without a cost model, write --profile smoke --set cost_model=false."
        raise InputError(f"contradicts --profile smoke. {remedy}", place="--full")
    return Profile.full.value if full else profile and profile.value


def _expected_times(configs: list["Config"], job: "Job") -> dict[str, float]:
    """At the full size, the user is told of them before anything else."""
    from rmcx.experiments.durations import expected_seconds, is_timed

    times = {config.experiment.id: expected_seconds(config, job.workers) for config in configs}
    told = [each for each in configs if is_timed(each) or (each.profile == "full" and not each.experiment.script)]
    for config in told:
        basis = "by timing a pilot run" if is_timed(config) else "going by its shipped sizes on another machine"
        name = config.experiment.id
        job.inform(f"{name} is expected to take about {console.duration(times[name])} in all, {basis}.")
    if len(told) > 1:
        job.inform(f"Together, that is about {console.duration(sum(times.values()))}.")
    if told:
        job.inform("Ctrl-C stops it, and --resume goes on from there.")
    return times


def _has_failed(run: "Run") -> bool:
    return any(claim.verdict == "failed" for claim in run.claims)


def _run_one(config: "Config", job: "Job", quiet: bool) -> int:
    from rmcx.experiments.runner import execute

    with console.progress_bar(config.experiment.id, quiet) as progress:
        run = execute(config, replace(job, progress=progress))
    _report(run, config.experiment.title, quiet)
    return console.FAILED if _has_failed(run) else 0


def _run_group(configs: list["Config"], job: "Job", expected: dict[str, float], quiet: bool) -> int:
    """The results are printed in the order of the `configs`, whichever ends first."""
    from rmcx.cli.groups import overall_progress, print_summary
    from rmcx.experiments.groups import Failure, run_all

    ended, unreported = {}, [config.experiment for config in configs]
    with overall_progress(expected, quiet) as progress, closing(run_all(configs, job, progress.show)) as results:
        for finished in results:
            ended[finished.id] = finished
            progress.finish(finished.id)
            with progress.paused():
                if isinstance(finished.outcome, Failure):
                    console.note(f"{finished.id}: {finished.outcome.message}", "error", "red")
                while unreported and unreported[0].id in ended:
                    experiment = unreported.pop(0)
                    if not isinstance(run := ended[experiment.id].outcome, Failure):
                        _report(run, experiment.title, quiet)
    if not quiet:
        print_summary([ended[config.experiment.id] for config in configs], progress.seconds)
    outcomes = [finished.outcome for finished in ended.values()]
    if any(isinstance(outcome, Failure) and outcome.is_bad_input for outcome in outcomes):
        return console.BAD_INPUT
    return console.FAILED if any(isinstance(each, Failure) or _has_failed(each) for each in outcomes) else 0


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
