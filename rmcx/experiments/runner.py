"""Runs an experiment, and stores or redraws its results."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rmcx import __version__
from rmcx.errors import InputError
from rmcx.experiments.config import Config
from rmcx.experiments.registry import Experiment
from rmcx.inputs.documents import locating
from rmcx.reporting.claims import Claim, claims_table, read_claims, within_scope
from rmcx.reporting.style import render
from rmcx.reporting.tables import Tables, read_csv, to_csv
from rmcx.runs import folders
from rmcx.runs.fingerprints import fingerprint
from rmcx.runs.jobs import Job
from rmcx.sampling.checkpoints import Fingerprint


@dataclass(frozen=True)
class Run:
    """What an experiment gave: its tables by CSV name, each a dict of columns; its claims; the files written."""

    id: str
    tables: Tables
    claims: list[Claim]
    paths: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _stored_tables(folder: Path, record: dict[str, Any]) -> Tables:
    return {Path(name).stem: read_csv(folder / name) for name in record["files"] if name.endswith(".csv")}


def _complete(config: Config, folder: Path, record: dict[str, Any], identity: Fingerprint | None) -> Run | None:
    """The stored run, if it is whole and is the one that is asked for."""
    if not identity or record.get("fingerprint") != identity or record["versions"]["rmcx"] != __version__:
        return None
    if not folders.is_intact(folder, record):
        return None
    tables = _stored_tables(folder, record)
    return Run(config.experiment.id, {k: v for k, v in tables.items() if k != "claims"}, read_claims(folder))


def execute(config: Config, job: Job) -> Run:
    """Compute the experiment and, if the job has an `out`, write `out/ID`."""
    experiment, seed, started = config.experiment, config.parameters.seed, time.perf_counter()
    identity = fingerprint({"profile": config.profile, **config.parameters.settings()})
    earlier = folders.read_record(job.out / experiment.id) if job.out and job.resume else {}
    if job.out and (run := _complete(config, job.out / experiment.id, earlier, identity)):
        job.inform(f"{experiment.id} is complete, and is skipped.")
        return run
    with job.sampler(seed, identity, job.checkpoint_folder(experiment.id), earlier.get("fingerprint")) as sampler:
        with locating(config.layers):
            outcome = experiment.module.compute(config.parameters, sampler)
        claims, computed = [within_scope(claim, config.changed) for claim in outcome.claims], time.perf_counter()
        if not job.out:
            return Run(experiment.id, outcome.tables, claims)
        tables = {**outcome.tables, "claims": claims_table(claims)}
        files = {f"{name}.csv": to_csv(data).encode() for name, data in tables.items()}
        files["config.yaml"] = config.to_yaml().encode()
        files |= render(lambda: experiment.module.plot(outcome.tables), experiment.id)
        timings = {"compute_seconds": computed - started, "plot_seconds": time.perf_counter() - computed}
        record = {"experiment": experiment.id, "profile": config.profile, "changed": sorted(config.changed)}
        folder = job.out / experiment.id
        warnings = folders.publish(folder, files, record | job.record(seed, identity, timings | outcome.timings))
    return Run(experiment.id, outcome.tables, claims, [folder / name for name in (*files, folders.RECORD)], warnings)


def redraw(experiment: Experiment, out: Path) -> list[Path]:
    """Draw the figure again from the stored CSV files."""
    folder = out / experiment.id
    if not (record := folders.read_record(folder)):
        raise InputError(f"holds no results. Run 'rmcx run {experiment.id}' first, or set --out.", place=str(folder))
    folders.check_writable(folder, "experiment")
    tables = _stored_tables(folder, record)
    try:
        figures = render(lambda: experiment.module.plot(tables), experiment.id)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        problem = f"its CSV files are not as rmcx wrote them ({type(error).__name__}: {error}). Repeat the run."
        raise InputError(problem, place=str(folder)) from None
    return folders.replace_files(folder, figures)
