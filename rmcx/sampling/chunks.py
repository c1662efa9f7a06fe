"""Cuts a request for samples into chunks. The cut and the streams depend on the request alone, never on the machine."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from rmcx.arrays import Array
from rmcx.statistics.sources import Draw, Estimator

CHUNK_NANOSECONDS = 2e7
CHUNK_SAMPLES = 1 << 16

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

    def sample(self, draw: Draw) -> Any:
        seed, *spawn_key = self.key
        rng = Generator(SFC64(SeedSequence(seed, spawn_key=spawn_key)))
        with np.errstate(all="ignore"):  # the sampler reports what is not finite
            return draw(rng, np.repeat(self.at, self.counts, axis=0))


def cut(estimator: Estimator, counts: Array, seed: int, task: str) -> Iterator[Chunk]:
    """The chunks, in order. A costly point takes many; cheap neighbours share one."""
    task_key = int.from_bytes(hashlib.sha256(task.encode()).digest()[:8], "little")
    at, cost = np.ascontiguousarray(estimator.at, float), estimator.cost
    sizes = np.clip(CHUNK_NANOSECONDS / cost, 1, CHUNK_SAMPLES).astype(np.int64)
    load = np.cumsum(counts / sizes)
    point = done = index = 0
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
            span = slice(first, first + len(taken))
            yield Chunk((seed, task_key, index), first, at[span], taken, float(np.sum(taken * cost[span])))
            index += 1
