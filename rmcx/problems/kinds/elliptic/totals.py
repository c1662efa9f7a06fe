"""Reads `totals`: flows through parts of the boundary, and means of u."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Flags, Rows
from rmcx.errors import InputError, suggest, under
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.interfaces.media import Material, Media, overlap
from rmcx.estimators.elliptic.totals import means
from rmcx.estimators.elliptic.totals.choice import quietest
from rmcx.estimators.elliptic.totals.cuts import NoCut
from rmcx.estimators.elliptic.totals.flows import Flow
from rmcx.estimators.elliptic.totals.functionals import Functional
from rmcx.estimators.elliptic.totals.parts import Part
from rmcx.estimators.elliptic.totals.surfaces import Surface
from rmcx.expressions.algebra import total, transformed
from rmcx.expressions.derivatives import derivative
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope, describe
from rmcx.geometry.domains import Domain
from rmcx.geometry.regions import BACKGROUND, Regions
from rmcx.geometry.uniform import Subset
from rmcx.problems import values
from rmcx.problems.domains import read_domain
from rmcx.problems.kinds.elliptic.boundary import named_pieces, place
from rmcx.problems.schema import Model

_MOST_TOTALS = 200
_LEAST_SHARE = 1e-4  # of its box: with less, finding a point would take longer than its walk
_DOMAIN, _BOUNDARY = "domain", "boundary"
_EXAMPLE = "{flow: top} or {mean: domain}"


class _Entry(Model):
    flow: Any = None
    mean: Any = None
    exact: Any = None


class PosedTotal(NamedTuple):
    """`exact` is NaN if it is not given. A mean has no `flow`."""

    name: str
    functional: Functional
    exact: float
    flow: Flow | None = None


def _is_within(domains: list[Domain], points: Rows) -> Flags:
    return np.all([domain.shape.distances(points) > 0 for domain in domains], axis=0)


def _is_among(regions: Regions, numbers: list[int], points: Rows) -> Flags:
    return np.isin(regions.at(points), numbers)


def _is_word(written: Any, word: str) -> bool:
    return isinstance(written, str) and written.casefold() == word


@dataclass(frozen=True)
class Reader:
    """`conditions` gives those of the `data`, even for a single formula. `drift` is the user's, without any ∇k."""

    scope: Scope
    data: EllipticData
    conditions: Callable[[], Conditions]
    materials: Media | None
    drift: tuple[Function, ...] | None

    @cached_property
    def _media(self) -> Media:
        data = self.data
        own = Material("", data.diffusion[0], data.f, data.c)
        return self.materials or Media(Regions(self.conditions().pieces), [own])

    def _pieces(self, written: Any) -> Flags:
        pieces = self.conditions().pieces
        is_whole = _is_word(written, _BOUNDARY) and written not in pieces.names
        chosen = named_pieces(None if is_whole else written, pieces)
        if not chosen[self.conditions().probes.pieces].any():
            raise InputError("names no part of the boundary: other shapes hide all of it.")
        return chosen

    def _divergence_drift(self) -> tuple[Function, ...] | None:
        """b, with the equation as ∇·(k ∇u) + b · ∇u + ... It is None if that form is out of reach."""
        data, drift = self.data, self.drift
        if self.materials:
            return ()
        if len(data.diffusion) > 1 or any(each.callback for each in (*data.diffusion, *data.drift)):
            return None
        if drift is None:
            names = data.f.variables
            slopes = (transformed(derivative(data.diffusion[0], name), names, names, "-v") for name in names)
            drift = tuple(total(each.label, each, slope) for each, slope in zip(data.drift, slopes, strict=True))
        return drift if any(each.constant != 0 for each in drift) else ()

    def _flow(self, written: Any) -> tuple[Functional, Flow]:
        part = Part(self.conditions(), self._media.regions, self._pieces(written))
        if jump := part.jump():
            raise InputError(
                f"is infinite: the part's value {jump.own:.6g} meets {jump.other:.6g} at {place(jump.point)}, and the "
                "flux grows like 1/r there. Leave an insulated gap between them, give one a transfer in place of its "
                "value, or ask for the flow through both together."
            )
        if (drift := self._divergence_drift()) is not None:
            return quietest(flow := Flow(part, self._media, drift)), flow
        if part.own.is_fixed.any():
            raise InputError(
                "has a value on it, and for that flow the conductivity must be one expression, not a matrix, and the "
                "drift must be expressions. A part with a transfer or a flux has no such limit."
            )
        return (flow := Flow(part, self._media)).by(NoCut(0)), flow

    def _subset(self, written: Any) -> Subset | None:
        """None if it names no region."""
        domain, media = self.data.domain, self.materials
        names = [material.name.casefold() for material in media.materials[1:]] if media else []
        if media and not values.is_list(written) and str(written).casefold() in names:
            numbers = [BACKGROUND + 1 + index for index, name in enumerate(names) if name == str(written).casefold()]
            if domain.is_unbounded and media.far_region in numbers:
                raise InputError("reaches to infinity, so u has no mean over it. Give a shape.")
            boxes = np.array([media.subsets[number].bounds for number in numbers])
            bounds = np.column_stack([boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)])
            return Subset(bounds, partial(_is_among, media.regions, numbers))
        if not (isinstance(written, Mapping) or _is_word(written, _DOMAIN)):
            return None
        within: list[Domain] = [domain, read_domain(self.scope, written)] if isinstance(written, Mapping) else [domain]
        if within[-1].dimension != domain.dimension:
            raise InputError(f"has the dimension {within[-1].dimension}, but the domain has {domain.dimension}.")
        if not (finite := [each.bounds for each in within if not each.is_unbounded]):
            raise InputError("reaches to infinity, so u has no mean over it. Give a bounded shape.")
        return Subset(overlap(finite[0], finite[-1]), partial(_is_within, [each.quickened() for each in within]))

    def _mean(self, written: Any) -> Functional:
        if subset := self._subset(written):
            if subset.share < _LEAST_SHARE:
                problem = (
                    f"lies outside the domain, or fills less than the limit of {_LEAST_SHARE:g} of its bounding box."
                )
                raise InputError(f"{problem} Give a shape that overlaps the domain more.")
            return means.over_subset(subset, self.data.domain.query_nanoseconds)
        known = [_DOMAIN, _BOUNDARY, *(material.name for material in self._media.materials[1:])]
        try:
            return means.over_surface(Surface(self.conditions().pieces, self._pieces(written)))
        except InputError as error:
            hint = suggest(str(written), known, f"It may also be a shape, or one of: {', '.join(known)}.")
            raise InputError(f"{error.problem} {hint}") from None

    def _total(self, name: str, block: Any) -> PosedTotal:
        if not isinstance(block, Mapping):
            raise InputError(f"expected a mapping such as {_EXAMPLE}, but got {describe(block)}.")
        keys = _Entry(**block)
        if (keys.flow is None) == (keys.mean is None):
            raise InputError(f"needs exactly one of flow and mean, as in {_EXAMPLE}.")
        with under("exact"):
            exact = np.nan if keys.exact is None else self.scope.number(keys.exact)
        if keys.mean is not None:
            with under("mean"):
                return PosedTotal(name, self._mean(keys.mean), exact)
        with under("flow"):
            functional, flow = self._flow(keys.flow)
        return PosedTotal(name, functional, exact, flow)

    def read(self, listed: Any) -> list[PosedTotal]:
        if not isinstance(listed, Mapping) or not 0 < len(listed) <= _MOST_TOTALS:
            raise InputError(f"expected 1 to {_MOST_TOTALS} names, each with its total, as in {{loss: {{flow: top}}}}.")
        totals = []
        for name, block in (each for each in listed.items() if each[1] is not None):
            with under(name):
                totals.append(self._total(str(name), block))
        return totals
