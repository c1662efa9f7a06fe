"""Who does the work: this machine's threads or processes, or a cluster. All give the results in the items' order."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from rmcx.warning_codes import CodedWarning
from rmcx.wavefront.walkers import halt_on

Notify = Callable[[CodedWarning], None]
Results = Generator[tuple[Any, Any], None, None]  # closing it stops the work
Item = TypeVar("Item")
Ticket = TypeVar("Ticket")

AHEAD_PER_JOB = 4  # enough that no worker waits for the reader, and few enough to keep memory flat


class Workers(Protocol):
    @property
    def jobs(self) -> int: ...

    def results(self, function: Callable[..., Any], shared: Any, items: Iterable[Any]) -> Results:
        """Each item with `function(shared, item)`. Only a few items are taken ahead of the results that are read."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    items: Iterable[Item], submit: Callable[[Item], Ticket], workers: Workers
) -> Iterator[tuple[Item, Ticket]]:
    """Each item with what `submit` returned for it, while the next few are already submitted."""
    window: deque[tuple[Item, Ticket]] = deque()
    for item in items:
        window.append((item, submit(item)))
        while len(window) >= AHEAD_PER_JOB * workers.jobs:
            yield window.popleft()
    while window:
        yield window.popleft()


@dataclass(frozen=True)
class Threads:
    jobs: int

    def results(self, function: Callable[..., Any], shared: Any, items: Iterable[Any]) -> Results:
        halt = threading.Event()
        pool = ThreadPoolExecutor(self.jobs, initializer=halt_on, initargs=(halt,))
        try:
            for item, future in in_order(items, partial(pool.submit, function, shared), self):
                yield item, future.result()
        finally:
            halt.set()  # nobody reads what is still running
            pool.shutdown(wait=False, cancel_futures=True)
