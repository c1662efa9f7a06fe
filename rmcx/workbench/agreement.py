"""Whether the claims or the results of two runs agree within their errors.

Two estimates of one number are compared by their distance. Some claims are no such estimates: a p-value, the largest of
many errors, or whichever of many means was the worst. For one problem, those agree if their verdicts do.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from rmcx.reporting.claims import P_VALUE_LEVEL, Claim
from rmcx.reporting.digits import digits_for
from rmcx.reporting.tables import Table, coordinate_names

ERRORS = 5  # joint standard errors. A comparison of all experiments makes some 200 tests
_ROUNDING = 1e-9
_USUAL_QUANTILE = 2
AGREE, SAME_VERDICT, INCONCLUSIVE, ONLY_IN_ONE = "agree", "same verdict", "inconclusive", "only in one"
DIFFER, OTHER_PROBLEM = "differ", "other problem"

T = TypeVar("T")
Judgement = tuple[str, float]  # the outcome, and the distance in joint standard errors


@dataclass(frozen=True)
class Row:
    name: str
    first: str
    second: str
    outcome: str
    distance: float = np.nan


class Estimate(NamedTuple):
    """The `slack` is a bound on the bias, or whatever else the half-width has beyond the noise."""

    value: float
    stderr: float
    slack: float

    @classmethod
    def mean_of(cls, repeats: Sequence["Estimate"]) -> "Estimate":
        """Independent repeats shrink the noise, but not the bias."""
        values, stderrs, slacks = np.transpose(repeats)
        return cls(values.mean(), float(np.linalg.norm(stderrs)) / len(repeats), slacks.mean())


def estimates_in(results: Table) -> list[tuple[str, Estimate]]:
    """Each row of a solution, with the name of its point or total. A cell that is empty does not apply to that row."""
    names = [*coordinate_names(results), *{"component"} & results.keys()]
    slack = np.fmax(results["bias"], results["half_width"] - _USUAL_QUANTILE * results["stderr"])
    found = []
    for row, numbers in enumerate(zip(results["estimate"], results["stderr"], slack, strict=True)):
        place = [f"{name} = {results[name][row]:.10g}" for name in names if not np.isnan(results[name][row])]
        total = str(results["total"][row]) if "total" in results else ""
        found.append((total or ", ".join(place) or "the result", Estimate(*numbers)))
    return found


def _is_close(a: float, b: float) -> bool:
    return bool(np.isclose(a, b, rtol=_ROUNDING, atol=0, equal_nan=True))


def _shown(value: float, stderr: float) -> str:
    return f"{digits_for(value, stderr)} ± {stderr:.2g}" if stderr > 0 else "" if np.isnan(value) else f"{value:.6g}"


def _rows(
    a: Mapping[str, T], b: Mapping[str, T], show: Callable[[T], str], judge: Callable[[T, T], Judgement]
) -> list[Row]:
    rows = []
    for name in {**a, **b}:
        first, second = (show(side[name]) if name in side else "" for side in (a, b))
        outcome, distance = judge(a[name], b[name]) if name in a and name in b else (ONLY_IN_ONE, np.nan)
        rows.append(Row(name, first, second, outcome, distance))
    return rows


def _judge_estimates(a: Estimate, b: Estimate) -> Judgement:
    if np.isnan(a.value) or np.isnan(b.value):  # an iteration did not converge
        return (AGREE if np.isnan(a.value) and np.isnan(b.value) else DIFFER), np.nan
    gap = abs(a.value - b.value) - a.slack - b.slack - _ROUNDING * abs(a.value)
    with np.errstate(divide="ignore"):
        distance = gap / np.hypot(a.stderr, b.stderr) if gap > 0 else 0.0
    return (AGREE if distance <= ERRORS else DIFFER), distance


def estimate_rows(a: Mapping[str, Estimate], b: Mapping[str, Estimate]) -> list[Row]:
    return _rows(a, b, lambda estimate: _shown(estimate.value, estimate.stderr), _judge_estimates)


def _judge_claims(a: Claim, b: Claim, *, is_one_problem: bool, fits: bool) -> Judgement:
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


def claim_rows(a: Mapping[str, Claim], b: Mapping[str, Claim], *, is_one_problem: bool, fits: bool) -> list[Row]:
    """If each run `fits` its own constants, its errors leave that scatter out."""
    judge = partial(_judge_claims, is_one_problem=is_one_problem, fits=fits)
    return _rows(a, b, lambda claim: _shown(claim.measured, claim.stderr), judge)
