"""Reads `correlation`, and brings a large matrix with constant correlations into that form."""

from dataclasses import replace
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.parabolic.motions import Motion
from rmcx.expressions.scopes import Scope, coordinates
from rmcx.expressions.vectors import MOST_UNROLLED
from rmcx.problems import values

_ROUNDING = 1e-9


def _check_definite(matrix: Array) -> None:
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING * len(matrix):
        problem = f"is not positive definite: the least eigenvalue of the correlations is {least:.3g}."
        raise InputError(f"{problem} No random variables can have them.")


def with_correlation(scope: Scope, given: Any, data: EllipticData) -> EllipticData:
    """One number stands for every pair."""
    d = data.domain.dimension
    if data.domain.form != "space":
        raise InputError("is for all of space. In a domain, write diffusion as a full matrix.")
    if data.has_matrix:
        raise InputError("is part of a diffusion that is a matrix. Remove it, or give only the diagonal as diffusion.")
    if isinstance(given, str | int | float):
        matrix = np.where(np.eye(d), 1.0, scope.number(given))
    else:
        matrix = values.rows(scope, given, coordinates(d))
    if matrix.shape != (d, d) or not np.allclose(matrix, matrix.T) or not np.allclose(matrix.diagonal(), 1):
        raise InputError(f"expected one number, or a symmetric matrix of {d} rows with 1 on its diagonal.")
    _check_definite(matrix)
    return replace(data, diffusion=data.diagonal, correlation=matrix) if d > 1 else data


def as_diagonal(data: EllipticData, motion: Motion | None) -> EllipticData:
    """The pilot paths are then spared thousands of formulas."""
    if not (motion and data.has_matrix and data.domain.form == "space" and data.domain.dimension > MOST_UNROLLED):
        return data
    if (variances := motion.covariance.diagonal()).min() <= 0:
        return data
    _check_definite(correlation := motion.covariance / np.sqrt(np.outer(variances, variances)))
    return replace(data, diffusion=data.diagonal, correlation=correlation)
