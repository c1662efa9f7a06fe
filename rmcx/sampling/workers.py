"""Who does the work: this machine's threads, or a cluster. Either gives the results in the order of the items."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from rmcx.errors import InputError

Notify = Callable[[str], None]


class Workers(Protocol):
    @property
    def jobs(self) -> int: ...

    def results(self, function: Callable[..., Any], shared: Any, items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Each item with `function(shared, item)`. Only a few items are taken ahead of the results that are read."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Threads:
    jobs: int

    def results(self, function: Callable[..., Any], shared: Any, items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        pending: deque[tuple[Any, Future[Any]]] = deque()
        pool, items = ThreadPoolExecutor(self.jobs), iter(items)
        try:
            while True:
                while len(pending) < 4 * self.jobs and (item := next(items, None)):
                    pending.append((item, pool.submit(function, shared, item)))
                if not pending:
                    return
                item, future = pending.popleft()
                yield item, future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def open_workers(jobs: int | None, scheduler: str | None, notify: Notify) -> Iterator[Workers]:
    """`jobs` threads; or with a `scheduler`, its cluster; or for "local", one of `jobs` processes."""
    if jobs is not None and not (isinstance(jobs, int) and jobs > 0):
        raise InputError(f"must be a whole number from 1 up, but is {jobs!r}.", ("jobs",))
    if scheduler is None:
        yield Threads(jobs or usable_cores())
        return
    try:
        from rmcx.sampling.cluster import connect
    except ImportError:
        problem = "needs Dask. Install rmcx with its extra 'cluster', or: pip install 'dask[distributed]'"
        raise InputError(problem, place="--scheduler") from None
    with connect(scheduler, jobs or usable_cores(), notify) as cluster:
        yield cluster
