"""The Euler-Maruyama step of dX = b dt + σ dW with σσᵀ = 2D, which all walks in time steps share.

D is one row, for a multiple of the identity, or else its d² entries, row after row. σ is lower triangular, and is laid
out in the same way.
"""

import numpy as np

from rmcx.arrays import Array, Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.wavefront.vectors import inner


@kernel
def _root(diffusion: Rows, sigma: Rows, norm: Row, n: int) -> None:
    for w in range(widely(n)):
        sigma[0, w] = norm[w] = np.sqrt(2 * diffusion[0, w])


@kernel
def _cholesky(diffusion: Rows, sigma: Rows, norm: Row, n: int) -> None:
    """Of D + Dᵀ. The norm is Frobenius's."""
    d = int(np.sqrt(len(diffusion)))
    for w in range(n):
        trace = 0.0
        for i in range(d):
            for j in range(i + 1):
                rest = diffusion[i * d + j, w] + diffusion[j * d + i, w]
                for k in range(j):
                    rest -= sigma[i * d + k, w] * sigma[j * d + k, w]
                sigma[i * d + j, w] = np.sqrt(rest) if i == j else rest / sigma[j * d + j, w]
                trace += sigma[i * d + j, w] * sigma[i * d + j, w]
        norm[w] = np.sqrt(trace)


def factorise(diffusion: Rows, sigma: Rows, norm: Row, n: int) -> None:
    """Finds σ and a bound on its norm. That is NaN where D is not positive definite."""
    (_root if len(diffusion) == 1 else _cholesky)(diffusion, sigma, norm, n)


def factorised(diffusion: Array) -> tuple[Rows, Row]:
    """The same, as new arrays."""
    sigma, norm = np.zeros(diffusion.shape), np.empty(diffusion.shape[1])
    factorise(np.array(diffusion, order="C"), sigma, norm, len(norm))
    return sigma, norm


def variance_along(sigma: Array, vectors: Array) -> Array:
    """‖σᵀv‖², for a column of each."""
    if len(sigma) > 1:
        vectors = np.einsum("ijw,iw->jw", sigma.reshape(len(vectors), len(vectors), -1), vectors)
    return inner(vectors, vectors) * (sigma[0] ** 2 if len(sigma) == 1 else 1.0)


@kernel
def _times_lower(sigma: Rows, vectors: Rows, n: int) -> None:
    """In place, and so from the last entry on."""
    d = len(vectors)
    for w in range(n):
        for i in range(d - 1, -1, -1):
            total = 0.0
            for j in range(i + 1):
                total += sigma[i * d + j, w] * vectors[j, w]
            vectors[i, w] = total


@kernel
def _move(position: Rows, drift: Rows, sigma: Row, is_applied: bool, root: Row, noise: Rows, n: int) -> None:
    for k in range(len(drift)):
        x, b, own = position[k], drift[k], noise[k]
        for w in range(widely(n)):
            increment = own[w] * root[w] * (1.0 if is_applied else sigma[w])
            x[w], own[w] = x[w] + (root[w] * root[w] * b[w] + increment), increment


def euler_step(position: Rows, drift: Rows, sigma: Rows, root: Row, noise: Rows, n: int) -> None:
    """X += h b + σ ΔW, for h = root². `noise` comes as standard normals, and is left as σ ΔW."""
    if is_matrix := len(sigma) > 1:
        _times_lower(sigma, noise, n)
    _move(position, drift, sigma[0], is_matrix, root, noise, n)
