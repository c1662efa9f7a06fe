"""Worker processes on this machine, for requests in which threads would wait for the interpreter's lock.

They are forked for one request. So they start within milliseconds, and share its meshes and its compiled kernels.
"""

import multiprocessing
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, cast

from rmcx.compiling.decorators import KERNELS
from rmcx.errors import InputError
from rmcx.sampling.workers import AHEAD_PER_JOB, Results, Threads


def can_fork() -> bool:
    """Windows cannot, and the system libraries of macOS do not survive it. A program with threads of its own may hold
    locks that the copy would never get, and a daemon may have no children.
    """
    is_main = threading.current_thread() is threading.main_thread()
    return sys.platform == "linux" and is_main and not multiprocessing.current_process().daemon


class _Reply(NamedTuple):
    result: Any
    error: BaseException | None
    kernels: set[str]  # those that the worker has had to load or compile


def _loaded() -> set[str]:
    return {name for name, kernel in KERNELS.items() if kernel.is_loaded}


def _serve(function: Callable[..., Any], shared: Any, own: Connection, parents: list[Connection]) -> None:
    """Until the parent closes its end, or dies. Signals are the parent's business."""
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    for connection in parents:
        connection.close()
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
        self._processes: list[Any] = []
        self._connections: list[Connection] = []
        self._kernels: set[str] = set()

    def start(self, function: Callable[..., Any], shared: Any) -> None:
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe()
        self._connections.append(ours)
        process = context.Process(target=_serve, args=(function, shared, theirs, self._connections), daemon=True)
        with theirs, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of threads, such as a progress bar's
            process.start()
        self._processes.append(process)

    def stop(self) -> None:
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.join()
        for connection in self._connections:
            connection.close()

    def results(self, items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        waiting, idle, ahead = iter(items), [*self._connections], AHEAD_PER_JOB * len(self._connections)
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
                    pool.start(function, shared)
            except OSError:  # the system allows no more processes, or no more memory for them
                yield from Threads(self.jobs).results(function, shared, chain(first, items))
            else:
                yield from pool.results(chain(first, items))
        except (EOFError, ConnectionError):
            problem = "a worker process has died, perhaps for lack of memory. Go on with --resume and fewer --jobs."
            raise InputError(problem) from None
        finally:
            pool.stop()
