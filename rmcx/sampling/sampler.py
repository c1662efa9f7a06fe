"""The one path that all sampling takes: chunks go to workers, and their results are merged in order."""

import os
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from rmcx.errors import EstimateOverflowError
from rmcx.sampling.arrays import Array, Values
from rmcx.sampling.chunks import Chunk, Draw, Estimator, cut
from rmcx.sampling.moments import Moments

Progress = Callable[[str, float], None]  # the task, and the fraction of it that is done
T = TypeVar("T")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _summary(draw: Draw, chunk: Chunk) -> Moments:
    return Moments.of(chunk.sample(draw), chunk.counts)


def _rows(draw: Draw, chunk: Chunk) -> Array:
    return chunk.sample(draw)


def _overflow(task: str, row: Array) -> EstimateOverflowError:
    point = ", ".join(f"{value:.6g}" for value in row)
    return EstimateOverflowError(
        f"the samples of '{task}' overflow at ({point}): the solution or its noise outgrows 1e308. "
        "Rescale the problem or shorten its interval."
    )


class Sampler:
    """Draws from estimators on `jobs` threads. The results depend on `seed` and the requests, not on `jobs`."""

    def __init__(self, seed: int, jobs: int | None = None, progress: Progress | None = None) -> None:
        self.seed = seed
        self.jobs = jobs or usable_cores()
        self._progress = progress or (lambda task, fraction: None)
        self._uses: Counter[str] = Counter()

    def moments(self, task: str, estimator: Estimator, samples: Values) -> Moments:
        """Moments of shape (points, columns), from `samples` draws at each point: one number, or one per point."""
        total = None
        for chunk, part in self._run(task, estimator, samples, _summary):
            if not (finite := np.isfinite(part.data).all(axis=(0, 2))).all():
                raise _overflow(task, chunk.at[np.argmin(finite)])
            total = total or Moments.empty(len(estimator.at), part.data.shape[2])
            span = slice(chunk.first, chunk.first + len(chunk.counts))
            total.data[:, span] = total[span].merge(part).data
        assert total, "no samples were asked for"
        return total

    def collect(self, task: str, estimator: Estimator, samples: Values) -> Array:
        """The rows that the estimator returns, point after point. Unlike `moments`, this takes memory."""
        parts = []
        for chunk, rows in self._run(task, estimator, samples, _rows):
            if not np.isfinite(rows).all():
                raise _overflow(task, chunk.at[0])
            parts.append(rows)
        return np.concatenate(parts)

    def map(self, task: str, function: Callable[..., T], arguments: Sequence[tuple[Any, ...]]) -> list[T]:
        """Independent calls of a function that draws nothing, on the same workers."""
        self._progress(task, 0.0)
        with ThreadPoolExecutor(self.jobs) as pool:
            return list(pool.map(lambda item: function(*item), arguments))

    def _run(
        self, task: str, estimator: Estimator, samples: Values, work: Callable[[Draw, Chunk], T]
    ) -> Iterator[tuple[Chunk, T]]:
        counts = np.broadcast_to(samples, len(estimator.at)).astype(np.int64)
        self._uses[task] += 1  # a name that is used again gets new streams
        chunks = cut(estimator, counts, self.seed, f"{task} {self._uses[task]}")
        done, total = 0.0, float(np.sum(counts * estimator.cost))
        self._progress(task, 0.0)
        pending: deque[tuple[Chunk, Future[T]]] = deque()
        pool = ThreadPoolExecutor(self.jobs)
        try:
            while True:
                while len(pending) < 4 * self.jobs and (chunk := next(chunks, None)):
                    pending.append((chunk, pool.submit(work, estimator.draw, chunk)))
                if not pending:
                    return
                chunk, future = pending.popleft()
                yield chunk, future.result()
                done += chunk.nanoseconds
                self._progress(task, done / total)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
