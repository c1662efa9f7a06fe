"""Walk on spheres, multilevel walk on spheres, walk on stars and Euler steps, each joined to its control of the bias.

Each function takes a `Request` for u or for a derivative of it, at given points. It chooses the method's shell, radius
or step by pilot runs, samples to the target, and returns estimates whose intervals hold the bias.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rmcx.arrays import Array, evenly_spread
from rmcx.estimators.elliptic import balls, gradients
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.fields.sharing import Field
from rmcx.estimators.elliptic.reflecting.stars import RADIUS, Stars
from rmcx.estimators.elliptic.walk_on_spheres import SHELL, THINNEST, walk_on_spheres
from rmcx.statistics import bias, extrapolation, multilevel, sorting
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.statistics.paired_bias import Paired
from rmcx.statistics.separate_bias import AtProbes, Separate
from rmcx.statistics.sources import SORTING_EDITION, Estimator, Source

# The shells of `mlwos`, relative to the problem's length. A walk to a coarser one would hardly start.
_COARSEST_SHELL, _SECOND_SHELL = 0.05, 0.02
_WARM_UP = 1000  # walks per level
_SPHERE_SHARE = 0.9  # of a point's clearance, for a derivative: the walks start clear of the boundary
_CONTROLLED = 10  # by about this factor, controls cut the noise of stars on smooth data
_SHARED = 3  # and by about this one, sharing cuts that of most points of a field
_PROBES = 17
_RADIUS_MARGIN = 2  # on NAFEMS T4, the first quartering of the radius takes off a factor of 10 and not 16
_HALVINGS, _RADIUS_WALKS = 3, 400  # at most, to find the first radius; and the walks at each
_LONGER = 1.5  # a quarter of a radius that matters makes the walks longer by at least this factor
_SMALLEST_RADIUS = 1e-3  # of the largest, for stars: a walk would take a thousand times the steps


@dataclass(frozen=True)
class Request:
    """At the rows of `at`, u; or with `axes`, its derivative along each row's, from a ball within the `clearance`.

    With a `field`, the points may share walks.
    """

    sampler: Source
    at: Array
    clearance: Array
    known: bool
    axes: Array | None = None
    field: Field | None = None

    @property
    def finish(self) -> Callable[..., Estimates]:
        return self.field.estimate if self.field else sorting.estimate

    @property
    def quieter(self) -> float:
        return _SHARED if self.field else 1.0

    def for_slopes(self) -> tuple["Request", Array]:
        """A result per point and axis, by point first; and the point of each."""
        count, d = self.at.shape
        points, axes = np.repeat(np.arange(count), d), np.tile(np.arange(d), count)
        return replace(self, at=self.at[points], clearance=self.clearance[points], axes=axes, field=None), points

    def lifted(self, walks: Estimator, scores: int, problem: ScreenedPoisson, points: Array | slice) -> Estimator:
        """What is asked for, from `walks` at some of the points."""
        if self.axes is None:
            return walks
        d, radii = self.at.shape[1], _SPHERE_SHARE * self.clearance[points]
        if problem.c:
            radii = np.minimum(radii, balls.widest(d + 2, -problem.c / problem.diffusion))
        return gradients.slopes(walks, d, scores, radii, self.axes[points], problem)

    def length(self, problem: ScreenedPoisson) -> float:
        """The scale of the first shell."""
        return problem.length if self.axes is None else min(problem.length, float(self.clearance.min()))

    def on_spheres(self, problem: ScreenedPoisson, shell: float, coarse: float) -> Estimator:
        return self.lifted(walk_on_spheres(problem, self.at, shell, coarse), 2 if coarse else 1, problem, slice(None))


def by_spheres(request: Request, problem: ScreenedPoisson, shell: float | None, target: Target) -> Found:
    thinnest = THINNEST * problem.domain.resolution
    biased = Paired(SHELL, partial(request.on_spheres, problem), request.length(problem), thinnest, request.quieter)
    return bias.estimate(request.sampler, biased, target, shell, known=request.known, finish=request.finish)


def by_levels(
    request: Request,
    problem: ScreenedPoisson,
    shell: float | None,
    ratio: float,
    counts: multilevel.Counts,
    target: Target,
) -> Found:
    length, resolution = request.length(problem), problem.domain.resolution
    finest = shell or max(_SECOND_SHELL * length / ratio, resolution)
    shells = multilevel.shells_down_to(finest, max(_COARSEST_SHELL * length, finest * ratio), ratio)
    warm_up = min(_WARM_UP, target.samples or target.max_samples or _WARM_UP)
    levels = multilevel.Levels(request.sampler, partial(request.on_spheres, problem), shells, warm_up)
    estimates = multilevel.estimate(levels, target, counts, SHELL, shell or resolution, request.known)
    setting = f"{len(levels.shells)} levels, down to the shell {levels.shells[-1]:.2g}"
    return Found(estimates, setting, {"levels": levels.table()})


def _first_radius(request: Request, stars: Stars, shell: float) -> float:
    """The largest radius that sets the size of the stars. While the domain does that, the bias does not follow its
    order.

    That shows in the walks, which hardly get longer with a smaller one.
    """
    if request.sampler.edition < SORTING_EDITION:
        return stars.largest
    radii, work = stars.largest * 0.5 ** np.arange(_HALVINGS + 2), []
    for radius in radii:
        probes = stars(request.at, radius, shell).probes(_PROBES)
        work.append(request.sampler.moments("radius", probes, _RADIUS_WALKS // len(probes.at)).mean[:, -1].sum())
        if len(work) > 2 and work[-1] >= _LONGER * work[-3]:
            return float(radii[len(work) - 3])
    return float(radii[_HALVINGS])


def with_radius(request: Request, stars: Stars, fits: Array, shell: float) -> Separate:
    def run(radii: Array, points: Array) -> Estimator:
        return request.lifted(stars(request.at[points], radii, shell, fits=fits[points]), 1, stars.problem, points)

    return Separate(
        RADIUS, run, len(request.at), stars.largest, _SMALLEST_RADIUS * stars.largest, margin=_RADIUS_MARGIN
    )


def _field_at_one_radius(request: Request, radii: Separate, beside: list[bias.Settled], target: Target) -> Found:
    """The bias solves the equation with data on the walls, so it is largest there. Half of the probes are near them."""
    count = len(request.at)
    near_walls = np.sort(
        np.argsort(request.clearance, kind="stable")[: max(int(np.sqrt(count)), np.sum(request.clearance == 0))]
    )
    spreads = [each[evenly_spread(len(each), _PROBES)] for each in (near_walls, np.arange(count))]
    sharper = replace(target, samples=int(target.samples * _SHARED**2)) if target.samples else target
    settled = [*beside, AtProbes(radii, np.union1d(*spreads)).settle(request.sampler, sharper)]
    return bias.estimate_at(request.sampler, radii, target, settled, request.known, request.finish)


def by_stars(request: Request, stars: Stars, fits: Array, shell: float | None, target: Target) -> Found:
    problem, sampler = stars.problem, request.sampler

    def two_stops(fine: float, coarse: float) -> Estimator:
        walks = stars(request.at, stars.largest, fine, coarse, 0.0 if coarse else fits)  # controls would hide u's scale
        return request.lifted(walks, 2 if coarse else 1, problem, slice(None))

    thinnest, quieter = THINNEST * stars.conditions.pieces.epsilon, _CONTROLLED if fits.any() else 1.0
    shells = Paired(SHELL, two_stops, request.length(problem), thinnest, quieter * request.quieter)
    if stars.is_exact:
        return bias.estimate(sampler, shells, target, shell, known=request.known, finish=request.finish)
    beside = [bias.settle(sampler, shells, target, shell)] if stars.conditions.absorbs else []
    shell = beside[0].value.item() if beside else shells.smallest
    radii = replace(with_radius(request, stars, fits, shell), largest=_first_radius(request, stars, shell))
    if request.field:
        return _field_at_one_radius(request, radii, beside, target)
    return bias.estimate(sampler, radii, target, known=request.known, beside=beside)


def by_steps(request: Request, scheme: Separate, step: float | None, target: Target) -> Found:
    """For a derivative, the ball shrinks with the root of the step, so that its bias is of the same order."""
    biased, axes = scheme, request.axes
    if axes is not None:

        def run(h: Array, points: Array) -> Estimator:
            fineness = np.minimum(h / np.broadcast_to(scheme.largest, scheme.points)[points], 1)
            radii = _SPHERE_SHARE * request.clearance[points] * np.sqrt(fineness)
            return gradients.slopes(scheme.run(h, points), request.at.shape[1], 1, radii, axes[points], None)

        biased = replace(scheme, run=run, noise_order=0.5)
    return extrapolation.estimate(request.sampler, biased, target, step, known=request.known)
