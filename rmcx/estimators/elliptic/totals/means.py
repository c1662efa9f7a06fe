"""The mean of u over a region or over a part of the boundary: one walk from a uniform point of it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Rows
from rmcx.estimators.elliptic.totals.functionals import Functional, Readings, Term
from rmcx.estimators.elliptic.totals.surfaces import Surface
from rmcx.geometry.uniform import Subset


def _one_each(draw: Callable[[Generator, int], Rows], rng: Generator, count: int) -> Readings:
    return Readings(np.zeros(count), np.arange(count), draw(rng, count), np.ones(count))


def over_subset(subset: Subset, nanoseconds: float) -> Functional:
    """Its test of one point takes those `nanoseconds`."""
    per_try = nanoseconds + 10 * len(subset.bounds)
    return Functional([Term(partial(_one_each, subset.draw), per_try / subset.share)])


def _on_boundary(surface: Surface, rng: Generator, count: int) -> Rows:
    found, missing = [], count
    while missing > 0:
        probes = surface.draw(rng, count)
        found.append(surface.inside(probes.take(probes.shares > 0)))
        missing -= found[-1].shape[1]
    return np.ascontiguousarray(np.hstack(found)[:, :count])


def over_surface(surface: Surface) -> Functional:
    return Functional([Term(partial(_one_each, partial(_on_boundary, surface)), surface.nanoseconds)])
