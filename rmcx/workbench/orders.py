"""The order of a sweep's error in a size that it varies."""

import re

import numpy as np

from rmcx.arrays import Array
from rmcx.experiments.common.convergence import fit_power
from rmcx.reporting.sweep_plots import other_keys, series, varied_keys
from rmcx.reporting.tables import Table, Tables, groups, select, stack, table

_SIZE = re.compile(
    r"(.*\.)?(\w*samples|repeats|r?tol|step|shell|d[xt]|h|n|sigma|points|intervals|cells|particles|nodes)"
)
_NOISE_ALONE = 4  # a claim whose errors are so many standard errors or less estimates its expected value


def _size_key(data: Table) -> str | None:
    for key in varied_keys(data):
        column = data[key]
        if _SIZE.fullmatch(key.casefold()) and column.dtype.kind in "iuf" and column.min() > 0 and np.ptp(column):
            return key
    return None


def _rmse(rows: Table, errors: str) -> tuple[float, float]:
    """Over all results, with its standard error from the repeats."""
    squares = np.array([np.mean(own[errors] ** 2) for _, own in groups(rows, "repeat")])
    rmse = float(np.sqrt(squares.mean()))
    return rmse, float(squares.std(ddof=1) / np.sqrt(len(squares)) / (2 * rmse)) if rmse and len(
        squares
    ) > 1 else np.nan


def _order(x: Array, rmse: Array, stderr: Array) -> tuple[float, float]:
    """The error of the slope is that of the repeats, or that of the scatter about the line if that is larger."""
    slope, kept = fit_power(x, rmse, np.nan_to_num(stderr)), rmse > 0
    if kept.sum() <= 2:
        return slope.value, slope.stderr or np.nan
    residuals = np.log(rmse[kept]) - slope.value * np.log(x[kept])
    return slope.value, max(slope.stderr, fit_power(x, rmse, residuals.std(ddof=2) * rmse).stderr)


def _parts(data: Table, key: str) -> list[tuple[str, Table]]:
    """The rows of each curve, with their `error`."""
    if "claim" not in data:
        known = select(data, ~np.isnan(data["error"])) if "error" in data else {}
        return series(known, other_keys(data, key) + ["total"] * ("total" in data)) if known else []
    parts = series(data | {"error": data["measured"] - data["expected"]}, [*other_keys(data, key), "claim"])
    return [part for part in parts if np.all(np.abs(part[1]["error"]) < _NOISE_ALONE * part[1]["stderr"])]


def convergence(data: Table) -> Tables:
    """The tables `errors` and `orders`; or none, if no size is varied or the error is not known."""
    if not (key := _size_key(data)):
        return {}
    errors, orders = [], []
    for label, rows in _parts(data, key):
        x, found = zip(*((value, _rmse(own, "error")) for value, own in groups(rows, key)), strict=True)
        rmse, stderr = np.transpose(found)
        if np.sum(rmse > 0) >= 2:
            order, its_error = _order(np.array(x, float), rmse, stderr)
            errors.append(table(key=key, curve=label or "all", size=x, rmse=rmse, stderr=stderr))
            orders.append(table(key=key, curve=label or "all", order=order, stderr=its_error))
    return {"errors": stack(errors), "orders": stack(orders)} if orders else {}
