"""`rmcx sweep`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rmcx.cli import console
from rmcx.cli.options import Assignments, Jobs, ProfileOption, Quiet, Resume, Scheduler, Seed
from rmcx.warning_codes import from_lists

_MOST_ROWS = 40


def sweep(
    source: Annotated[str, typer.Argument(metavar="FILE|ID", help="A problem file, or an experiment's id or file.")],
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=VALUES", help="a,b,c or lin:LOW:HIGH:N or log:LOW:HIGH:N. Repeat it for more keys."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets sweep.csv and a plot.")],
    repeats: Annotated[int, typer.Option(min=1, metavar="N", help="Independent runs of each setting.")] = 1,
    assignments: Assignments = None,
    profile: ProfileOption = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    quiet: Quiet = False,
) -> None:
    """Solve a problem or run an experiment at each of several settings, and fit the order of its error."""
    with console.reporting_errors(resumable=True):
        from rmcx.inputs.documents import option_layers
        from rmcx.workbench import plans, ranges, subjects, sweeps

        varied, layers = list(map(ranges.from_option, vary)), option_layers(assignments, seed=seed)
        with console.progress_bar("sweep", quiet) as bar:
            plan = plans.planned(subjects.subject_of(source, profile and profile.value), layers, varied, repeats)
            sweeps.check_folder(out)
            with console.open_job(jobs, scheduler, out, resume, quiet) as job:
                found = sweeps.execute(plan, replace(job, progress=bar))
    for exhibit in [] if quiet else sweeps.exhibits_of(found.tables):
        console.show_exhibit(exhibit.shortened(_MOST_ROWS))
    for path in [] if quiet else found.paths:
        console.note(f"Wrote {path}")
    for warning in from_lists(vars(found)):
        console.warn(warning)
    raise typer.Exit(0 if found.converged else console.FAILED)
