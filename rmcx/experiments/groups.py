"""Runs several experiments, side by side where processes can be forked.

Much of an experiment keeps only one core busy: compiling, pilot runs, drawing. So each core takes an experiment of its
own, the longest first, and those that are left at the end share the cores that fall idle.
"""

import multiprocessing
import signal
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, cast

from rmcx.errors import ClusterError, InputError
from rmcx.experiments.config import Config
from rmcx.experiments.runner import Run, execute
from rmcx.experiments.sizes import size_of
from rmcx.runs.jobs import Job
from rmcx.sampling.forking import Children, can_fork
from rmcx.sampling.workers import Threads

Show = Callable[[str, str, float], None]  # the experiment, its task, and the fraction of that which is done

_MOST_AT_ONCE = 8  # each takes some 300 MB, and with more the longest experiment would start with too few cores
_BETWEEN_REPORTS = 0.1  # seconds
_TO_SAVE = 1.0  # seconds that a stopped experiment gets for its checkpoint


class Failure(NamedTuple):
    """An error as text, since not every one can be sent from process to process."""

    kind: str
    message: str
    is_bad_input: bool = False


class Finished(NamedTuple):
    id: str
    outcome: Run | Failure
    seconds: float


def _finish(config: Config, job: Job) -> Finished:
    """An experiment that breaks does not stop the others, unless the cluster is gone."""
    started = time.perf_counter()
    try:
        outcome: Run | Failure = replace(execute(config, job), _experiment=None)
    except (ClusterError, BrokenPipeError):
        raise
    except Exception as error:
        outcome = Failure(type(error).__name__, str(error), isinstance(error, InputError))
    return Finished(config.experiment.id, outcome, time.perf_counter() - started)


class _SharedCores(Threads):
    """A share of the `cores`, by how many experiments are `running` when a request begins."""

    def __init__(self, cores: int, running: Any) -> None:
        self._cores, self._running = cores, running

    @property
    def jobs(self) -> int:  # type: ignore[override]
        return self._cores // max(self._running.value, 1)


def _serve(configs: Sequence[Config], job: Job, own: Connection) -> None:
    """Until the parent sends SIGTERM or dies. Either way, the experiment under way saves its checkpoint."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    reported = 0.0

    def progress(task: str, fraction: float) -> None:
        nonlocal reported
        if time.monotonic() > reported + _BETWEEN_REPORTS:
            reported = time.monotonic()
            own.send(("progress", task, fraction))

    def relay(kind: str) -> Callable[[Any], None]:
        return lambda message: own.send((kind, message))

    job = replace(job, warn=relay("warn"), inform=relay("inform"), progress=progress)
    with suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            own.send(("finished", _finish(configs[own.recv()], job)))


class _Pool:
    """Processes that each run one experiment after another, and so keep their kernels and fonts."""

    def __init__(self, configs: Sequence[Config], job: Job, show: Show) -> None:
        self._configs, self._job, self._show = configs, job, show
        self._running = multiprocessing.RawValue("i", 0)
        self._children = Children(daemon=False)

    def _start(self) -> Connection:
        job = replace(self._job, workers=_SharedCores(self._job.workers.jobs, self._running))
        return self._children.start(partial(_serve, self._configs, job))

    def stop(self) -> None:
        deadline = time.monotonic() + _TO_SAVE
        for process in self._children.processes:
            process.terminate()
        for connection in self._children.connections:
            connection.close()
        for process in self._children.processes:
            process.join(max(deadline - time.monotonic(), 0))
        self._children.kill()

    def _receive(self, connection: Connection, name: str) -> Finished | None:
        try:
            kind, *message = connection.recv()
        except (EOFError, ConnectionError):
            connection.close()
            problem = "its process has died, perhaps for lack of memory. Go on with --resume and fewer --jobs."
            return Finished(name, Failure("ChildProcessError", problem), 0.0)
        if kind == "finished":
            return cast(Finished, message[0])
        if kind == "progress":
            self._show(name, *message)
        else:
            getattr(self._job, kind)(*message)
        return None

    def results(self) -> Iterator[Finished]:
        names = [config.experiment.id for config in self._configs]
        waiting = sorted(range(len(names)), key=lambda number: size_of(names[number]).seconds)
        at_once = min(self._job.workers.jobs, _MOST_AT_ONCE)
        busy: dict[Connection, str] = {}
        while waiting or busy:
            self._running.value = min(at_once, len(waiting) + len(busy))
            while waiting and len(busy) < at_once:
                idle = [each for each in self._children.connections if not (each.closed or each in busy)]
                connection, number = idle[0] if idle else self._start(), waiting.pop()
                connection.send(number)
                busy[connection] = names[number]
            for ready in cast(list[Connection], wait(list(busy))):
                if finished := self._receive(ready, busy[ready]):
                    del busy[ready]
                    yield finished


def run_all(configs: Sequence[Config], job: Job, show: Show) -> Generator[Finished, None, None]:
    """In the order in which they end. At the full size, one request may take hours, so each gets all the cores."""
    has_cores = isinstance(job.workers, Threads) and job.workers.jobs > 1 and can_fork()
    if not has_cores or any(config.profile == "full" for config in configs):
        for config in configs:
            yield _finish(config, replace(job, progress=partial(show, config.experiment.id)))
        return
    pool = _Pool(configs, job, show)
    try:
        yield from pool.results()
    finally:
        pool.stop()
