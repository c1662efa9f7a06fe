"""Runs an experiment, and stores or redraws its results."""

import time
from dataclasses import dataclass, field
from pathlib import Path

from rmcx.errors import InputError
from rmcx.experiments.config import Config
from rmcx.experiments.registry import Experiment
from rmcx.problems.documents import locating
from rmcx.reporting import folders
from rmcx.reporting.claims import Claim, claims_table, within_scope
from rmcx.reporting.style import render
from rmcx.reporting.tables import Tables, read_csv, to_csv
from rmcx.sampling.sampler import Sampler


@dataclass(frozen=True)
class Run:
    """What an experiment gave: its tables by CSV name, each a dict of columns; its claims; the files written."""

    id: str
    tables: Tables
    claims: list[Claim]
    paths: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def execute(config: Config, sampler: Sampler, out: Path | None, command: str) -> Run:
    """Compute the experiment and, if `out` is given, write `out/ID`."""
    experiment, started = config.experiment, time.perf_counter()
    with locating(config.layers):
        outcome = experiment.module.compute(config.parameters, sampler)
    claims = [within_scope(claim, config.changed) for claim in outcome.claims]
    if out is None:
        return Run(experiment.id, outcome.tables, claims)
    computed = time.perf_counter()
    files = {f"{name}.csv": to_csv(data).encode() for name, data in outcome.tables.items()}
    files["claims.csv"] = to_csv(claims_table(claims)).encode()
    files["config.yaml"] = config.to_yaml().encode()
    files |= render(lambda: experiment.module.plot(outcome.tables), experiment.id)
    timings = {"compute_seconds": computed - started, "plot_seconds": time.perf_counter() - computed, **outcome.timings}
    record = {
        "experiment": experiment.id,
        "profile": config.profile,
        "changed": sorted(config.changed),
        "seed": config.parameters.seed,
        "command": command,
        "jobs": sampler.jobs,
        **folders.environment(),
        "timings": {name: round(value, 3) for name, value in timings.items()},
    }
    folder = out / experiment.id
    warnings = folders.publish(folder, files, record)
    return Run(experiment.id, outcome.tables, claims, [folder / name for name in (*files, folders.RECORD)], warnings)


def redraw(experiment: Experiment, out: Path) -> list[Path]:
    """Draw the figure again from the stored CSV files."""
    folder = out / experiment.id
    if not (record := folders.read_record(folder)):
        raise InputError(f"holds no results. Run 'rmcx run {experiment.id}' first, or set --out.", place=str(folder))
    folders.check_writable(folder, "experiment")
    tables = {Path(name).stem: read_csv(folder / name) for name in record["files"] if name.endswith(".csv")}
    try:
        figures = render(lambda: experiment.module.plot(tables), experiment.id)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        problem = f"its CSV files are not as rmcx wrote them ({type(error).__name__}: {error}). Repeat the run."
        raise InputError(problem, place=str(folder)) from None
    return folders.replace_files(folder, figures)
