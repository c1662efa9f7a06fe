"""Runs a problem or an experiment at every combination of some keys' values, each time with a seed of its own."""

import hashlib
import json
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rmcx.errors import InputError
from rmcx.inputs.documents import Layer, to_yaml
from rmcx.migrations.former_sizes import sizes_as_begun
from rmcx.reporting import notebooks
from rmcx.reporting.exhibits import Exhibit
from rmcx.reporting.rendering import drawn, render_or_warn
from rmcx.reporting.sweep_plots import plot_sweep
from rmcx.reporting.tables import Table, Tables, padded_stack, to_csv
from rmcx.runs import folders
from rmcx.runs.fingerprints import fingerprint
from rmcx.runs.jobs import Job
from rmcx.warning_codes import Code, CodedWarning, as_lists, from_lists
from rmcx.workbench.orders import convergence
from rmcx.workbench.plans import Plan
from rmcx.workbench.subjects import OfExperiment, Rows

_CHECKPOINTS = ".sweep.rmcx-checkpoint"
_FILES = ("sweep.csv", "errors.csv", "orders.csv", "sweep.png", "sweep.pdf", "config.yaml", folders.RECORD)
_SEED_BITS = 48  # so that two runs never share one, and a spreadsheet keeps every digit


@dataclass(frozen=True)
class Sweep:
    """`tables` has `sweep`, and `errors` and `orders` if an order was fitted.

    `converged` is False if a run missed its tolerance, or a claim failed.
    """

    tables: Tables
    converged: bool
    warnings: list[str]
    paths: list[Path] = field(default_factory=list)
    warning_codes: list[str] = field(default_factory=list)

    def plot(self) -> Figure:
        """The figure that a result folder has."""
        return drawn(lambda: plot_sweep(self.tables))

    def to_pandas(self, table: str = "sweep") -> Any:
        return notebooks.data_frame(self.tables, table)

    def _repr_html_(self) -> str:
        return notebooks.page(exhibits_of(self.tables), self.warnings)


def exhibits_of(tables: Tables) -> list[Exhibit]:
    runs = Exhibit("The runs.", {name: column for name, column in tables["sweep"].items() if name != "seed"}, digits=6)
    return [runs, Exhibit("The order of the RMSE.", tables["orders"])] if "orders" in tables else [runs]


def _cell(value: Any) -> Any:
    """A number stays one, and anything else is written as in a file."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return int(value) if float(value).is_integer() and abs(value) < 2**53 else value
    return str(value) if isinstance(value, str | Path) else json.dumps(value, default=str)


def check_folder(out: Path) -> None:
    """A sweep writes into `out` itself, where the user may have files of the same names."""
    folders.check_writable(out, "sweep")
    ours = {folders.RECORD, *record["files"]} if (record := folders.read_record(out)) else set()
    for name in _FILES:
        if (out / name).exists() and name not in ours:
            raise InputError("is not from a sweep, and would be lost. Choose another --out.", place=str(out / name))


def _file_of_run(folder: Path | None, settings: Mapping[str, Any]) -> Path | None:
    """A run that is done stays on disk until the sweep is. It is known by its settings and its seed."""
    if not (folder and (identity := fingerprint(settings))):
        return None
    return folder / f"{hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]}.json"


def _read_run(file: Path) -> Rows | None:
    with suppress(OSError, ValueError, KeyError, TypeError):  # then it is run again
        stored = json.loads(file.read_bytes())
        columns = {name: np.array(column) for name, column in stored["columns"].items()}
        if stored["format_version"] == folders.FORMAT_VERSION:
            return Rows(columns, from_lists(stored), stored["is_fine"])
    return None


def _write_run(file: Path, rows: Rows) -> None:
    stored = {"format_version": folders.FORMAT_VERSION, **as_lists(rows.warnings), "is_fine": rows.is_fine}
    stored["columns"] = {name: column.tolist() for name, column in rows.data.items()}
    file.parent.mkdir(parents=True, exist_ok=True)
    folders.replace_files(file.parent, {file.name: json.dumps(stored).encode()})


def _run_once(plan: Plan, layers: list[Layer], job: Job, file: Path | None) -> Rows:
    """The `file` keeps the run's rows. Until then, its checkpoint is a folder beside that."""
    if file and job.resume and (stored := _read_run(file)):
        return stored
    folder = file.with_suffix("") if file else None
    resumes = job.resume and bool(folder and folder.exists())
    rows = plan.subject.run(
        layers, replace(job, out=None, progress=None, inform=lambda text: None, resume=resumes), folder
    )
    if file:
        _write_run(file, rows)
    return rows


def _seed_of_run(seed: int, setting: int, repeat: int) -> int:
    state = np.random.SeedSequence(seed, spawn_key=(setting, repeat)).generate_state(1, np.uint64)
    return int(state[0]) >> (64 - _SEED_BITS)


