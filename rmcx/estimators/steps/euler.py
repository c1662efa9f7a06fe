"""The Euler-Maruyama step of dX = b dt + σ dW with σσᵀ = 2D, which all walks in time steps share.

D is one row, for a multiple of the identity, or its diagonal, or else its d² entries, row after row. σ is lower
triangular, and is laid out in the same way.
"""

import numpy as np

from rmcx.arrays import Array, FloatRow, FloatRows, Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.wavefront.vectors import inner

_SINGULAR = 1e-9  # of an entry on the diagonal: what is left of it may be so far below 0 by rounding


@kernel
def _root(diffusion: Rows, sigma: Rows, norm: Row, n: int) -> None:
    for w in range(widely(n)):
        sigma[0, w] = norm[w] = np.sqrt(2 * diffusion[0, w])
    for k in range(1, len(diffusion)):
        for w in range(widely(n)):
            own = sigma[k, w] = np.sqrt(2 * diffusion[k, w])
            norm[w] = max(norm[w], own) + 0 * own  # a NaN must show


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
                if i == j:
                    is_singular = abs(rest) <= _SINGULAR * diffusion[i * d + i, w]
                    sigma[i * d + i, w] = 0.0 if is_singular else np.sqrt(rest)
                else:
                    sigma[i * d + j, w] = rest / sigma[j * d + j, w] if sigma[j * d + j, w] else 0.0
                trace += sigma[i * d + j, w] * sigma[i * d + j, w]
        norm[w] = np.sqrt(trace)


def factorise(d: int, diffusion: Rows, sigma: Rows, norm: Row, n: int) -> None:
    """Finds σ and a bound on its norm. That is NaN where D has a negative eigenvalue."""
    (_cholesky if len(diffusion) > d else _root)(diffusion, sigma, norm, n)


def factorised(d: int, diffusion: Array) -> tuple[Rows, Row]:
    """The same, as new arrays."""
    sigma, norm = np.zeros(diffusion.shape), np.empty(diffusion.shape[1])
    factorise(d, np.array(diffusion, order="C"), sigma, norm, len(norm))
    return sigma, norm


def variance_along(sigma: Array, vectors: Array) -> Array:
    """‖σᵀv‖², for a column of each."""
    d = len(vectors)
    scaled = np.einsum("ijw,iw->jw", sigma.reshape(d, d, -1), vectors) if len(sigma) > d else sigma * vectors
    return inner(scaled, scaled)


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
def _move(
    position: FloatRows, drift: FloatRows, sigma: FloatRows, is_applied: bool, root: FloatRow, noise: FloatRows, n: int
) -> None:
    for k in range(len(drift)):
        x, b, own, scale = position[k], drift[k], noise[k], sigma[min(k, len(sigma) - 1)]
        for w in range(widely(n)):
            increment = own[w] * (root[w] if is_applied else root[w] * scale[w])
            x[w], own[w] = x[w] + (root[w] * root[w] * b[w] + increment), increment


def euler_step(position: Rows, drift: Rows, sigma: Rows, root: Row, noise: Rows, n: int) -> None:
    """X += h b + σ ΔW, for h = root². `noise` comes as standard normals, and is left as σ ΔW."""
    if is_matrix := len(sigma) > len(drift):
        _times_lower(sigma, noise, n)
    _move(position, drift, sigma, is_matrix, root, noise, n)
