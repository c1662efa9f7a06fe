"""Cuts a request for samples into chunks. The cut and the streams depend on the request alone, never on the machine.

A request is first cut into parts of equal cost, which are what a checkpoint counts. A chunk is one part, unless the
estimator is a wavefront, which needs several at once.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from rmcx.arrays import Array
from rmcx.statistics.sources import Draw, Estimator, load_of
from rmcx.wavefront.walks import Walk

CHUNK_NANOSECONDS = 2e7
CHUNK_SAMPLES = 1 << 16
_LONGEST_NANOSECONDS = 5e9  # for a wavefront's chunk: no more is lost to an interrupt
_SHARED_OUT = 8  # a request for so many full chunks is cut into as many. One for a quarter of that, into half as many

# glibc maps and unmaps every large array afresh until it has seen a larger one freed. For estimators in NumPy, those
# page faults are two thirds of the time. This block is never touched, and is freed at once.
np.empty(30 << 20, np.uint8)


@dataclass(frozen=True)
class Chunk:
    """`counts[i]` samples at the point `first + i`, whose row is `at[i]`, from the stream named by `key`."""

    key: tuple[int, int, int]
    first: int
    at: Array
    counts: Array
    nanoseconds: float
    parts: int

    def sample(self, draw: Draw) -> Any:
        seed, *spawn_key = self.key
        rng = Generator(SFC64(SeedSequence(seed, spawn_key=spawn_key)))
        with np.errstate(all="ignore"):  # the sampler reports what is not finite
            return draw(rng, self._rows_for(draw))

    def _rows_for(self, draw: Draw) -> Array:
        """One per sample. For short walks from one point, a copy would take a tenth of the time."""
        if isinstance(draw, Walk) and (self.at == self.at[0]).all():
            return np.broadcast_to(self.at[0], (self.counts.sum(), self.at.shape[1]))
        return np.repeat(self.at, self.counts, axis=0)


def _parts(counts: Array, cost: Array) -> Iterator[tuple[int, Array]]:
    """The first point of each, and its counts from there on. A costly point takes many; cheap neighbours share one."""
    sizes = np.clip(CHUNK_NANOSECONDS / cost, 1, CHUNK_SAMPLES).astype(np.int64)
    load = np.cumsum(counts / sizes)
    point = done = 0
    while point < len(counts):
        first, left = point, counts[point] - done
        if left > sizes[point]:
            taken = sizes[point : point + 1]
            done += sizes[point]
        else:
            room = 1 - left / sizes[point]
            point, done = int(np.searchsorted(load, load[point] + room, side="right")), 0
            taken = np.concatenate([[left], counts[first + 1 : point]])
        if taken.any():
            yield first, taken


def cost_of_parts(estimator: Estimator, counts: Array, number: int) -> float:
    """Of the first so many, in nanoseconds of the cost model."""
    cost = estimator.cost
    return float(sum(taken @ cost[first : first + len(taken)] for first, taken in islice(_parts(counts, cost), number)))


def _chunk_count(load: float, nanoseconds: float) -> float:
    """Wide chunks waste little of a core, and many keep all cores busy. A small request compromises between the two."""
    for_cores = 2 ** np.floor(np.log2(max(_SHARED_OUT * load, 1)) / 2)
    return max(np.ceil(load), for_cores, np.ceil(nanoseconds / _LONGEST_NANOSECONDS))


def _groups(parts: Iterator[tuple[int, Array]], loads: Array, each: float) -> Iterator[list[tuple[int, Array]]]:
    """Consecutive parts, with a load of about `each`."""
    group: list[tuple[int, Array]] = []
    total = number = 0.0
    for first, taken in parts:
        own = float(taken @ loads[first : first + len(taken)])
        place, total = (total + own / 2) // each, total + own
        if group and place > number:
            yield group
            group = []
        group.append((first, taken))
        number = place
    if group:
        yield group


def cut(estimator: Estimator, counts: Array, seed: int, task: str, skipped: int = 0) -> Iterator[Chunk]:
    """The chunks, in order, without the first parts that are `skipped`."""
    task_key = int.from_bytes(hashlib.sha256(task.encode()).digest()[:8], "little")
    at, cost = np.ascontiguousarray(estimator.at, float), estimator.cost
    loads, parts = np.broadcast_to(load_of(estimator.draw, at), len(at)), _parts(counts, cost)
    if np.isfinite(loads).all() and counts.any():
        load = float(counts @ loads)
        groups = _groups(parts, loads, load / _chunk_count(load, float(counts @ cost)))
    else:
        groups = ([part] for part in parts)
    stop = 0
    for group in groups:
        index, stop = max(stop, skipped), stop + len(group)
        if not (group := group[len(group) - max(stop - index, 0) :]):
            continue
        span = slice(group[0][0], group[-1][0] + len(group[-1][1]))
        total = np.zeros(span.stop - span.start, np.int64)
        for first, taken in group:
            total[first - span.start :][: len(taken)] += taken
        yield Chunk((seed, task_key, index), span.start, at[span], total, float(total @ cost[span]), len(group))
