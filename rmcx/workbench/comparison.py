"""Pairs the results of two folders, by experiment, problem or sweep, and finds the settings that differ."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rmcx.errors import InputError
from rmcx.experiments import registry
from rmcx.inputs import yaml_text
from rmcx.inputs.documents import MAX_YAML_BYTES, Layer
from rmcx.inputs.text import read_text
from rmcx.reporting.claims import Claim, read_claims
from rmcx.reporting.sweep_plots import varied_keys
from rmcx.reporting.tables import Table, all_results, read_csv
from rmcx.runs import folders
from rmcx.workbench.agreement import (
    DIFFER,
    ONLY_IN_ONE,
    OTHER_PROBLEM,
    Estimate,
    Row,
    claim_rows,
    estimate_rows,
    estimates_in,
)
from rmcx.workbench.stored import result_folders

_KINDS = ("experiment", "problem", "sweep")
# The keys that set the effort, or what is drawn, and leave the problem as it is.
_EFFORT = re.compile(
    r"seed|profile|cells|window|calls|nsim|walks|budget|cost_model|\w*(samples|repeats|sizes|paths|points)|shown\w*"
)


@dataclass(frozen=True)
class Comparison:
    """`settings` has both values of each key that differs."""

    name: str
    rows: list[Row]
    settings: dict[str, tuple[Any, Any]] = field(default_factory=dict)

    @property
    def agrees(self) -> bool:
        outcomes = {row.outcome for row in self.rows}
        return not outcomes & {DIFFER, OTHER_PROBLEM} and outcomes != {ONLY_IN_ONE}


def _flattened(data: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(data, Mapping):
        yield prefix.rstrip("."), data
        return
    for key, value in data.items():
        yield from _flattened(value, f"{prefix}{key}.")


@dataclass(frozen=True)
class _Stored:
    """One result folder, with its `run.json`."""

    folder: Path
    record: dict[str, Any]

    @property
    def config(self) -> dict[str, Any]:
        """A sweep's has its first setting."""
        file = self.folder / "config.yaml"
        return dict(_flattened(yaml_text.parse(read_text(file, MAX_YAML_BYTES), str(file))[0]))

    @property
    def experiment(self) -> str | None:
        name = (self.config if self.is_sweep else self.record).get("experiment")
        return None if name is None else str(name)

    @property
    def is_sweep(self) -> bool:
        return "sweep" in self.record

    @property
    def subject(self) -> str:
        return "a sweep of " * self.is_sweep + (self.experiment or "a problem")

    @property
    def fixed_settings(self) -> dict[str, Any]:
        varied = [f"{key}.".casefold() for key in self.record.get("sweep", ())]
        return {key: value for key, value in self.config.items() if not f"{key}.".casefold().startswith((*varied,))}

    @property
    def sweep_settings(self) -> dict[str, Any]:
        varied = {f"--vary {key}": values for key, values in self.record.get("sweep", {}).items()}
        return varied | {"--repeats": self.record["repeats"]} if self.is_sweep else {}

    def claims(self) -> dict[str, Claim]:
        """A sweep's are paired repeat by repeat, since a p-value or a verdict has no mean."""
        if not self.is_sweep:
            return {claim.claim: claim for claim in read_claims(self.folder)}
        runs = read_csv(self.folder / "sweep.csv")
        columns = (runs[name].tolist() for name in ("repeat", "claim", "expected", "measured", "stderr", "verdict"))
        return {
            f"{setting}, repeat {repeat}: {name}": Claim(name, "", None, *judged)
            for setting, repeat, name, *judged in zip(_settings_of(runs), *columns, strict=True)
        }

    def estimates(self) -> dict[str, Estimate]:
        """A sweep's are the means over its repeats."""
        if not self.is_sweep:
            names = ["solution", *["totals"] * (self.folder / "totals.csv").exists()]
            return dict(estimates_in(all_results({name: read_csv(self.folder / f"{name}.csv") for name in names})))
        runs = read_csv(self.folder / "sweep.csv")
        repeats: dict[str, dict[int, Estimate]] = defaultdict(dict)
        about = (*varied_keys(runs), "repeat", "seed")
        results = {name.removeprefix("result_"): column for name, column in runs.items() if name not in about}
        rows = zip(_settings_of(runs), runs["repeat"], estimates_in(results), strict=True)
        for setting, repeat, (place, own) in rows:
            repeats[f"{setting}: {place}"][repeat] = own
        return {name: Estimate.mean_of(list(own.values())) for name, own in repeats.items()}


