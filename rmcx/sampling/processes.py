"""Worker processes on this machine, for requests in which threads would wait for the interpreter's lock.

They are forked for one request, and so share its meshes.
"""

import signal
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, cast

from rmcx.compiling.decorators import KERNELS
from rmcx.errors import InputError
from rmcx.sampling.forking import Children
from rmcx.sampling.workers import AHEAD_PER_JOB, Results, Threads


class _Reply(NamedTuple):
    result: Any
    error: BaseException | None
    kernels: set[str]  # those that the worker has had to load or compile


def _loaded() -> set[str]:
    return {name for name, kernel in KERNELS.items() if kernel.is_loaded}


def _serve(function: Callable[..., Any], shared: Any, own: Connection) -> None:
    """Until the parent closes its end, or dies."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    inherited = _loaded()
    try:
        while True:
            item, result, fault = own.recv(), None, None
            try:
                result = function(shared, item)
            except Exception as error:
                fault = error
                if not isinstance(error, InputError):
                    error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            own.send(_Reply(result, fault, _loaded() - inherited))
    except (EOFError, OSError):
        return


class _Pool:
    def __init__(self) -> None:
        self.children = Children(daemon=True)
        self._kernels: set[str] = set()

    def results(self, items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        waiting, idle = iter(items), [*self.children.connections]
        ahead = AHEAD_PER_JOB * len(idle)
        busy: dict[Any, tuple[int, Any]] = {}
        replies: dict[int, tuple[Any, _Reply]] = {}
        sent = read = 0
        while True:
            for item in islice(waiting, min(len(idle), read + ahead - sent)):
                connection = idle.pop()
                connection.send(item)
                busy[connection], sent = (sent, item), sent + 1
            if read in replies:
                (item, reply), read = replies.pop(read), read + 1
                if reply.error:
                    raise reply.error
                self._kernels |= reply.kernels
                yield item, reply.result
            elif not busy:
                break
            else:
                for ready in cast(list[Connection], wait(list(busy))):
                    number, item = busy.pop(ready)
                    replies[number] = item, ready.recv()
                    idle.append(ready)
        for name in self._kernels & KERNELS.keys():  # so that the workers of the next request inherit them
            KERNELS[name].load()


@dataclass(frozen=True)
class Processes:
    jobs: int

    def results(self, function: Callable[..., Any], shared: Any, items: Iterable[Any]) -> Results:
        items = iter(items)
        first = list(islice(items, self.jobs))
        if len(first) < 2:
            yield from Threads(1).results(function, shared, chain(first, items))
            return
        pool = _Pool()
        try:
            try:
                for _ in first:
                    pool.children.start(partial(_serve, function, shared))
            except OSError:  # the system allows no more processes, or no more memory for them
                yield from Threads(self.jobs).results(function, shared, chain(first, items))
            else:
                yield from pool.results(chain(first, items))
        except (EOFError, ConnectionError):
            problem = "a worker process has died, perhaps for lack of memory. Go on with --resume and fewer --jobs."
            raise InputError(problem) from None
        finally:
            pool.children.kill()
