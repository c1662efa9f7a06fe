"""A diffusion that varies is easily mistaken for a conductivity, most of all where it jumps."""

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.features.regions import Inside
from rmcx.estimators.features.surveys import survey
from rmcx.expressions.functions import Function
from rmcx.geometry.domains import Domain

_SEGMENTS = 200
_HALVINGS = 40  # of a segment, after which even a square root's cusp has flattened out
_JUMP = 1e-3  # of the larger value

_NOT_A_CONDUCTIVITY = "k Δu, not ∇·(k ∇u)"


def _jump(function: Function, domain: Domain, points: Array) -> Array | None:
    """A place in the domain where the function jumps. Segments are halved towards their larger change."""
    if found := survey(function, Inside(domain.bounds, domain)):
        points = np.concatenate([points, found.points])
    ranked = points[np.argsort(function.unchecked(*points.T))]
    picks = np.linspace(0, len(ranked) - 1, _SEGMENTS).astype(int)
    start, end = ranked[picks], ranked[np.random.default_rng(0).integers(len(ranked), size=_SEGMENTS)]
    with np.errstate(invalid="ignore"):  # a segment may leave the domain, and the function need not be defined there
        for _ in range(_HALVINGS):
            middle = (start + end) / 2
            first, between, last = (function.unchecked(*place.T) for place in (start, middle, end))
            in_first_half = (np.abs(between - first) > np.abs(last - between))[:, None]
            start, end = np.where(in_first_half, start, middle), np.where(in_first_half, middle, end)
        first, last = function.unchecked(*start.T), function.unchecked(*end.T)
        jumps = np.abs(last - first) > _JUMP * np.maximum(np.abs(first), np.abs(last)) + _JUMP * np.abs(first).mean()
    jumps &= domain.locate(start, 0)[0] > _JUMP * domain.size
    return start[np.argmax(jumps)] if jumps.any() else None


def remarks(data: EllipticData, points: Array) -> tuple[list[str], list[str]]:
    """Notes and warnings about the diffusion, from `points` inside the domain."""
    varying = [entry for entry in data.diffusion if entry.constant is None]
    if not varying:
        return [], []
    note = f"A diffusion k that varies means {_NOT_A_CONDUCTIVITY}. For a smooth conductivity, add ∇k to the drift."
    for entry in varying:
        if (place := _jump(entry, data.domain, points)) is not None:
            warning = (
                f"diffusion jumps near ({', '.join(f'{x:.6g}' for x in place)}). The equation has {_NOT_A_CONDUCTIVITY}"
                ", so the slope of u is continuous there, and its flux is not. That is not the model of two materials."
            )
            return [note], [warning]
    return [note], []
