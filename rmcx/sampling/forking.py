"""Copies of this process, each with a pipe to it. They start within milliseconds, and share its compiled kernels."""

import multiprocessing
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

Serve = Callable[[Connection], None]


def can_fork() -> bool:
    """Windows cannot, and the system libraries of macOS do not survive it. A program with threads of its own may hold
    locks that the copy would never get, and a daemon may have no children.
    """
    is_main = threading.current_thread() is threading.main_thread()
    return sys.platform == "linux" and is_main and not multiprocessing.current_process().daemon


class Children:
    """Ctrl-C is the parent's business. Only a child that is no `daemon` may have children of its own."""

    def __init__(self, *, daemon: bool) -> None:
        self._daemon = daemon
        self.processes: list[Any] = []
        self.connections: list[Connection] = []

    def _begin(self, serve: Serve, own: Connection) -> None:
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        for connection in self.connections:  # so that its pipe ends when the parent does
            connection.close()
        serve(own)

    def start(self, serve: Serve) -> Connection:
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe()
        self.connections.append(ours)
        process = context.Process(target=self._begin, args=(serve, theirs), daemon=self._daemon)
        with theirs, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of threads, such as a progress bar's
            process.start()
        self.processes.append(process)
        return ours

    def kill(self) -> None:
        for process in self.processes:
            process.kill()
        for process in self.processes:
            process.join()
        for connection in self.connections:
            connection.close()
