"""Workers on a Dask cluster. They need the same rmcx as the client, and nothing else of it: no files, and no cache.

Dask itself repeats the tasks of a worker that dies. The scheduler sees only bytes, so it needs no rmcx.
"""

import logging
import os
import pickle
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

import dask
import distributed

from rmcx.compiling import keys
from rmcx.errors import ClusterError
from rmcx.sampling import parcels
from rmcx.sampling.workers import Notify, Results, in_order
from rmcx.warning_codes import Code, CodedWarning

TASK_NANOSECONDS = 1.5e9  # of the cost model: chunks are bundled, since each task costs the client some milliseconds
_CONNECT_SECONDS = 4
_RETRIES = 10
_WORKER_VARIABLES = "distributed.nanny.pre-spawn-environ"
_LOOPBACK = "127.0.0.1"


def _remote_functions() -> tuple[Callable[[], str], Callable[[str, bytes], Any]]:
    """Nested, so that they are pickled by value and can run where rmcx is missing or different."""

    def version() -> str:
        try:
            import rmcx
        except ImportError:
            return "no rmcx"
        try:
            from rmcx.compiling.keys import code_version
        except ImportError:
            return f"rmcx {getattr(rmcx, '__version__', 'of an unknown version')}"
        return code_version()

    def task(wanted: str, message: bytes) -> Any:
        if version() != wanted:
            return None
        from rmcx.sampling.parcels import work

        return work(message)

    return version, task


def _bundles(items: Iterable[Any], threads: Callable[[], int]) -> Iterator[list[Any]]:
    """They start as single chunks and grow, so that a short request is shared out too."""
    bundle, nanoseconds, count = [], 0.0, 0
    for item in items:
        bundle.append(item)
        nanoseconds += getattr(item, "nanoseconds", TASK_NANOSECONDS)
        if nanoseconds >= TASK_NANOSECONDS or len(bundle) > count // threads():
            yield bundle
            bundle, nanoseconds, count = [], 0.0, count + 1
    if bundle:
        yield bundle


class Cluster:
    def __init__(self, client: distributed.Client, address: str, notify: Notify) -> None:
        self._client, self._place, self._notify = client, f"--scheduler {address}", notify
        self._version, self._task = _remote_functions()
        self._sent: set[str] = set()
        self._counted, self._threads = -1e9, 1
        with self._connected():
            self._check_versions()

    @property
    def jobs(self) -> int:
        """The workers' threads, of which there may be more or fewer from one second to the next."""
        if time.monotonic() - self._counted > 1:
            with suppress(OSError, AttributeError):  # a lost scheduler is reported by the tasks
                self._counted, self._threads = time.monotonic(), max(1, sum(self._client.nthreads().values()))
        return self._threads

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker:
            problem = "one task has killed several workers, perhaps for lack of memory. See their logs"
            raise ClusterError(f"{problem}, then go on with --resume.", place=self._place) from None
        except (CancelledError, OSError, distributed.client.ClosedClientError):
            problem = "the connection to the scheduler is lost. When it is back, go on with --resume."
            raise ClusterError(problem, place=self._place) from None

    def _check_versions(self) -> None:
        found = self._client.run(self._version, on_error="ignore")
        if not found:
            self._notify(CodedWarning(Code.NO_WORKERS, "the cluster has no workers yet. Waiting for the first."))
        for worker, version in found.items():
            if version != keys.code_version():
                problem = f"the worker {worker} has {version}, but this is {keys.code_version()}."
                raise ClusterError(f"{problem} Install the same version everywhere.", place=self._place)

    def _provide(self, arrays: dict[str, memoryview]) -> None:
        for worker, names in self._client.run(parcels.lacking, list(arrays), on_error="ignore").items():
            if names:
                content = {name: bytes(arrays[name]) for name in names}
                self._client.run(parcels.store, content, workers=[worker], on_error="ignore")
        self._sent.update(arrays)

    def _submit(self, message: bytes, arrays: dict[str, memoryview]) -> Any:
        if not self._sent.issuperset(arrays):
            self._provide(arrays)
        return self._client.submit(self._task, keys.code_version(), message, pure=False)

    def _result(self, future: Any, message: bytes, arrays: dict[str, memoryview]) -> list[Any]:
        """A worker that has joined since the arrays were sent, or has another version, returns None."""
        for _ in range(_RETRIES):
            if (values := future.result()) is not None:
                return values
            self._check_versions()
            self._provide(arrays)
            future = self._submit(message, arrays)
        raise ClusterError("workers keep failing to receive the problem. See their logs.", place=self._place)

    def results(self, function: Callable[..., Any], shared: Any, items: Iterable[Any]) -> Results:
        shared_arrays: dict[str, memoryview] = {}
        common = parcels.pack((function, shared), shared_arrays)

        def submit(bundle: list[Any]) -> tuple[Any, bytes, dict[str, memoryview]]:
            arrays = dict(shared_arrays)
            message = pickle.dumps((common, parcels.pack(bundle, arrays)))
            return self._submit(message, arrays), message, arrays

        with self._connected():
            for bundle, submitted in in_order(_bundles(items, lambda: self.jobs), submit, self):
                yield from zip(bundle, self._result(*submitted), strict=True)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too, and each would print a traceback. They inherit this signal mask."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would undo the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _own_environment() -> Iterator[None]:
    """Dask sets its workers' variables in the process that starts them, and leaves them there."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in (*dask.config.get(_WORKER_VARIABLES, {}), "PYTHONHASHSEED"):
            if name in before:
                os.environ[name] = before[name]
            else:
                os.environ.pop(name, None)


@_deaf_children()
@_own_environment()
def _local_cluster(stack: ExitStack, jobs: int) -> distributed.LocalCluster:
    stack.enter_context(_own_environment())  # again at the end, for a worker that was started anew
    # With Dask's threshold, every large array is handed back to the system and faulted in again.
    stack.enter_context(dask.config.set({f"{_WORKER_VARIABLES}.MALLOC_TRIM_THRESHOLD_": None}))
    cluster = distributed.LocalCluster(
        n_workers=jobs,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:0",
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False},
        local_directory=stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)),
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )
    stack.callback(cluster.close)
    return cluster


def _address_of(scheduler: Any) -> str:
    address = getattr(scheduler, "scheduler_address", None) or getattr(getattr(scheduler, "scheduler", 0), "address", 0)
    if not isinstance(address, str) or getattr(scheduler, "asynchronous", False):
        problem = "expected 'local', an address, or a Dask client or cluster that is running and not asynchronous."
        raise ClusterError(problem, ("scheduler",))
    return address


@contextmanager
def connect(scheduler: Any, jobs: int, notify: Notify) -> Iterator[Cluster]:
    """`scheduler` is "local", an address, a cluster or a client. What the user has opened stays open."""
    address = scheduler if isinstance(scheduler, str) else _address_of(scheduler)
    if isinstance(scheduler, distributed.Client):
        yield Cluster(scheduler, address, notify)
        return
    with ExitStack() as stack:
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        stack.enter_context(dask.config.set({"distributed.comm.timeouts.connect": f"{_CONNECT_SECONDS}s"}))
        if address != "local" and ":" not in address.rpartition("//")[2]:
            raise ClusterError(
                "expected 'local', or an address such as tcp://host:8786.", place=f"--scheduler {address}"
            )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
                target = _local_cluster(stack, jobs) if address == "local" else scheduler
                client = distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            problem = f"cannot reach a Dask scheduler there ({error}). Check the address, and that it is running."
            raise ClusterError(problem, place=f"--scheduler {address}") from None
        stack.callback(client.close)
        yield Cluster(client, address, notify)
