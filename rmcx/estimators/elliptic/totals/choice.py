"""The test function of a flow. Of a few, it has the least weight for its cost, which takes no walk to tell."""

from collections.abc import Iterator

import numpy as np

from rmcx.arrays import Array, Flags, Row
from rmcx.estimators.elliptic.totals.cuts import Cut, NoCut, PlaneCut, RoundCut
from rmcx.estimators.elliptic.totals.flows import Flow
from rmcx.estimators.elliptic.totals.functionals import Functional
from rmcx.estimators.elliptic.totals.parts import Part, distances
from rmcx.geometry.pieces import FACET, SPHERE, Pieces, corners_of
from rmcx.geometry.regions import BACKGROUND

_POOREST = 3  # materials, within each of which cuts are tried
_SHARES = (1, 1 / 2, 1 / 4)  # of the widest cut that fits
_OF_GAP = 0.48  # a little under half, since the gap is found by a local search
_OF_THICKNESS = (1 / 2, 1 / 4)  # the first level's widths, where the part meets the rest

_STEPS_ON_SPHERES, _STEPS_ON_STARS = 100, 3000  # a rough cost of one sample's walks, in searches of the boundary


def _extents(pieces: Pieces, axis: Row) -> tuple[Row, Row]:
    """Of each piece along that unit vector."""
    d, spheres, facets = len(axis), pieces.of_kind(SPHERE), pieces.of_kind(FACET)
    ends = np.array([side.points * axis for side in pieces.ranges])
    low, high = ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)
    low[spheres], high[spheres] = (pieces.rows[spheres, :d] @ axis + side * pieces.rows[spheres, d] for side in (-1, 1))
    if facets.any():
        along = corners_of(pieces.rows[facets], d)[..., :d] @ axis
        low[facets], high[facets] = along.min(axis=1), along.max(axis=1)
    return low, high


def _poorest(flow: Flow) -> list[Array]:
    """Points of those materials."""
    media = flow.media
    samples = [(media.materials[number - BACKGROUND], media.points_in(number)) for number in media.present]
    ranked = sorted(samples, key=lambda each: np.median(each[0].conductivity(*each[1])))
    return [points for _, points in ranked[:_POOREST]]


def _axes(part: Part) -> Array:
    """Both ways along the coordinates, and inwards from the part's largest piece."""
    probes, d = part.conditions.probes, part.regions.domain.dimension
    largest = np.argmax((part.conditions.pieces.areas * part.chosen)[probes.pieces])
    return np.unique(np.vstack([np.eye(d)[:3], -np.eye(d)[:3], -probes.normals[largest]]), axis=0)


def _plane_cuts(flow: Flow) -> Iterator[PlaneCut]:
    """Where a slab parts the two sides."""
    part, pieces = flow.part, flow.part.conditions.pieces

    def between(low: Row, high: Row, own: Flags, other: Flags) -> tuple[float, float]:
        return high[own].max(initial=low.min()), low[other].min(initial=high.max())

    for axis in _axes(part):
        ends = _extents(pieces, axis)
        first, last = between(*ends, part.own.is_held, part.other.is_held)
        if first >= last:
            first, last = between(*ends, part.own.is_fixed, part.other.is_fixed)
        frame = np.linalg.qr(axis[:, None], mode="complete")[0].T
        frame[0] = axis
        section = [(low.min(), high.max()) for low, high in (_extents(pieces, other) for other in frame[1:])]
        windows = [(axis @ points).clip(first, last) for points in _poorest(flow)] if part.regions.bodies else []
        for low, high in {(first, last), *((each.min(), each.max()) for each in windows)}:
            if first < last and high - low > 100 * part.regions.tolerance:
                yield PlaneCut(frame, np.array([(low, high), *section]))


def _clear_cuts(flow: Flow, is_complement: bool) -> Iterator[RoundCut]:
    """Those that keep clear of the Dirichlet boundary, within a poor conductor as far as they can."""
    part = flow.part
    side = part.other if is_complement else part.own
    for points in _poorest(flow) if side.is_held.any() else ():
        from_side = distances(side.held, points)
        widest = min(np.ptp(from_side) / 2, _OF_GAP * part.gap)
        for width in (share * widest for share in _SHARES if widest > 0):
            yield RoundCut(part, is_complement, from_side.min() + width, width, width, has_levels=False)


def _cuts(flow: Flow) -> Iterator[Cut]:
    """At infinity, φ must be 0."""
    part, whole = flow.part, flow.part.regions.whole
    if not part.own.is_fixed.any():
        yield NoCut(0)
    if not (part.other.is_fixed.any() or whole.is_unbounded):
        yield NoCut(1)
    if not whole.is_unbounded:
        yield from _plane_cuts(flow)
    for is_complement in (False,) if whole.is_unbounded else (False, True):
        yield from _clear_cuts(flow, is_complement)
    for width in (share * whole.size for share in _OF_THICKNESS):
        if _OF_GAP * part.gap < width / 2:
            yield RoundCut(part, False, whole.extent if whole.is_unbounded else np.inf, np.inf, width, has_levels=True)


def _noise(functional: Functional, part: Part) -> float:
    """The sum of the weights. A walk from close to the Dirichlet boundary gets away seldom, and so counts for less."""
    noise, size = 0.0, min(part.gap or np.inf, part.regions.whole.size)
    for pilot in functional.pilots:
        nearness = np.sqrt(part.conditions.nearest_dirichlet(pilot.points, size)[0] / size)
        damping = nearness if np.ndim(pilot.damping) else nearness * pilot.damping
        noise += float(np.abs(pilot.weights) @ damping) / len(pilot.constants)
    return noise


def _price(functional: Functional, part: Part) -> float:
    """The root of variance times cost, up to a factor."""
    is_on_spheres = part.conditions.absorbing.all() and not part.regions.bodies
    walks = (_STEPS_ON_SPHERES if is_on_spheres else _STEPS_ON_STARS) * part.regions.whole.query_nanoseconds
    return _noise(functional, part) * float(np.sqrt(walks + functional.nanoseconds))


def quietest(flow: Flow) -> Functional:
    best, least = None, np.inf
    for cut in _cuts(flow):
        if not (functional := flow.by(cut)).reads_u:
            return functional
        if (price := _price(functional, flow.part)) < least:
            best, least = functional, price
    assert best
    return best
