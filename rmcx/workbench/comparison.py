"""Whether two result folders agree within their errors.

Two estimates of one number are compared by their distance. Some claims are no such estimates: a p-value, the largest of
many errors, or whichever of many means was the worst. For one problem, those agree if their verdicts do.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rmcx.errors import InputError
from rmcx.experiments import registry
from rmcx.inputs import yaml_text
from rmcx.inputs.documents import MAX_YAML_BYTES, Layer
from rmcx.inputs.text import read_text
from rmcx.reporting.claims import P_VALUE_LEVEL, Claim, read_claims
from rmcx.reporting.digits import digits_for
from rmcx.reporting.tables import Table, all_results, coordinate_names, read_csv
from rmcx.runs import folders
from rmcx.workbench.stored import result_folders

ERRORS = 5  # joint standard errors. A comparison of all experiments makes some 200 tests
_ROUNDING = 1e-9
_USUAL_QUANTILE = 2
_KINDS = ("experiment", "problem")
# The keys that set the effort, or what is drawn, and leave the problem as it is.
_EFFORT = re.compile(
    r"seed|profile|cells|window|calls|nsim|walks|budget|\w*(samples|repeats|sizes|paths|points)|shown\w*"
)
AGREE, SAME_VERDICT, INCONCLUSIVE, ONLY_IN_ONE = "agree", "same verdict", "inconclusive", "only in one"
DIFFER, OTHER_PROBLEM = "differ", "other problem"


@dataclass(frozen=True)
class Row:
    name: str
    first: str
    second: str
    outcome: str
    distance: float = np.nan  # in joint standard errors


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


def _differing_settings(first: Path, second: Path) -> dict[str, tuple[Any, Any]]:
    files = (folder / "config.yaml" for folder in (first, second))
    a, b = (dict(_flattened(yaml_text.parse(read_text(file, MAX_YAML_BYTES), str(file))[0])) for file in files)
    return {key: (a.get(key), b.get(key)) for key in a | b if a.get(key) != b.get(key)}


def _is_one_problem(experiment: registry.Experiment | None, keys: Mapping[str, Any]) -> bool:
    """Whether these keys only set the effort, as those do that the smoke profile changes."""
    smoke = Layer.from_file(experiment.config).part("profiles", "smoke").data if experiment else {}
    return all(_EFFORT.fullmatch(top) or top in smoke for top in (key.partition(".")[0] for key in keys))


def _is_close(a: float, b: float) -> bool:
    return bool(np.isclose(a, b, rtol=_ROUNDING, atol=0, equal_nan=True))


def _shown(value: float, stderr: float) -> str:
    return f"{digits_for(value, stderr)} ± {stderr:.2g}" if stderr > 0 else "" if np.isnan(value) else f"{value:.6g}"


def _outcome(a: Claim, b: Claim, *, is_one_problem: bool, fits: bool) -> tuple[str, float]:
    verdicts, stderr = {a.verdict, b.verdict}, float(np.hypot(a.stderr, b.stderr))
    if _is_close(a.measured, b.measured) and _is_close(a.expected, b.expected):
        is_p_value = _is_close(a.expected, P_VALUE_LEVEL)  # for one seed, it is the same at any scale of the samples
        return (OTHER_PROBLEM if is_p_value and not is_one_problem else AGREE), np.nan
    if is_one_problem and "inconclusive" in verdicts:
        return INCONCLUSIVE, np.nan
    is_one_number = _is_close(a.expected, b.expected) or not is_one_problem
    if stderr > 0 and is_one_number and not (fits and is_one_problem):
        distance = max(abs(a.measured - b.measured), abs(a.expected - b.expected)) / stderr
        return (AGREE if distance <= ERRORS else DIFFER), distance
    if not is_one_problem:
        return OTHER_PROBLEM, np.nan
    return (SAME_VERDICT if len(verdicts) == 1 else DIFFER), np.nan


def _claim_rows(first: Path, second: Path, name: str, settings: Mapping[str, Any]) -> list[Row]:
    a, b = ({claim.claim: claim for claim in read_claims(folder)} for folder in (first, second))
    experiment, rows = registry.shipped(name), []
    is_one_problem, fits = _is_one_problem(experiment, settings), bool(experiment and experiment.fits)
    for claim in a | b:
        shown = [_shown(side[claim].measured, side[claim].stderr) if claim in side else "" for side in (a, b)]
        outcome, distance = ONLY_IN_ONE, np.nan
        if claim in a and claim in b:
            outcome, distance = _outcome(a[claim], b[claim], is_one_problem=is_one_problem, fits=fits)
        rows.append(Row(claim, shown[0], shown[1], outcome, distance))
    return rows


def _places(data: Table) -> list[str]:
    names = [*coordinate_names(data), *{"component"} & data.keys()]
    rows = range(len(data["estimate"]))
    places = [", ".join(f"{name} = {data[name][row]:.10g}" for name in names) or "the result" for row in rows]
    return [str(total) or place for total, place in zip(data.get("total", [""] * len(rows)), places, strict=True)]


def _results_in(folder: Path) -> Table:
    names = ["solution", *["totals"] * (folder / "totals.csv").exists()]
    return all_results({name: read_csv(folder / f"{name}.csv") for name in names})


def _result_rows(first: Path, second: Path) -> list[Row]:
    """A bound on the bias, or whatever else the half-width has beyond the noise, comes off the distance."""
    a, b = map(_results_in, (first, second))
    in_a, in_b = ({place: row for row, place in enumerate(_places(data))} for data in (a, b))
    rows = []
    for place in in_a | in_b:
        sides = [
            {name: column[index[place]] for name, column in data.items()}
            for data, index in ((a, in_a), (b, in_b))
            if place in index
        ]
        shown = [_shown(side["estimate"], side["stderr"]) for side in sides]
        if len(sides) == 1:
            rows.append(Row(place, shown[0] * (place in in_a), shown[0] * (place in in_b), ONLY_IN_ONE))
            continue
        slack = sum(max(side["bias"], side["half_width"] - _USUAL_QUANTILE * side["stderr"]) for side in sides)
        gap = abs(sides[0]["estimate"] - sides[1]["estimate"]) - slack - _ROUNDING * abs(sides[0]["estimate"])
        with np.errstate(divide="ignore"):
            distance = gap / np.hypot(sides[0]["stderr"], sides[1]["stderr"]) if gap > 0 else 0.0
        rows.append(Row(place, shown[0], shown[1], AGREE if distance <= ERRORS else DIFFER, distance))
    return rows


def _compared(name: str, first: Path, second: Path) -> Comparison:
    a, b = folders.read_record(first), folders.read_record(second)
    if a.get("experiment") != b.get("experiment"):
        one, other = (str(each.get("experiment", "a problem")) for each in (a, b))
        return Comparison(name, [Row("experiment", one, other, OTHER_PROBLEM)])
    settings = _differing_settings(first, second)
    try:
        rows = (
            _claim_rows(first, second, str(a["experiment"]), settings)
            if "experiment" in a
            else _result_rows(first, second)
        )
    except (KeyError, TypeError):
        raise InputError(
            "its CSV files are not as rmcx wrote them. Repeat the run.", place=f"{first} or {second}"
        ) from None
    return Comparison(name, rows, settings)


def _contents(root: Path) -> dict[str, Path]:
    if not root.is_dir():
        raise InputError("is no folder. Give two that 'rmcx run' or 'rmcx solve' wrote with --out.", place=str(root))
    if set(_KINDS) & folders.read_record(root).keys():
        return {root.resolve().name: root}
    if not (found := result_folders(root, *_KINDS)):
        raise InputError("holds no results. Give a folder that 'rmcx run' or 'rmcx solve' wrote.", place=str(root))
    return found


def compare(first: Path, second: Path) -> tuple[list[Comparison], list[Path]]:
    """Each folder holds one result, or several in folders below it. Also returns the results that have no partner."""
    a, b = _contents(first), _contents(second)
    if [*a.values(), *b.values()] == [first, second]:
        return [_compared(" and ".join(a | b), first, second)], []
    if not (both := [name for name in a if name in b]):
        raise InputError(f"{first} and {second} have no experiment or problem in common. Name two result folders.")
    return [_compared(name, a[name], b[name]) for name in both], [
        path for name, path in (a | b).items() if name not in both
    ]
