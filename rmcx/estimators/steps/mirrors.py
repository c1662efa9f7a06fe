"""Symmetrised Euler steps at a Neumann or Robin wall, n·D∇u = q - k u.

A step that would pass the wall by b is mirrored along D n, as often as it meets one. With m = n·D n, it stands for

    the local time ℓ = 2b/(m + k b):    the score gains Y q ℓ, and Y the factor 1 - k ℓ.

For a linear u that makes up for the mirroring exactly, path by path, so the walls add no noise that the controls miss.

A strong transfer would make the factor negative. Then ℓ comes from the heat kernel of a half space, and goes also to
the steps that only touch the wall. With s = √(m h), and z the length along n of the step or of its mirror image,

    ℓ = √π (s/m) erfcx(z/2s + k s/m).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from rmcx.arrays import Indices, Row, Rows, Values, lanes_where
from rmcx.compiling.formulas import Formulas
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.boundaries.readers import Reading
from rmcx.estimators.steps.step_rows import GROWN, NORM, SAME_SIDE, SQUARE, H, Step
from rmcx.expressions.functions import Function
from rmcx.geometry.piece_sets import BoundaryPoints
from rmcx.wavefront.vectors import inner, normalise
from rmcx.wavefront.walkers import Wavefront

_STRONG = 0.5  # k s/m at the longest step. One rule must serve all steps, or their biases could not be compared
_MOST_BEND = 1.0  # of a touch's weight: more comes from a corner, or from a step too long for the curve


class _Contacts(NamedTuple):
    """Of the walkers in the `lanes` with a wall, after that `share` of their step."""

    lanes: Indices
    share: Values
    reading: Reading
    conormals: Rows  # D n
    m: Row


class Mirrors:
    """`longest` is the longest step."""

    def __init__(self, conditions: Conditions, diffusion: Sequence[Function], longest: float) -> None:
        self._conditions, self._diffusion, self._longest = conditions, Formulas(diffusion), longest
        transfers, (D, *others) = [entry.transfer.constant for entry in conditions.entries], diffusion
        self._may_be_strong = conditions.has_transfer
        if D.constant and not others and None not in transfers:
            self._may_be_strong = bool(self._is_strong(np.array(transfers), D.constant).any())

    def _is_strong(self, transfer: Row, m: Values) -> Row:
        return transfer * np.sqrt(m * self._longest) > _STRONG * m

    def _contacts(
        self, walkers: Wavefront, step: Step, lanes: Indices, found: BoundaryPoints, share: Values
    ) -> _Contacts:
        """Where m vanishes, as on the axis of a cylinder, the walker's own D stands in."""
        normals, start = found.normals, step.start[-1, lanes]
        found.states[-1] = start + share * (walkers.position[-1, lanes] - start)
        D = self._diffusion(found.table)
        if len(D) <= len(normals):
            conormals = D * normals
            m = D[0] if len(D) == 1 else inner(conormals, normals)
        else:
            matrices = D.reshape(len(normals), len(normals), -1)
            conormals = np.einsum("ijw,jw->iw", (matrices + matrices.swapaxes(0, 1)) / 2, normals)
            m = inner(conormals, normals)
        if len(flat := lanes_where(m <= 0)):
            m[flat] = step.numbers[NORM, lanes[flat]] ** 2 / 2
            conormals[:, flat] = m[flat] * normals[:, flat]
        return _Contacts(lanes, share, self._conditions.read(found), conormals, m)

    def _exchange(
        self, walkers: Wavefront, step: Step, contacts: _Contacts, z: Row, past: Values, bend: Values
    ) -> None:
        """With walls that the steps would go so far `past`. At a Dirichlet point, nothing is exchanged."""
        lanes, share, (_, inflow, transfer), _, m = contacts
        local_time = 2 * past / (m + transfer * past)
        if self._may_be_strong:
            s = np.sqrt((step.coefficients[-1, lanes] if len(step.sigma) == 1 else m) * step.numbers[H, lanes])
            by_kernel = s / m * np.sqrt(np.pi) * special.erfcx(z / (2 * s) + transfer * s / m)
            by_kernel *= 1 + bend * (1 - transfer * by_kernel)  # a wall that takes all needs no correction
            local_time = np.where(self._is_strong(transfer, m), by_kernel, local_time)
        weight = walkers.weight[lanes]
        walkers.score[lanes] += weight * (1 - (1 - share) * step.numbers[GROWN, lanes]) * inflow * local_time
        walkers.weight[lanes] = weight * (1 - transfer * local_time)

    def _bounce(self, walkers: Wavefront, step: Step, lanes: Indices) -> Indices:
        """Mirrors the steps as often as they meet a wall. Returns the lanes of those that have met one."""
        walls, d = self._conditions.walls, self._conditions.walls.d
        x = step.start[:d].take(lanes, axis=1)
        rays = walkers.position[:d].take(lanes, axis=1) - x
        whole = rest = normalise(rays)
        mirrored = None
        while len(lanes):
            t, pieces = walls.first_exit(x, rays, -walls.epsilon, np.where(rest > walls.epsilon, rest, -np.inf))
            if not len(hit := lanes_where(pieces >= 0)):
                break
            lanes, t, whole, x, rays = lanes[hit], t[hit], whole[hit], x.take(hit, axis=1), rays.take(hit, axis=1)
            found, after = walls.closest(pieces[hit], x + t * rays), rest[hit] - np.maximum(t, 0)
            contacts = self._contacts(walkers, step, lanes, found, np.maximum(1 - after / whole, 0))
            cosine = inner(rays, found.normals)
            if self._conditions.has_flux:
                self._exchange(walkers, step, contacts, whole * cosine, after * cosine, 0.0)
            x += np.maximum(t - walls.epsilon, 0) * rays
            rays = after * (rays - 2 * cosine / contacts.m * contacts.conormals)
            if contacts.reading.is_dirichlet.any():  # such a step goes on through the boundary
                kept = lanes_where(~contacts.reading.is_dirichlet)
                lanes, whole, x, rays = lanes[kept], whole[kept], x.take(kept, axis=1), rays.take(kept, axis=1)
            walkers.position[:d, lanes] = x + rays
            rest, mirrored = normalise(rays), lanes if mirrored is None else mirrored
        return lanes[:0] if mirrored is None else mirrored

    def _touch(self, walkers: Wavefront, step: Step, lanes: Indices, E: Row) -> None:
        """Touches must count as much as passes. On a curved wall they are rarer or commoner, by a share of order √h.

        That `bend` shows in the gap between the start's true distance and that to the end's tangent plane.
        """
        walls, numbers = self._conditions.walls, step.numbers.take(lanes, axis=1)
        within = np.sqrt(numbers[H] * E[lanes] / 2) * numbers[NORM] + np.sqrt(numbers[SQUARE])
        ends = walkers.position.take(lanes, axis=1)
        pieces = walls.nearest(ends, within)[1]
        if not len(near := lanes_where(pieces >= 0)):
            return
        lanes, numbers = lanes[near], numbers.take(near, axis=1)
        found = walls.closest(pieces[near], ends.take(near, axis=1))
        starts = step.start.take(lanes, axis=1)
        before = walls.closest(walls.nearest(starts, within[near])[1], starts)
        to_plane, b = inner(found.points - starts[:-1], found.normals), found.distance
        a = np.where(inner(before.normals, found.normals) >= SAME_SIDE, before.distance, to_plane)
        contacts = self._contacts(walkers, step, lanes, found, 0.5)
        variance = (numbers[NORM] ** 2 if len(step.sigma) == 1 else 2 * contacts.m) * numbers[H]
        has_touched = (a * b >= 0) & (2 * a * b < variance * E[lanes])
        is_dirichlet, inflow, transfer = contacts.reading
        contacts = contacts._replace(reading=Reading(is_dirichlet, inflow * has_touched, transfer * has_touched))
        bend = np.clip(2 * b * (to_plane - a) / variance, -_MOST_BEND, _MOST_BEND)
        self._exchange(walkers, step, contacts, a + b, 0.0, bend)

    def reflect(self, walkers: Wavefront, step: Step, lanes: Indices, E: Row) -> None:
        """The bridge has touched a plane if the product of its two distances is below E times half its variance."""
        if len(mirrored := self._bounce(walkers, step, lanes)):
            ends = walkers.position.take(mirrored, axis=1)
            walkers.clearance[mirrored] = self._conditions.walls.shape.distances(ends)
        if self._may_be_strong:
            others = np.setdiff1d(lanes, mirrored, assume_unique=True)
            self._touch(walkers, step, others[walkers.clearance[others] > 0], E)
