"""Euler steps for Σ D_ij ∂_ij u + b·∇u + c u + f = 0, mirrored at walls with n·D∇u = h - k u.

A step that would pass a wall by the depth o is mirrored along D n, as often as it meets one. That stands for the local
time ℓ = 2 o/(n·D n): the score gains Y h ℓ, and Y the factor e^(-kℓ). An absorbing boundary ends the walk as in
`gobet_menozzi`. Where the two kinds meet, u may go like the root of the distance, and there the steps shrink in
proportion to that distance. The weak order is 1. Work is counted in steps.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling import lane_noise
from rmcx.compiling.jit import inline
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.compiling.lane_driver import FEW_LANES, LANES, Check, Walk, drive
from rmcx.compiling.lanes import SPARE, OnLanes
from rmcx.estimators.elliptic import diffusion_roots
from rmcx.estimators.elliptic.boundaries.readers import absorbing_search
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.gobet_menozzi import SHIFT
from rmcx.estimators.elliptic.reflecting.endings import Limits, roulette
from rmcx.geometry.outfits import WALLS, Outfit
from rmcx.geometry.piece_queries import PieceQueries, Rows
from rmcx.geometry.queries import Form, queries
from rmcx.geometry.rays import ALL_WALLS, casting
from rmcx.statistics.sources import Estimator

_GRADED = 0.25  # of the domain's inner radius: steps shrink within this distance of a junction
_STEP_NANOSECONDS = {False: 15, True: 100}  # a model, per axis, without and with facets


class _Given(NamedTuple):
    shape: Any
    geo: Outfit
    graded: float
    limits: Limits


def mirrored_euler(data: EllipticData, rows: Array, exit_time: float, radius: float, limits: Limits) -> Estimator:
    """The `rows` are those of `gobet_menozzi`, and `radius` is the domain's inner one. A sample is (φ, slips, work)."""
    assert data.conditions
    d, (geo, layout) = data.domain.dimension, data.conditions.outfit
    draw = Kernel(
        _walk,
        3,
        _Given(data.domain.shape, geo, _GRADED * radius, limits),
        form=data.domain.form,
        d=d,
        coefficients=OnLanes(data.coefficients),
        diffusion=OnLanes(data.diffusion),
        entries=len(data.diffusion),
        **data.conditions.options,
    )
    per_step = d * _STEP_NANOSECONDS[layout.has_facets] + sum(each.nanoseconds for each in data.coefficients) / 2
    return Estimator(draw, rows, 100 + per_step * exit_time / rows[:, d] ** 2)


