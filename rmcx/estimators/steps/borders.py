"""The boundary of `bridged_steps`: one that is Dirichlet everywhere, or one with Neumann or Robin parts."""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Indices, Row, Rows, lanes_where
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.steps.barriers import Barriers
from rmcx.estimators.steps.mirrors import Mirrors
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.step_rows import NORM, SQUARE, WANTED, Step, StepLimits
from rmcx.geometry.shapes import Ball, Box, Shape, Space
from rmcx.wavefront.vectors import inner
from rmcx.wavefront.walkers import Wavefront


class Closest(NamedTuple):
    """Points of the Dirichlet boundary, with their times. The distance is infinite where none was found."""

    states: Rows
    distance: Row
    pieces: Indices


class Border:
    """A domain's boundary, or two barriers that move, with a Dirichlet condition on all of it."""

    def __init__(self, process: Process) -> None:
        self.shape: Shape = Barriers(*process.barriers) if process.barriers else process.data.domain.shape
        self.is_convex, self._g = isinstance(self.shape, Box | Ball | Barriers | Space), process.data.boundary

    def closest(self, states: Rows, within: Row) -> Closest:
        """Points that are farther than `within` need not be found."""
        closest = self.shape.closest_points(states)
        way = closest - states
        return Closest(closest, np.sqrt(inner(way, way)), np.zeros(len(within), np.int64))

    def values(self, pieces: Array, states: Rows) -> Row:
        return self._g(*states[: len(self._g.variables)])

    def reflect(self, walkers: Wavefront, step: Step, lanes: Indices, E: Row) -> None:
        """Bends the steps in those lanes at the walls."""

    def put_back(self, walkers: Wavefront, step: Step, lanes: Indices) -> None:
        """For walkers that are outside, although they have not left through the Dirichlet boundary."""

    def shorten_near_junctions(self, walkers: Wavefront, step: Step) -> None:
        """Where a wall meets the Dirichlet boundary, u may go like the root of the distance."""


class WithWalls(Border):
    def __init__(self, process: Process, conditions: Conditions, step_limits: StepLimits) -> None:
        super().__init__(process)
        self._conditions, self._graded = conditions, step_limits.graded
        self._mirrors = Mirrors(conditions, process.data.diffusion, step_limits.longest)

    def closest(self, states: Rows, within: Row) -> Closest:
        found = self._conditions.dirichlet.closest(self._conditions.nearest_dirichlet(states, within)[1], states)
        return Closest(found.states, found.distance, found.pieces)

    def values(self, pieces: Array, states: Rows) -> Row:
        return self._conditions.dirichlet_values(pieces, states)

    def reflect(self, walkers: Wavefront, step: Step, lanes: Indices, E: Row) -> None:
        self._mirrors.reflect(walkers, step, lanes, E)

    def put_back(self, walkers: Wavefront, step: Step, lanes: Indices) -> None:
        """Close to a junction, the closest point of one that has left may well be on the wall. That is no slip."""
        states, length = walkers.position.take(lanes, axis=1), np.sqrt(step.numbers[SQUARE, lanes])
        is_far = self._conditions.nearest_dirichlet(states, length)[0] >= length
        walkers.slips[lanes] += is_far & (walkers.clearance[lanes] < -self._conditions.walls.epsilon)
        walkers.position[:, lanes], walkers.clearance[lanes] = self.shape.closest_points(states), 0

    def shorten_near_junctions(self, walkers: Wavefront, step: Step) -> None:
        """Steps shrink in proportion to that distance."""
        graded, numbers = self._graded, step.numbers
        if not len(lanes := lanes_where(walkers.clearance[: walkers.count] < graded)):
            return
        states = walkers.position.take(lanes, axis=1)
        room = self._conditions.nearest_dirichlet(states, graded)[0]
        to_wall = self._conditions.walls.nearest(states, graded * (room < graded), roughly=True)[0]
        least = numbers[NORM, lanes] ** 2 * numbers[WANTED, lanes] / graded
        numbers[WANTED, lanes] *= np.minimum(np.maximum(np.maximum(room, to_wall), least) / graded, 1)


def border_of(process: Process, step_limits: StepLimits) -> Border:
    conditions = process.data.conditions
    return WithWalls(process, conditions, step_limits) if conditions and conditions.reflects else Border(process)
