"""Errors over repeats, and orders of convergence."""

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.reporting.claims import Measured
from rmcx.reporting.tables import Table, table
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator


def sample_by_point(sampler: Sampler, task: str, estimator: Estimator, samples: int) -> Array:
    """The samples themselves, shape (points, samples, columns)."""
    return sampler.collect(task, estimator, samples).reshape(len(estimator.at), samples, -1)


def repeated_means(sampler: Sampler, task: str, estimator: Estimator, samples: Values, repeats: int) -> Array:
    """Independent averages of `samples` draws, shape (points, repeats, columns).

    `samples` is one number or one per point; an estimator with one point serves every entry of it.
    """
    points, samples = np.broadcast_arrays(np.arange(len(estimator.at)), samples)
    means = sampler.moments(task, estimator.select(np.repeat(points, repeats)), np.repeat(samples, repeats)).mean
    return means.reshape(len(points), repeats, -1)


def rmse_over_repeats(x: Array, errors: Array) -> Table:
    """Columns x, rmse, stderr and repeats, from `errors` of shape (len(x), repeats) with or without components."""
    squares = (errors**2).reshape(*errors.shape[:2], -1).sum(axis=2)
    rmse, repeats = np.sqrt(squares.mean(axis=1)), errors.shape[1]
    stderr = squares.std(axis=1, ddof=1) / np.sqrt(repeats) / np.where(rmse > 0, 2 * rmse, 1)
    return table(x=x, rmse=rmse, stderr=stderr, repeats=repeats)


def fit_slope(x: Array, y: Array, stderr: Values, *, trusted: bool = True, weighted: bool = False) -> Measured:
    """The least-squares slope of independent measurements y, and the error that theirs give it."""
    if len(np.unique(x)) < 2:
        return Measured(np.nan, np.nan, trusted=False)
    precision = stderr**-2.0 if weighted else np.ones(len(x))
    centred = x - np.average(x, weights=precision)
    weights = precision * centred / np.sum(precision * centred**2)
    return Measured(float(weights @ y), float(np.linalg.norm(weights * stderr)), trusted)


def fit_power(
    x: Array, y: Array, stderr: Values = 0.0, *, floor: float = 0.0, trusted: bool = True, weighted: bool = False
) -> Measured:
    """The log-log slope over the points with y above `floor`."""
    keep = y > floor
    relative = np.broadcast_to(stderr, y.shape)[keep] / y[keep]
    return fit_slope(np.log(x[keep]), np.log(y[keep]), relative, trusted=trusted, weighted=weighted and all(relative))


def fit_order(errors: Table, floor: float = 0.0, *, weighted: bool = False) -> Measured:
    """The order of an `rmse_over_repeats` table. It is trusted from 30 repeats on.

    `weighted` is for heavy tails: an RMSE that one huge sample has raised has a large error, and then counts little.
    """
    trusted = bool(np.all(errors["repeats"] >= 30))
    return fit_power(errors["x"], errors["rmse"], errors["stderr"], floor=floor, trusted=trusted, weighted=weighted)
