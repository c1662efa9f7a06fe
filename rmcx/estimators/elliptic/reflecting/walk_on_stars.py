"""Walk on stars for Δu - λ² u + f = 0, with u = g on a part of the boundary and ∂u/∂n = h - μ u on the rest.

After Sawhney, Miller, Gkioulekas and Crane. A star is what the walker sees of the ball that reaches to the nearest
absorbing point or silhouette. With α = 2 on a wall and 1 off it, and y the first point of the sphere or of a wall along
a uniform ray into the domain,

    u(x) = E[u(y)] + α ∫ G f + α ∫ G (h - μ u) over the star's walls.

That last u is taken from u(x), which gives q u(x) for a number q, and so a division by 1 + q. The sampled q enters
linearly, about the q₀ of a flat wall, so its noise adds no bias. Two things do add one, of second order in a radius ρ:
stars that touch a transfer are no larger than ρ, and stars on a wall that bulges inwards no smaller than a share of its
radius of curvature that goes with ρ. Without either, the shell is the only bias. Work is counted in steps.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling import lane_noise
from rmcx.compiling.crowds import extra
from rmcx.compiling.jit import inline
from rmcx.compiling.kernels import Loop
from rmcx.compiling.lane_driver import FEW_LANES, Check, Walk, drive
from rmcx.compiling.lanes import LANES, SPARE
from rmcx.estimators.elliptic.balls import radial, weight_of_hit, widest
from rmcx.estimators.elliptic.boundaries.readers import absorbing_search
from rmcx.estimators.elliptic.controls import control_adder, monomials
from rmcx.estimators.elliptic.exterior import Horizon, returns, widest_with_source
from rmcx.estimators.elliptic.reflecting.endings import Limits, roulette
from rmcx.estimators.elliptic.reflecting.slabs import slab_finder
from rmcx.estimators.elliptic.reflecting.walls import Star, plane_mass, wall_integrals
from rmcx.geometry.facets import Point, along, minus, point_in_lane, scaled
from rmcx.geometry.outfits import WALLS, Outfit
from rmcx.geometry.piece_queries import PieceQueries, Rows
from rmcx.geometry.queries import Form, crease_query, queries
from rmcx.geometry.rays import ALL_WALLS, casting, walls_within
from rmcx.geometry.silhouettes import sighting

_ABOUT_NEAREST = 0.7  # the wall whose normal guides the flux's line need only be within this factor of the nearest
_SHARP_RADIUS = 100  # in nudges: the least radius at a sharp corner or a junction
_WORTH_A_STAR = 1.5  # in clearances: a smaller star is hardly better than the plain ball, and costs more
# A walker takes plain balls, unasked, until its clearance is below these shares of its last star, or of its clearance.
_LOOK_AFTER_STAR, _LOOK_AFTER_BALL = 0.2, 0.03
_WORTH_INTEGRATING = 0.15  # of ρ at its coarsest, or of ρ itself with a transfer: a smaller star does so only by chance
_LEAST_SECOND_LINE = 0.2  # the chance of it, which grows with the star


class Given(NamedTuple):
    shape: Any
    geo: Outfit
    shell: float
    first_shell: float
    screening: float
    diffusion: float
    largest: float  # ρ at its coarsest
    centre: Point
    extent: float
    has_corners: bool
    limits: Limits
    horizon: Horizon


def control_count(d: int, unbounded: bool) -> int:
    """Far from a body, the polynomials would have no variance."""
    return 0 if unbounded else monomials(d)


def star_walk(
    form: Form, d: int, unbounded: bool, f: Any, has: tuple[bool, ...], layout: Any, read: Any, to_absorbing: Any
) -> Loop:
    has_source, screened, has_flux, has_transfer = has
    clearance_of, depth, project, _ = queries(form, d)
    # The rows after the position. WALL is the piece that the walker stands on, or -1. ROOM is how far away all that
    # absorbs is at least. Below the clearance LOOK, a walker looks around, and then WANTS_STAR if that has room.
    # STEPS counts down from the limit. The controls take the weight STAKE, and add PUSH to a step.
    FINENESS, STOP, WEIGHT, TOTAL, WALL, CLEARANCE, ROOM, LOOK, WANTS_STAR, STEPS, SLIPS, STAKE, PUSH = range(d, d + 13)
    CONTROLS = PUSH + 3
    controls, add_controls = control_count(d, unbounded), control_adder(d)
    THETA = CONTROLS + controls
    RHO, WITHIN = THETA + lane_noise.rows_for(d), THETA + lane_noise.rows_for(d) + 1  # uniforms, for the source
    VALUE = d  # of the source, in the spare lane
    # The spare rows: the walker, its ray, and the nearest wall's point and normal.
    on_pieces = PieceQueries(form, d, layout, Rows.starting_at(WITHIN + 1))
    FOOT, (X, RAY, NEAR, _, HIT, FREE) = on_pieces.rows.foot, range(on_pieces.rows.end, on_pieces.rows.end + 6)
    foot, (_, _, has_facets, is_composite, is_convex) = on_pieces.foot, layout
    find_absorbing = absorbing_search(on_pieces, to_absorbing, roughly=True)
    find_wall = on_pieces.search(WALLS, slack=_ABOUT_NEAREST)
    cast, sight, crease = casting(on_pieces, HIT), sighting(on_pieces), crease_query(form, d)
    integrate = wall_integrals(on_pieces, cast, read, screened, X, NEAR, FREE)
    find_slab = slab_finder(on_pieces, cast, read, NEAR, FREE)
    (is_far, come_back, _), mass = returns(d, THETA), plane_mass(d)

    @inline
    def start(given: Given, S: Array, w: int, at: Array, sample: int) -> None:
        for k in range(d + 1):
            S[k, w] = at[sample, k]
        S[STOP, w], S[WEIGHT, w], S[TOTAL, w], S[WALL, w] = given.first_shell, 1.0, 0.0, -1.0
        S[ROOM, w], S[LOOK, w], S[WANTS_STAR, w] = 0.0, 0.0, 0.0
        S[STEPS, w], S[SLIPS, w] = given.limits.most_steps, 0.0
        for k in range(controls):
            S[CONTROLS + k, w] = 0.0

    @inline
    def load(S: Array, w: int) -> None:
        for k in range(d):
            S[X, k] = S[k, w]

    @on_pieces.step
    def put_back(shape: Any, geo: Outfit, S: Array, w: int) -> None:
        project(shape, S, w)
        load(S, w)
        S[WALL, w] = find_wall(geo, S, X, _SHARP_RADIUS * geo.nudge)[1]

    @inline
    def find_clearance(rng: Generator, given: Given, S: Array, w: int) -> None:
        clearance = 0.0
        if S[WALL, w] < 0:  # which side it is on costs more to know, and only a star can have changed that
            clearance = depth(given.shape, S, w) if has_facets and S[WANTS_STAR, w] else clearance_of(given.shape, S, w)
        S[CLEARANCE, w], S[WANTS_STAR, w] = -np.inf if unbounded and is_far(given.horizon, S, w) else clearance, 0.0
        S[LOOK, w] = max(S[LOOK, w], _LOOK_AFTER_BALL * clearance, S[STOP, w])
        S[STAKE, w], S[PUSH, w], S[PUSH + 1, w], S[PUSH + 2, w] = S[WEIGHT, w], 0.0, 0.0, 0.0

    @inline
    def is_clear(S: Array, w: int) -> bool:
        return (S[CLEARANCE, w] > S[LOOK, w]) & (abs(S[WEIGHT, w]) > 0) & (S[STEPS, w] > 0)

    @inline
    def look_around(rng: Generator, given: Given, S: Array, w: int) -> int:
        """Returns the piece that absorbs, if the distance to that is the room; or else -1."""
        if unbounded and S[CLEARANCE, w] == -np.inf:
            kept = S[WEIGHT, w] * come_back(rng, given.horizon, S, w)
            S[TOTAL, w] += (S[WEIGHT, w] - kept) * given.horizon.far
            S[WEIGHT, w], S[ROOM, w], S[CLEARANCE, w] = kept, 0.0, depth(given.shape, S, w)
        if S[CLEARANCE, w] < 0:
            S[SLIPS, w] += S[CLEARANCE, w] < -_SHARP_RADIUS * given.geo.nudge
            put_back(given.shape, given.geo, S, w)
            S[ROOM, w], S[CLEARANCE, w] = 0.0, 0.0
        nearest = -1
        if S[ROOM, w] < _WORTH_A_STAR * S[LOOK, w] / _LOOK_AFTER_STAR or not has_facets:  # else the last one will do
            load(S, w)
            S[ROOM, w], nearest = find_absorbing(given.geo, S, X, max(given.extent, S[CLEARANCE, w]))
        S[WANTS_STAR, w], S[LOOK, w] = S[ROOM, w] >= _WORTH_A_STAR * S[CLEARANCE, w] or nearest < 0, 0.0
        return nearest

    @inline
    def ends(rng: Generator, given: Given, S: Array, w: int, out: Array, sample: int) -> bool:
        goes_on = abs(S[WEIGHT, w]) > 0 and S[STEPS, w] > 0
        nearest, score = look_around(rng, given, S, w) if goes_on else -1, S[TOTAL, w]
        if goes_on:
            if nearest < 0 or S[ROOM, w] >= S[STOP, w]:
                return False
            foot(given.geo, nearest, S, X, FOOT)
            score = S[TOTAL, w] + S[WEIGHT, w] * read(given.geo.labels, nearest, S, FOOT)[1]
        if S[STOP, w] > given.shell:  # the coarse stop
            out[sample, controls] = -score
            S[STOP, w] = given.shell
            if goes_on and S[ROOM, w] >= given.shell:
                return False
        if out.shape[1] > controls + 3:
            out[sample, controls] += score
        for k in range(controls):
            out[sample, k] = S[CONTROLS + k, w]
        out[sample, -3] = score + 0 * S[WEIGHT, w]  # a NaN must show
        out[sample, -2] = S[SLIPS, w] if given.limits.most_steps == np.inf else S[STEPS, w] <= 0
        return True

    @inline
    def nearest_wall(geo: Outfit, S: Array, R: float) -> tuple[int, float]:
        """Its point goes to NEAR. The gap is infinite if there is surely none within R."""
        wall = find_wall(geo, S, X, R)[1]
        if wall >= 0:
            return wall, foot(geo, wall, S, X, NEAR)
        for k in range(d):  # there may be one all the same, of which the foot is no boundary
            S[NEAR, k], S[NEAR + 1, k] = S[X, k], 1.0 * (k == 0)
        return wall, R if is_composite else np.inf

    @inline
    def find_star(rng: Generator, given: Given, S: Array, w: int) -> tuple[Star, float]:
        """Its gap is infinite if it holds no wall. Also the transfer of the nearest wall."""
        geo, clearance, fineness, transfer = given.geo, S[CLEARANCE, w], S[FINENESS, w], 0.0
        sharp, most = _SHARP_RADIUS * geo.nudge, widest(d, given.screening) if screened else np.inf
        if unbounded and has_source:
            most = min(most, widest_with_source(given.horizon, clearance))
        if not S[WANTS_STAR, w]:
            return Star(min(clearance, most), np.inf, False, ALL_WALLS, 0.0, 0.0), transfer
        R = min(max(S[ROOM, w], sharp), most, fineness * given.largest if has_transfer else np.inf)
        feature = silhouette = gap = np.inf
        if not is_convex and _WORTH_A_STAR * clearance < R:
            look = min(R / fineness if has_transfer else R, crease(given.shape, S, w))
            feature, silhouette = sight(geo, S, X, look, fineness)
            R = max(min(R, feature), sharp)
            feature = feature if feature <= silhouette else np.inf  # a least radius is small enough already
        if _WORTH_A_STAR * clearance >= R:
            S[LOOK, w], S[WANTS_STAR, w] = _LOOK_AFTER_STAR * R if S[ROOM, w] > R else 0.0, 0.0
            return Star(min(clearance, most), gap, False, ALL_WALLS, 0.0, 0.0), transfer
        wall = int(S[WALL, w])
        gap = R  # until the nearest wall is needed
        if wall >= 0:
            gap = foot(geo, wall, S, X, NEAR)
        elif has_transfer:
            wall, gap = nearest_wall(geo, S, R)
        curve_in = curve_out = 0.0
        if has_transfer and wall >= 0:
            R, transfer, curve_in, curve_out = find_slab(rng, geo, S, wall, R, fineness, given.diffusion)
            if transfer > 0:  # near a corner, u varies on the scale of the distance to it
                R = min(R, fineness * max(feature, given.diffusion / transfer))
            R = max(R, sharp)
        S[LOOK, w], root = _LOOK_AFTER_STAR * R, walls_within(geo.nodes, S, X, d, R) if has_facets else ALL_WALLS
        return Star(R, gap, silhouette < R, root, curve_in, curve_out), transfer

    @inline
    def from_source(rng: Generator, given: Given, S: Array, w: int, R: float, t: float) -> float:
        """As on spheres, but along the walker's own ray, and only as far as the first wall."""
        rho = R * np.sqrt(extra(rng, S, RHO, w))
        r = rho * extra(rng, S, WITHIN, w) ** (1 / d)
        if r >= t:
            return 0.0
        for k in range(d):
            S[k, SPARE] = S[X, k] + r * S[RAY, k]
        f(S, SPARE, VALUE)
        damping = radial(d, given.screening * r * r) / radial(d, given.screening * rho**2) ** 2 if screened else 1.0
        return R * R / (2 * d * given.diffusion) * damping * S[VALUE, SPARE]

    @inline
    def across_walls(
        rng: Generator, given: Given, S: Array, w: int, star: Star, transfer: float, gain: float, keep: float
    ) -> tuple[float, float]:
        """What the step adds to the score, and its factor on the weight, with the walls' flux and transfer."""
        R, alpha = star.radius, 2.0 if S[WALL, w] >= 0 else 1.0
        chance = min(R / (_WORTH_INTEGRATING * given.largest * (S[FINENESS, w] if has_transfer else 1.0)), 1.0)
        if chance == 1 or rng.random() < chance:
            if not has_transfer and S[WALL, w] < 0:
                star = Star(R, nearest_wall(given.geo, S, R)[1], star.is_clamped, star.root, 0.0, 0.0)
            second = min(_LEAST_SECOND_LINE + R / given.largest, 1.0) if given.has_corners else 0.0
            flux, loss = integrate(rng, given.geo, S, star, second, given.screening, given.diffusion)
            gain, keep = gain + alpha * flux / chance, keep - alpha * loss / chance
            for k in range(d if controls else 0):
                S[PUSH + k, w] = alpha * S[FREE, k] / chance
        if not has_transfer:
            return gain, keep
        rest = max(1 - star.gap / R, 0.0)
        flat = alpha * transfer / (given.diffusion + transfer * star.gap) * mass * R * np.sqrt(rest ** (d + 1))
        return gain / (1 + flat), (keep + flat) / (1 + flat)

    @inline
    def step(rng: Generator, given: Given, S: Array, w: int) -> None:
        """Leaves the way to go in the rows of the direction and the clearance."""
        if not (S[WANTS_STAR, w] or has_source or screened):
            return
        geo, on_wall = given.geo, S[WALL, w] >= 0
        load(S, w)
        star, transfer = find_star(rng, given, S, w)
        R, outward, gain, keep = star.radius, 0.0, 0.0, 1.0
        for k in range(d if on_wall else 0):
            outward += S[THETA + k, w] * S[NEAR + 1, k]
        for k in range(d):
            S[RAY, k] = -S[THETA + k, w] if outward > 0 else S[THETA + k, w]
        t, wall = cast(geo, star.root, S, X, RAY, -geo.nudge, R, True) if star.gap <= R else (R, -1)
        if has_source:
            gain = from_source(rng, given, S, w, R, t)
        if screened:
            keep = weight_of_hit(d, given.screening, max(t, geo.nudge), R, rng.random())
        if has_flux and star.gap <= R:
            gain, keep = across_walls(rng, given, S, w, star, transfer, gain, keep)
        elif star.gap <= R:  # nothing else needs the walls' integral, which would cost more than it saves
            S[STAKE, w] = 0.0
        for k in range(d):
            S[THETA + k, w] = S[RAY, k]
        S[WALL, w], S[CLEARANCE, w] = wall, t if wall < 0 else max(t - geo.nudge, 0.0)
        weight, stake = roulette(rng, S[WEIGHT, w] * keep, given.limits.baseline)
        S[TOTAL, w] += S[WEIGHT, w] * gain + stake
        S[WEIGHT, w] = weight

    @inline
    def jump(rng: Generator, given: Given, S: Array, w: int) -> None:
        R, unit = S[CLEARANCE, w], 1 / given.extent
        if controls:  # the rows beyond d are read, but not used
            p = scaled(minus(point_in_lane(S, 0, w), given.centre), unit)
            v = scaled(along(point_in_lane(S, PUSH, w), R, point_in_lane(S, THETA, w)), unit)
            add_controls(S, w, CONTROLS, p, v, 0.0 if S[WANTS_STAR, w] else (R * unit) ** 2 / d, S[STAKE, w])
        for k in range(d):
            S[k, w] += R * S[THETA + k, w]
        S[ROOM, w] -= S[CLEARANCE, w]
        S[STEPS, w] -= 1

    walk = Walk(
        rows=FREE + 5,
        start=start,
        checks=[Check([find_clearance], is_clear, ends)],
        noises=[lane_noise.direction(d, THETA)],
        moves=[step, jump],
        kept=range(THETA),
        extras=[RHO, WITHIN] * has_source,
        lanes=FEW_LANES if on_pieces.layout.has_facets else LANES,
    )
    return drive(walk)