def _is_begun(plan: Plan, checkpoints: Path) -> bool:
    """Whether its first run is done, or has a checkpoint."""
    _, layers = next(plan.settings())
    settings = plan.subject.settings(layers)
    file = _file_of_run(checkpoints, settings | {"seed": _seed_of_run(settings["seed"], 0, 0)})
    return bool(file and (file.exists() or file.with_suffix("").exists()))


def _as_begun(plan: Plan, checkpoints: Path) -> Plan:
    """With an experiment's former sizes, if only those were begun."""
    subject = plan.subject
    if not isinstance(subject, OfExperiment) or subject.experiment.script:
        return plan

    def with_sizes(sizes: dict[str, Any]) -> Plan:
        return replace(plan, subject=replace(subject, former_sizes=sizes))

    return with_sizes(sizes_as_begun(subject.experiment.id, lambda sizes: _is_begun(with_sizes(sizes), checkpoints)))


def _swept(plan: Plan, job: Job, checkpoints: Path | None) -> Sweep:
    parts: list[Table] = []
    warnings, is_fine = [], True
    keys, show = [each.key for each in plan.varied], job.progress or (lambda task, fraction: None)
    for number, (values, layers) in enumerate(plan.settings()):
        setting = dict(zip(keys, map(_cell, values), strict=True))
        label, settings = ", ".join(f"{key} = {value}" for key, value in setting.items()), plan.subject.settings(layers)
        for repeat in range(plan.repeats):
            seed, done = _seed_of_run(settings["seed"], number, repeat), len(parts)
            show(f"run {done + 1} of {plan.runs}, {label}", done / plan.runs)
            file = _file_of_run(checkpoints, settings | {"seed": seed})
            rows = _run_once(plan, [*layers, Layer("--seed", seed, root=("seed",))], job, file)
            count, about = len(rows.data["stderr"]), setting | {"repeat": repeat, "seed": seed}
            results = {f"result_{name}" if name in about else name: column for name, column in rows.data.items()}
            parts.append({name: np.full(count, value) for name, value in about.items()} | results)
            warnings += [warning.prefixed(f"at {label}: ") for warning in rows.warnings]
            is_fine &= rows.is_fine
    data = padded_stack(parts)
    return Sweep({"sweep": data, **convergence(data)}, is_fine, **as_lists(list(dict.fromkeys(warnings))))


def _complete(out: Path, identity: Any) -> Sweep | None:
    record = folders.read_record(out)
    if not (identity and record.get("fingerprint") == identity and folders.is_intact(out, record)):
        return None
    return Sweep(folders.read_tables(out, record), record["converged"], **as_lists(from_lists(record)))


def execute(plan: Plan, job: Job) -> Sweep:
    """If the job has an `out`, the files go into it."""
    if job.out and job.resume:
        plan = _as_begun(plan, job.out / _CHECKPOINTS)
    out, started, (_, first) = job.out, time.perf_counter(), next(plan.settings())
    settings, values = plan.subject.settings(first), {each.key: each.values for each in plan.varied}
    identity = fingerprint(settings | {"--vary": values, "--repeats": plan.repeats})
    if job.resume and not (out and identity):
        job.warn(CodedWarning(Code.CANNOT_RESUME, "cannot resume: checkpoints need `out`, and no Python functions."))
    if out and job.resume and (stored := _complete(out, identity)):
        job.inform("The sweep is complete, and is skipped.")
        return stored
    sweep = _swept(plan, job, out / _CHECKPOINTS if out else None)
    if not out:
        return sweep
    files = {f"{name}.csv": to_csv(data).encode() for name, data in sweep.tables.items()}
    figures, failures = render_or_warn(lambda: plot_sweep(sweep.tables), "sweep")
    files |= {"config.yaml": to_yaml(settings).encode(), **figures}
    record: dict[str, Any] = {
        "sweep": {key: list(map(_cell, own)) for key, own in values.items()},
        "repeats": plan.repeats,
    }
    record |= {"converged": sweep.converged, "warnings": sweep.warnings, "warning_codes": sweep.warning_codes}
    record |= job.record(settings["seed"], identity, {"compute_seconds": time.perf_counter() - started})
    out.mkdir(parents=True, exist_ok=True)
    check_folder(out)
    paths = folders.replace_files(out, files | folders.record_file(files, record))
    for name in set(_FILES) - {path.name for path in paths}:  # an earlier sweep's
        (out / name).unlink(missing_ok=True)
    shutil.rmtree(out / _CHECKPOINTS, ignore_errors=True)
    return replace(sweep, paths=paths, **as_lists(from_lists(vars(sweep)) + failures))
