"""The one path that all sampling takes: chunks go to workers, and their results are merged in order."""

import copy
import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.errors import EstimateOverflowError
from rmcx.sampling.checkpoints import Checkpoint, Older, Stored
from rmcx.sampling.chunks import Chunk, cost_of_parts, cut
from rmcx.sampling.forking import can_fork
from rmcx.sampling.processes import Processes
from rmcx.sampling.requests import Request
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

    @staticmethod
    def counts_in(result: Array, wanted: Array) -> Array:
        return Moments(result).count[:, 0].astype(np.int64)

    @staticmethod
    def joined(first: Array, second: Array) -> Array:
        return Moments(first).merge(Moments(second)).data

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

    @staticmethod
    def counts_in(result: Array, wanted: Array) -> Array:
        return np.clip(len(result) - (np.cumsum(wanted) - wanted), 0, wanted)

    @staticmethod
    def joined(first: Array, second: Array) -> Array:
        return np.concatenate([first, second])

    def result(self) -> Array:
        """Row by row in memory, as a checkpoint has it, since the rounding of a sum depends on that."""
        return np.ascontiguousarray(np.concatenate(self._parts))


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
        self._plans, self._plan, self._plan_id = itertools.count(1), 0, ""
        self._may_fork = True

    @property
    def older(self) -> Older | None:
        """The checkpoint's files of an older format, if any."""
        return self._checkpoint.older if self._checkpoint else None

    @property
    def begun_by(self) -> set[str]:
        """The releases that have written to the checkpoint."""
        return self._checkpoint.releases if self._checkpoint else set()

    def for_next_plan(self) -> "Sampler":
        """The same sampler, with streams of its own for one plan's pilot runs and for its run."""
        other = copy.copy(self)
        other._plan, other._uses = next(self._plans), Counter()
        return other

    def planned(self, method: str, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """That plan: the checkpoint's, or else a new one. What is drawn after this follows it.

        An older format has no plans. There each is made again, which finds the samples that were drawn for it.
        """
        if not (checkpoint := self._checkpoint):
            return make()
        stored = checkpoint.plan(key := f"{self._plan} {method}")
        made = make() if not stored or checkpoint.older else None
        stored = stored or checkpoint.note_plan(key, made)
        self._plan_id = stored["id"]
        return stored["plan"]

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
        return Moments(self._result(self._next(task, estimator, samples), _Merged))

    def collect(self, task: str, estimator: Estimator, samples: Values) -> Array:
        """The rows that the estimator returns, point after point. Unlike `moments`, this takes memory."""
        return self._result(self._next(task, estimator, samples), _Joined)

    def map(self, task: str, function: Callable[..., T], arguments: Sequence[tuple[Any, ...]]) -> list[T]:
        """Independent calls of a function that draws nothing, on the same workers. No checkpoint keeps them."""
        self._progress(task, 0.0)
        return [result for _, result in self._workers.results(_call, function, arguments)]

    def _request(self, task: str, estimator: Estimator, samples: Values) -> Request:
        counts = np.broadcast_to(samples, len(estimator.at)).astype(np.int64)
        return Request(task, self._uses[task] + 1, estimator, counts, self._plan, self._plan_id)

    def _next(self, task: str, estimator: Estimator, samples: Values) -> Request:
        request = self._request(task, estimator, samples)
        self._uses[task] += 1  # a name that is used again gets new streams
        return request

    def was_begun(self, task: str, estimator: Estimator, samples: Values) -> bool:
        """Whether an earlier release has left samples of this request, were it the next."""
        return bool(self.older and self.older.has_begun(self._request(task, estimator, samples)))

    def _result(self, request: Request, kind: type[_Merged | _Joined]) -> Array:
        stored = self._checkpoint.restore(request) if self._checkpoint else None
        if not stored or stored.parts is not None:
            return self._run(request, kind, stored)
        missing = np.maximum(request.counts - kind.counts_in(stored.array, request.counts), 0)
        if not missing.any():
            return stored.array
        return kind.joined(stored.array, self._result(replace(request, counts=missing, rest=request.rest + 1), kind))

    def _run(self, request: Request, kind: type[_Merged | _Joined], stored: Stored | None) -> Array:
        task, estimator, counts, checkpoint = request.task, request.estimator, request.counts, self._checkpoint
        skipped, restored = (stored.parts or 0, stored.array) if stored else (0, None)
        total, done = kind(len(counts), restored), skipped
        chunks, budget = cut(estimator, counts, self.seed, request.name, skipped), np.sum(counts * estimator.cost)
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