def _walk(
    form: Form, d: int, coefficients: Any, diffusion: Any, entries: int, layout: Any, read: Any, to_absorbing: Any
) -> Loop:
    _, depth, project, _ = queries(form, d)
    # The rows after the position. ROOT is √h, and OWN_ROOT that of the next step. NEAREST is the piece that ends it.
    LAST_ROOT, ROOT, GROWTH, Y, Z, OWN_ROOT, CLEARANCE, NEAREST, STEPS, SLIPS, F, C, B = range(d, d + 13)
    SIGMA = B + d
    NORMAL = SIGMA + entries
    on_pieces = PieceQueries(form, d, layout, Rows.starting_at(NORMAL + lane_noise.rows_for(d)))
    FOOT, (X, RAY, CONORMAL, HIT) = on_pieces.rows.foot, range(on_pieces.rows.end, on_pieces.rows.end + 4)
    foot, find_absorbing, cast = on_pieces.foot, absorbing_search(on_pieces, to_absorbing), casting(on_pieces, HIT)
    find_wall = on_pieces.search(WALLS, roughly=True)
    factorise, times_sigma, spread_towards = diffusion_roots.on_lanes(d, SIGMA, isotropic=entries == 1)

    @inline
    def start(given: _Given, S: Array, w: int, at: Array, sample: int) -> None:
        for k in range(d + 3):
            S[k, w] = at[sample, k]
        S[Y, w], S[Z, w], S[STEPS, w], S[SLIPS, w] = 1.0, 0.0, 0.0, 0.0

    @inline
    def load(S: Array, w: int) -> None:
        for k in range(d):
            S[X, k] = S[k, w]

    @inline
    def is_within_shift(geo: Outfit, S: Array, w: int, piece: int) -> bool:
        foot(geo, piece, S, X, FOOT)
        for k in range(d):
            S[k, SPARE] = S[FOOT, k]
        square, spread = spread_towards(S, w, SPARE)
        return square <= SHIFT * S[OWN_ROOT, w] * np.sqrt(spread)

    @on_pieces.step
    def look_around(rng: Generator, given: _Given, S: Array, w: int) -> None:
        geo, clearance = given.geo, depth(given.shape, S, w)
        has_left = clearance < -geo.nudge
        if clearance < 0:
            project(given.shape, S, w)
        S[CLEARANCE, w], S[OWN_ROOT, w], S[NEAREST, w] = max(clearance, 0.0), S[ROOT, w], -1.0
        coefficients(S, w, F)
        spread = factorise(S, w) * S[ROOT, w]
        if clearance > max(given.graded, spread):
            return
        load(S, w)
        room, piece = find_absorbing(geo, S, X, max(given.graded, spread))
        if room < given.graded:
            to_junction = max(room, find_wall(geo, S, X, given.graded)[0], spread**2 / given.graded)
            S[OWN_ROOT, w] *= np.sqrt(min(to_junction / given.graded, 1.0))
        if piece >= 0 and is_within_shift(geo, S, w, piece):
            S[NEAREST, w] = piece
        elif has_left:
            S[SLIPS, w] += room > spread  # close to a junction, the closest point may well be on the wall

    @inline
    def is_clear(S: Array, w: int) -> bool:
        return S[NEAREST, w] < 0 and abs(S[Y, w]) > 0 and S[SIGMA, w] > 0

    @inline
    def ends(rng: Generator, given: _Given, S: Array, w: int, out: Array, sample: int) -> bool:
        out[sample, 0] = S[Z, w] + 0 * (S[Y, w] + S[SIGMA, w])  # a NaN must show
        if S[NEAREST, w] >= 0:
            load(S, w)
            foot(given.geo, int(S[NEAREST, w]), S, X, FOOT)
            out[sample, 0] += S[Y, w] * read(given.geo.labels, int(S[NEAREST, w]), S, FOOT)[1]
        out[sample, 1] = S[SLIPS, w] if given.limits.most_steps == np.inf else S[STEPS, w] >= given.limits.most_steps
        return True

    @inline
    def find_conormal(S: Array) -> float:
        """D n at the foot. Returns n·D n."""
        for k in range(d):
            S[k, SPARE] = S[FOOT, k]
        diffusion(S, SPARE, SIGMA)
        across = 0.0
        for i in range(d):
            S[CONORMAL, i] = S[SIGMA, SPARE] * S[FOOT + 1, i] if entries == 1 else 0.0
            for j in range(d if entries > 1 else 0):
                S[CONORMAL, i] += (S[SIGMA + i * d + j, SPARE] + S[SIGMA + j * d + i, SPARE]) / 2 * S[FOOT + 1, j]
            across += S[CONORMAL, i] * S[FOOT + 1, i]
        return across

    @inline
    def length_of_ray(S: Array) -> float:
        square = 0.0
        for k in range(d):
            square += S[RAY, k] ** 2
        return np.sqrt(square)

    @on_pieces.step
    def bounce(geo: Outfit, S: Array, w: int) -> None:
        """Follows the step in RAY from X, and leaves what is left of it after the last wall."""
        while length_of_ray(S) > geo.nudge:
            length, overshoot = length_of_ray(S), 0.0
            for k in range(d):
                S[RAY, k] /= length
            t, piece = cast(geo, ALL_WALLS, S, X, RAY, -geo.nudge, length, True)
            for k in range(d):
                S[X, k] += (t if piece < 0 else max(t - geo.nudge, 0.0)) * S[RAY, k]
                S[RAY, k] *= length - max(t, 0.0)
                overshoot += S[RAY, k] * S[FOOT + 1, k]
            if piece < 0:
                break
            absorbs, inflow, transfer = read(geo.labels, piece, S, FOOT)
            if absorbs:
                for k in range(d):
                    S[RAY, k] = 0.0
                break
            local_time = 2 * overshoot / find_conormal(S)
            for k in range(d):
                S[RAY, k] -= local_time * S[CONORMAL, k]
            lost = -np.expm1(-transfer * local_time)
            S[Z, w] += S[Y, w] * inflow * (lost / transfer if transfer != 0 else local_time)
            S[Y, w] *= 1 - lost

    @inline
    def step(rng: Generator, given: _Given, S: Array, w: int) -> None:
        root = S[OWN_ROOT, w]
        S[Z, w] += root * root * S[Y, w] * S[F, w]
        S[Y, w] += root * root * S[Y, w] * S[C, w]
        load(S, w)
        for k in range(d):
            S[RAY, k] = root * (root * S[B + k, w] + times_sigma(S, w, k, NORMAL))
        if length_of_ray(S) >= S[CLEARANCE, w]:
            bounce(given.geo, S, w)
        for k in range(d):
            S[k, w] = S[X, k] + S[RAY, k]
        weight, stake = roulette(rng, S[Y, w], given.limits.baseline)
        S[Z, w], S[STEPS, w] = S[Z, w] + stake, S[STEPS, w] + 1
        S[Y, w] = weight if S[STEPS, w] < given.limits.most_steps else 0.0
        S[ROOT, w] = min(S[ROOT, w] * S[GROWTH, w], S[LAST_ROOT, w])

    walk = Walk(
        rows=HIT + 1,
        start=start,
        checks=[Check([look_around], is_clear, ends)],
        noises=[lane_noise.normals(d, NORMAL)],
        moves=[step],
        lanes=FEW_LANES if on_pieces.layout.has_facets else LANES,
    )
    return drive(walk)
