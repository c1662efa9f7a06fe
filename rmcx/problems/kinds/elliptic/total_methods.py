"""Sets up the method of a total, with bounds on the narrow features of the data that it integrates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.equations import as_screened_poisson
from rmcx.estimators.elliptic.totals.flows import Flow
from rmcx.estimators.elliptic.totals.surfaces import Surface
from rmcx.estimators.features.feature_bounds import narrow_features
from rmcx.estimators.features.regions import Edge, Inside
from rmcx.geometry.domains import Domain
from rmcx.planning.method import Method
from rmcx.planning.methods.totals import OfData, Total, missed_by_walks
from rmcx.planning.methods.walks import WalkMethod
from rmcx.problems.kinds.elliptic.materials import by_material
from rmcx.problems.kinds.elliptic.methods import Setup, for_values
from rmcx.problems.kinds.elliptic.totals import PosedTotal
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.unseen import MISSED, FeatureBound, Features

_ON_BOUNDARY = 100  # tolerances
_STARTS = 32  # for the pilot runs of a total's walks


def starts_of(total: PosedTotal, domain: Domain) -> Array:
    """Some of the points at which it reads u, or any others if it seldom does."""
    if total.functional.reads_u and len(starts := total.functional.starts(_STARTS)):
        return starts
    return domain.interior_points(np.empty((0, domain.dimension)))[0][:_STARTS]


def _if_unmet(effect: float, share: float, samples: Array) -> Array:
    return effect * (samples * share < MISSED)


def _missed_in_data(setup: Setup, flow: Flow, harmless: Array) -> Iterator[FeatureBound | None]:
    """A flow reads the sources and the fluxes itself, once per sample at least."""
    data, conditions = setup.walks.data, flow.part.conditions
    for own in by_material(data, flow.media) if setup.layout else [data]:
        volume = np.prod(np.ptp(own.domain.view, axis=1))
        yield narrow_features(own.f, Inside(own.domain.view, own.domain), harmless, volume, lambda samples: samples)
    area, probes = Surface(conditions.pieces, np.ones(len(conditions.roles), bool)).area, conditions.probes
    inflows = np.abs(conditions.at_probes("flux")) * probes.shares * area
    for number, entry in enumerate(conditions.entries):
        if entry.where.constant is None:
            held = conditions.held == number
            effect = partial(_if_unmet, inflows[held].sum(), probes.shares[held].sum())
            yield FeatureBound(f"boundary[{number}] holds on a narrow part", effect)
        if len(entry.flux.variables) == data.domain.dimension:
            edge = Edge(data.domain.bounds, data.domain)
            yield narrow_features(entry.flux, edge, harmless, area, lambda samples: samples)


def _reads_only_data(total: PosedTotal) -> bool:
    """Whether its walks start on the Dirichlet boundary, as those of a flow along a plain bar do."""
    if not (total.flow and total.functional.reads_u):
        return False
    part, starts = total.flow.part, np.hstack([pilot.points for pilot in total.functional.pilots])
    reach = _ON_BOUNDARY * part.regions.tolerance
    return bool(starts.size) and bool(np.all(part.conditions.nearest_dirichlet(starts, reach)[0] < reach))


def for_total(setup: Setup, total: PosedTotal) -> Method:
    """Its walks are independent, since each has a start and a weight of its own."""
    data, functional, target = setup.walks.data, total.functional, replace(setup.target, sampling="independent")
    name = "wos" if as_screened_poisson(data) and setup.method != "euler" else "euler"
    reason = setup.reason if name == setup.method else f"{setup.method} gives no totals"
    starts = starts_of(total, data.domain)
    from_starts = replace(setup.walks, at=starts, clearance=data.domain.locate(starts, 0)[0].clip(0))
    walks = for_values(replace(setup, walks=from_starts, method=name, target=target, is_bridged=True))
    assert isinstance(walks, WalkMethod)

    def search(estimates: Estimates, harmless: Array) -> Iterator[FeatureBound | None]:
        yield from missed_by_walks(walks, functional.mass, estimates, harmless) if functional.mass else ()
        yield from _missed_in_data(setup, total.flow, harmless) if total.flow else ()

    features = Features(search, walks.features.is_bounded)
    method = partial(Total, walks=walks) if functional.reads_u else OfData
    known = functional.is_constant or setup.known or _reads_only_data(total)
    return method(
        name=name, reason=reason, target=target, known=known, features=features, label=total.name, functional=functional
    )
