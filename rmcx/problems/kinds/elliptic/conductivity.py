"""A conductivity, which means ∇·(k ∇u), and a diffusion that varies, which is easily mistaken for one."""

from itertools import product

import numpy as np

from rmcx.arrays import Array, evenly_spread
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.features.pilot_samples import pilot_sample
from rmcx.estimators.features.regions import Inside
from rmcx.expressions.algebra import total
from rmcx.expressions.derivatives import derivative
from rmcx.expressions.functions import Function
from rmcx.expressions.vectors import MOST_UNROLLED
from rmcx.geometry.domains import Domain
from rmcx.problems.kinds.elliptic.as_materials import as_materials
from rmcx.problems.kinds.elliptic.boundary import place
from rmcx.warning_codes import Code, CodedWarning

MOST_DIMENSIONS_OF_MATERIALS = 3

_SEGMENTS = 200
_HALVINGS = 40  # of a segment, after which even a square root's cusp has flattened out
_JUMP = 1e-3  # of the larger value

_NOT_A_CONDUCTIVITY = "k Δu, not ∇·(k ∇u)"


def _with_features(function: Function, domain: Domain, states: Array) -> Array:
    """The states, and more where the function is unusual."""
    region = Inside(domain.bounds, domain)
    if domain.is_unbounded or states.shape[1] > domain.dimension:
        region = region.around(states)
    found = pilot_sample(function, region)
    return np.concatenate([states, found.points]) if found else states


def _jump(function: Function, domain: Domain, points: Array) -> Array | None:
    """The rows on either side of a jump within the domain. Segments are halved towards their larger change."""
    d, points = domain.dimension, _with_features(function, domain, points)
    ranked = points[np.argsort(function.unchecked(*points.T))]
    picks = evenly_spread(len(ranked), _SEGMENTS)
    start, end = ranked[picks], ranked[np.random.default_rng(0).integers(len(ranked), size=_SEGMENTS)]
    end[:, d:] = start[:, d:]
    with np.errstate(invalid="ignore"):  # a segment may leave the domain, and the function need not be defined there
        for _ in range(_HALVINGS):
            middle = (start + end) / 2
            first, between, last = (function.unchecked(*place.T) for place in (start, middle, end))
            in_first_half = (np.abs(between - first) > np.abs(last - between))[:, None]
            start, end = np.where(in_first_half, start, middle), np.where(in_first_half, middle, end)
        first, last = function.unchecked(*start.T), function.unchecked(*end.T)
        jumps = np.abs(last - first) > _JUMP * np.maximum(np.abs(first), np.abs(last)) + _JUMP * np.abs(first).mean()
    jumps &= domain.locate(start[:, :d], 0)[0] > _JUMP * domain.size
    return np.array([start, end])[:, np.argmax(jumps)] if jumps.any() else None


def with_slopes(drift: tuple[Function, ...], conductivity: tuple[Function, ...]) -> tuple[Function, ...]:
    """∇·(K ∇u) is Σ K_ij ∂_ij u plus a drift, whose entry j is Σ ∂_i K_ij."""
    d, names = len(drift), drift[0].variables
    if all(entry.constant is not None for entry in conductivity):
        return drift
    if any(each.callback for each in (*drift, *conductivity)):
        raise InputError(
            "is differentiated, so it and the drift must be expressions. With Python functions, give it as diffusion, "
            "and add its gradient to the drift."
        )
    sums = list(drift)
    for i, j in product(range(d), repeat=2) if len(conductivity) > 1 else zip(range(d), range(d), strict=True):
        slope = derivative(conductivity[(i * d + j) % len(conductivity)], names[i])
        sums[j] = total(slope.label if sums[j].constant == 0 else sums[j].label, sums[j], slope)
    return tuple(sums)


def refuse_jumps(conductivity: Function, domain: Domain, states: Array, *, offers_materials: bool = False) -> None:
    if (jump := _jump(conductivity, domain, states)) is None:
        return
    remedy = "Spread the change over a layer with tanh; a thinner one takes longer."
    if offers_materials:
        first, second = map(float, conductivity(*jump.T))
        points = _with_features(conductivity, domain, states)
        remedy = (
            f"Give each region its own instead. Write {as_materials(conductivity, domain, points, (first, second))}"
        )
    raise InputError(f"jumps near {place(jump[0])}. Walks follow the slope of a formula, and a jump has none. {remedy}")


def check_conductivity(data: EllipticData, states: Array) -> None:
    d, entries = data.domain.dimension, np.array([entry(*states.T) for entry in data.diffusion])
    if len(entries) > 1 and not np.allclose(
        entries.reshape(d, d, -1), entries.reshape(d, d, -1).swapaxes(0, 1), atol=0
    ):
        raise InputError("must be a symmetric matrix.", ("conductivity",))
    offers_materials = len(entries) == 1 and states.shape[1] == d <= MOST_DIMENSIONS_OF_MATERIALS
    for entry in (entry for entry in data.diffusion if entry.constant is None):
        with under("conductivity"):
            refuse_jumps(entry, data.domain, states, offers_materials=offers_materials)


def remarks(data: EllipticData, points: Array) -> tuple[list[str], list[CodedWarning]]:
    """Notes and warnings about the diffusion, from `points` inside the domain."""
    varying = [entry for entry in data.diffusion if entry.constant is None]
    if not varying:
        return [], []
    note = f"A diffusion k that varies means {_NOT_A_CONDUCTIVITY}. For that, use conductivity."
    for entry in varying if data.domain.dimension <= MOST_UNROLLED else ():
        if (jump := _jump(entry, data.domain, points)) is not None:
            warning = CodedWarning(
                Code.DIFFUSION_JUMPS,
                f"diffusion jumps near {place(jump[0])}. The equation has {_NOT_A_CONDUCTIVITY}"
                ", so the slope of u is continuous there, and its flux is not. That is not the model of two materials, "
                "for which an elliptic problem has the key materials.",
            )
            return [note], [warning]
    return [note] * (data.domain.form != "space"), []