def _settings_of(runs: Table) -> list[str]:
    """A name for each row of a sweep, whatever the order of its keys, and whether 1 was read as 1.0."""

    def assignment(key: str, value: Any) -> str:
        try:
            return f"{key} = {float(value):.12g}"
        except ValueError:
            return f"{key} = {value}"

    columns = [[assignment(key, value) for value in runs[key].tolist()] for key in sorted(varied_keys(runs))]
    return [", ".join(row) for row in zip(*columns, strict=True)]


def _differing(a: Mapping[str, Any], b: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    return {key: (a.get(key), b.get(key)) for key in {**a, **b} if a.get(key) != b.get(key)}


def _is_one_problem(experiment: registry.Experiment | None, keys: Mapping[str, Any]) -> bool:
    """Whether these keys only set the effort, as those do that a profile changes."""
    profiles = Layer.from_file(experiment.config).part("profiles").data if experiment else {}
    sizes = {key for profile in profiles.values() for key in profile}
    return all(_EFFORT.fullmatch(top) or top in sizes for top in (key.partition(".")[0] for key in keys))


def _rows(a: _Stored, b: _Stored, settings: Mapping[str, Any]) -> list[Row]:
    if not a.experiment:
        return estimate_rows(a.estimates(), b.estimates())
    experiment = registry.shipped(a.experiment)
    fits = bool(experiment and experiment.fits)
    return claim_rows(a.claims(), b.claims(), is_one_problem=_is_one_problem(experiment, settings), fits=fits)


def _compared(name: str, first: Path, second: Path) -> Comparison:
    a, b = (_Stored(folder, folders.read_record(folder)) for folder in (first, second))
    try:
        if a.subject != b.subject:
            return Comparison(name, [Row("experiment", a.subject, b.subject, OTHER_PROBLEM)])
        settings = _differing(a.fixed_settings, b.fixed_settings)
        return Comparison(name, _rows(a, b, settings), settings | _differing(a.sweep_settings, b.sweep_settings))
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        problem = "its files are not as rmcx wrote them. Repeat the run."
        raise InputError(problem, place=f"{first} or {second}") from None


def _contents(root: Path) -> dict[str, Path]:
    """A sweep writes into its `--out` itself, so other results may lie below it."""
    remedy = "Give a folder that 'rmcx run', 'rmcx solve' or 'rmcx sweep' wrote with --out."
    if not root.is_dir():
        raise InputError(f"is no folder. {remedy}", place=str(root))
    record, below = folders.read_record(root), result_folders(root, *_KINDS)
    if "sweep" in record:
        return {"the sweep": root} | below
    if set(_KINDS) & record.keys():
        return {root.resolve().name: root}
    if not below:
        raise InputError(f"holds no results. {remedy}", place=str(root))
    return below


def compare(first: Path, second: Path) -> tuple[list[Comparison], list[Path]]:
    """Each folder holds one result, or several in folders below it. Also returns the results that have no partner."""
    a, b = _contents(first), _contents(second)
    if [*a.values(), *b.values()] == [first, second]:
        names = dict.fromkeys(folder.resolve().name for folder in (first, second))
        return [_compared(" and ".join(names), first, second)], []
    if not (both := [name for name in a if name in b]):
        raise InputError(f"{first} and {second} have no results in common. Name two result folders.")
    unpaired = [path for name, path in (a | b).items() if name not in both]
    return [_compared(name, a[name], b[name]) for name in both], unpaired
