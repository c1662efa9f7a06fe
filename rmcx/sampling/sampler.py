"""The one path that all sampling takes: chunks go to workers, and their results are merged in order."""

import copy
import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, TypeVar

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.errors import EstimateOverflowError
from rmcx.sampling.checkpoints import EDITION, Checkpoint
from rmcx.sampling.chunks import Chunk, cost_of_parts, cut
from rmcx.sampling.processes import Processes, can_fork
from rmcx.sampling.workers import Threads, Workers, usable_cores
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Draw, Estimator, Replicates, load_of

Progress = Callable[[str, float], None]  # the task, and the fraction of it that is done
T = TypeVar("T")

# From so many nanoseconds of the cost model on, a request goes to processes. A wavefront gains little from threads.
_WORTH_FORKING = {"wavefront": 5e7, "other": 1e9}


def _overflow(task: str, row: Array) -> EstimateOverflowError:
    point = ", ".join(f"{value:.6g}" for value in row)
    return EstimateOverflowError(
        f"the samples of '{task}' overflow at ({point}): the solution or its noise outgrows 1e308. "
        "Rescale the problem or shorten its interval."
    )


def _call(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    return function(*arguments)


class _Merged:
    """The moments of the chunks so far."""

    def __init__(self, points: int, restored: Array | None) -> None:
        self._points, self._data = points, restored

    @staticmethod
    def work(draw: Draw, chunk: Chunk) -> Array:
        drawn = chunk.sample(draw)
        if not isinstance(drawn, Replicates):
            return Moments.of(drawn, chunk.counts).data
        walks = np.bincount(np.repeat(np.arange(len(chunk.counts)), chunk.counts), drawn.sizes, len(chunk.counts))
        return np.concatenate(
            [Moments.of(drawn.values, chunk.counts).data, Moments.of(drawn.walks, walks).data], axis=2
        )

    def add(self, task: str, chunk: Chunk, part: Array) -> None:
        if not (finite := np.isfinite(part).all(axis=(0, 2))).all():
            raise _overflow(task, chunk.at[np.argmin(finite)])
        if self._data is None:
            self._data = Moments.empty(self._points, part.shape[2]).data
        span = slice(chunk.first, chunk.first + len(chunk.counts))
        self._data[:, span] = Moments(self._data[:, span]).merge(Moments(part)).data

    def result(self) -> Array:
        assert self._data is not None, "no samples were asked for"
        return self._data


class _Joined:
    """The rows of the chunks so far."""

    def __init__(self, points: int, restored: Array | None) -> None:
        self._parts = [] if restored is None else [restored]

    @staticmethod
    def work(draw: Draw, chunk: Chunk) -> Array:
        return chunk.sample(draw)

    def add(self, task: str, chunk: Chunk, part: Array) -> None:
        if not np.isfinite(part).all():
            raise _overflow(task, chunk.at[0])
        self._parts.append(part)

    def result(self) -> Array:
        return np.concatenate(self._parts)


class Sampler:
    """Draws from estimators, on `workers` or on that many cores. Results depend on `seed` and the requests alone."""

    def __init__(
        self,
        seed: int,
        workers: Workers | int | None = None,
        progress: Progress | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.seed = seed
        self._workers = Threads(workers or usable_cores()) if isinstance(workers, int | None) else workers
        self._progress = progress or (lambda task, fraction: None)
        self._checkpoint = checkpoint
        self._uses: Counter[str] = Counter()
        self._variant, self._may_fork = "", True

    @property
    def edition(self) -> int:
        return self._checkpoint.edition if self._checkpoint else EDITION

    def as_variant(self, variant: str) -> "Sampler":
        """The same sampler, for samples that must not be mixed with stored ones of the same tasks."""
        other = copy.copy(self)
        other._variant = f" {variant}"
        return other

    def without_forking(self) -> "Sampler":
        """The same sampler, for draws that call the user's Python functions. Those may have effects, or use libraries
        that do not survive a fork.
        """
        other = copy.copy(self)
        other._may_fork = False
        return other

    def _workers_for(self, estimator: Estimator, nanoseconds: float) -> Workers:
        workers, is_wavefront = self._workers, np.isfinite(load_of(estimator.draw, estimator.at)).all()
        is_long = nanoseconds >= _WORTH_FORKING["wavefront" if is_wavefront else "other"]
        if isinstance(workers, Threads) and workers.jobs > 1 and is_long and self._may_fork and can_fork():
            return Processes(workers.jobs)
        return workers

    def moments(self, task: str, estimator: Estimator, samples: Values) -> Moments:
        """Moments of shape (points, columns), from `samples` draws at each point: one number, or one per point."""
        return Moments(self._run(task, estimator, samples, _Merged))

    def collect(self, task: str, estimator: Estimator, samples: Values) -> Array:
        """The rows that the estimator returns, point after point. Unlike `moments`, this takes memory."""
        return self._run(task, estimator, samples, _Joined)

    def map(self, task: str, function: Callable[..., T], arguments: Sequence[tuple[Any, ...]]) -> list[T]:
        """Independent calls of a function that draws nothing, on the same workers. No checkpoint keeps them."""
        self._progress(task, 0.0)
        return [result for _, result in self._workers.results(_call, function, arguments)]

    def _run(self, task: str, estimator: Estimator, samples: Values, kind: type[_Merged | _Joined]) -> Array:
        counts = np.broadcast_to(samples, len(estimator.at)).astype(np.int64)
        self._uses[task] += 1  # a name that is used again gets new streams
        name, checkpoint = f"{task} {self._uses[task]}{self._variant}", self._checkpoint
        request = _request(name, estimator, counts) if checkpoint else ""
        skipped, restored = (checkpoint and checkpoint.restore(request)) or (0, None)
        total, done = kind(len(counts), restored), skipped
        chunks, budget = cut(estimator, counts, self.seed, name, skipped), np.sum(counts * estimator.cost)
        spent = cost_of_parts(estimator, counts, skipped)
        self._progress(task, 0.0)
        with closing(
            self._workers_for(estimator, budget - spent).results(kind.work, estimator.draw, chunks)
        ) as results:
            for chunk, part in results:
                if checkpoint:
                    checkpoint.forget_running()
                total.add(task, chunk, part)
                done, spent = done + chunk.parts, spent + chunk.nanoseconds
                if checkpoint:
                    checkpoint.note(request, done, total.result)
                self._progress(task, spent / budget)
        result = total.result()
        if checkpoint and done > skipped:
            kept = result.copy()  # the caller may change its own
            checkpoint.note(request, done, lambda: kept, finished=True)
        return result


def _request(name: str, estimator: Estimator, counts: Array) -> str:
    """A name for everything that decides a request's chunks."""
    digest = hashlib.sha256(name.encode())
    for array in (estimator.at, estimator.cost, counts):
        digest.update(np.ascontiguousarray(array, float).data)
    return digest.hexdigest()[:24]
