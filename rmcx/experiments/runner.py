"""Runs an experiment, and stores or redraws its results."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rmcx import __version__
from rmcx.errors import InputError
from rmcx.experiments.config import Config
from rmcx.experiments.registry import Experiment, find, has_exhibit
from rmcx.inputs.documents import locating
from rmcx.migrations.former_sizes import sizes_as_begun
from rmcx.reporting import notebooks
from rmcx.reporting.claims import Claim, claims_table, read_claims, within_scope
from rmcx.reporting.exhibits import Exhibit, of_claims
from rmcx.reporting.rendering import drawn, render
from rmcx.reporting.tables import Tables, to_csv
from rmcx.runs import folders
from rmcx.runs.fingerprints import fingerprint
from rmcx.runs.jobs import Job
from rmcx.sampling.checkpoints import Fingerprint, has_checkpoint
from rmcx.warning_codes import as_lists


@dataclass(frozen=True)
class Run:
    """What an experiment gave: its tables by CSV name, each a dict of columns; its claims; the files written."""

    id: str
    tables: Tables
    claims: list[Claim]
    paths: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    warning_codes: list[str] = field(default_factory=list)
    _experiment: Experiment | None = field(default=None, repr=False, compare=False)

    def plot(self) -> Figure:
        """The figure that a result folder has."""
        module = (self._experiment or find(self.id)).module
        return drawn(lambda: module.plot(self.tables))

    def to_pandas(self, table: str = "claims") -> Any:
        claims = claims_table(self.claims) | {"paper": np.array([claim.paper for claim in self.claims], float)}
        return notebooks.data_frame(self.tables | {"claims": claims}, table)

    def _repr_html_(self) -> str:
        return notebooks.page(filter(None, [exhibit_of(self.id, self.tables), of_claims(self.claims)]), self.warnings)


def exhibit_of(name: str, tables: Tables) -> Exhibit | None:
    """The source's table with our values beside its own, for a shipped experiment that reproduces one."""
    return find(name).module.exhibit(tables) if has_exhibit(name) else None


def _complete(config: Config, folder: Path, record: dict[str, Any], identity: Fingerprint | None) -> Run | None:
    """The stored run, if it is whole and is the one that is asked for."""
    if not identity or record.get("fingerprint") != identity or record["versions"]["rmcx"] != __version__:
        return None
    if not folders.is_intact(folder, record):
        return None
    tables = folders.read_tables(folder, record)
    tables.pop("claims", None)
    return Run(config.experiment.id, tables, read_claims(folder), _experiment=config.experiment)


def _as_begun(config: Config, checkpoints: Path | None, job: Job) -> Config:
    """With former sizes, if only those have a checkpoint."""

    def is_begun(sizes: dict[str, Any]) -> bool:
        return has_checkpoint(checkpoints, fingerprint(config.with_sizes(sizes).identity))

    if former := {} if config.experiment.script else sizes_as_begun(config.experiment.id, is_begun):
        job.inform(f"{config.experiment.id} was begun with the sizes of an earlier release, and keeps them.")
    return config.with_sizes(former)


def execute(config: Config, job: Job, checkpoints: Path | None = None) -> Run:
    """Compute the experiment and, if the job has an `out`, write `out/ID`. Without, `checkpoints` is their folder."""
    experiment, seed, started = config.experiment, config.parameters.seed, time.perf_counter()
    checkpoints = job.checkpoint_folder(experiment.id) or checkpoints
    if job.resume:
        config = _as_begun(config, checkpoints, job)
    identity = fingerprint(config.identity)
    earlier = folders.read_record(job.out / experiment.id) if job.out and job.resume else {}
    if job.out and (run := _complete(config, job.out / experiment.id, earlier, identity)):
        job.inform(f"{experiment.id} is complete, and is skipped.")
        return run
    with job.sampler(seed, identity, checkpoints, earlier.get("fingerprint")) as sampler:
        with locating(config.layers):
            outcome = experiment.module.compute(config.parameters, sampler)
        claims, computed = [within_scope(claim, config.changed) for claim in outcome.claims], time.perf_counter()
        run = Run(experiment.id, outcome.tables, claims, _experiment=experiment, **as_lists(outcome.warnings))
        if not job.out:
            return run
        tables, failure = {**outcome.tables, "claims": claims_table(claims)}, None
        files = {f"{name}.csv": to_csv(data).encode() for name, data in tables.items()}
        files["config.yaml"] = config.to_yaml().encode()
        try:
            files |= render(lambda: experiment.module.plot(outcome.tables), experiment.id)
        except Exception as error:  # it is raised once the tables are stored
            failure = error
        timings = {"compute_seconds": computed - started, "plot_seconds": time.perf_counter() - computed}
        record = {"experiment": experiment.id, "profile": config.profile, "changed": sorted(config.changed)}
        record |= {"script": str(experiment.script), "summary": experiment.summary} if experiment.script else {}
        folder = job.out / experiment.id
        warnings = folders.publish(folder, files, record | job.record(seed, identity, timings | outcome.timings))
    if failure:
        raise failure
    paths = [folder / name for name in (*files, folders.RECORD)]
    return replace(run, paths=paths, **as_lists(outcome.warnings + warnings))


def redraw(experiment: Experiment, out: Path) -> list[Path]:
    """Draw the figure again from the stored CSV files."""
    folder = out / experiment.id
    if not (record := folders.read_record(folder)):
        name = experiment.script or experiment.id
        raise InputError(f"holds no results. Run 'rmcx run {name}' first, or set --out.", place=str(folder))
    folders.check_writable(folder, "experiment")
    tables = folders.read_tables(folder, record)
    try:
        figures = render(lambda: experiment.module.plot(tables), experiment.id)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        problem = f"its CSV files are not as rmcx wrote them ({type(error).__name__}: {error}). Repeat the run."
        raise InputError(problem, place=str(folder)) from None
    return folders.replace_files(folder, figures)
