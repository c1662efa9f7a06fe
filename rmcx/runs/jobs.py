"""How a command runs: on which workers, with which checkpoints, and whom it tells."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rmcx.errors import InputError, NotFiniteError
from rmcx.runs import folders
from rmcx.sampling.checkpoints import Checkpoint, Fingerprint, Older
from rmcx.sampling.sampler import Progress, Sampler
from rmcx.sampling.workers import Notify, Threads, Workers, usable_cores
from rmcx.warning_codes import Code, CodedWarning


def _migrate(*files_and_reader: Any) -> Older:
    from rmcx.migrations.format_1 import Format1
    from rmcx.migrations.planner import planner_for  # it imports every method

    return Format1(planner_for, *files_and_reader)


@dataclass(frozen=True)
class Job:
    """`command` goes into `run.json`. `warn` and `inform` get messages as they arise, which may be hours before the
    end.
    """

    workers: Workers
    out: Path | None
    command: str
    resume: bool
    warn: Notify
    inform: Callable[[str], None] = lambda text: None
    progress: Progress | None = None

    def checkpoint_folder(self, name: str) -> Path | None:
        return self.out / f".{name}.rmcx-checkpoint" if self.out else None

    @contextmanager
    def sampler(
        self, seed: int, fingerprint: Fingerprint | None, folder: Path | None, earlier: Fingerprint | None = None
    ) -> Iterator[Sampler]:
        """Checkpoints go to `folder`, and are removed if the block succeeds. `earlier` is that of stored results."""
        if not (fingerprint and folder):
            if self.resume:
                self.warn(
                    CodedWarning(
                        Code.CANNOT_RESUME,
                        "cannot resume: checkpoints need `out` or a problem file, and no Python functions.",
                    )
                )
            sampler = Sampler(seed, self.workers, self.progress)
            yield sampler if fingerprint else sampler.without_forking()  # there is none with Python functions
            return
        checkpoint = Checkpoint(folder, fingerprint, self.warn)
        if self.resume:
            has_any = checkpoint.load(_migrate, earlier)
            self.inform("Resuming from a checkpoint." if has_any else "No checkpoint fits this run.")
        try:
            yield Sampler(seed, self.workers, self.progress, checkpoint)
        except BaseException as error:
            is_bad_input = isinstance(error, NotFiniteError) or getattr(error, "key", None)
            (checkpoint.remove if is_bad_input else checkpoint.save)()  # bad input would only fail again
            raise
        checkpoint.report_unused()
        checkpoint.remove()

    def record(self, seed: int, fingerprint: Fingerprint | None, timings: dict[str, float]) -> dict[str, Any]:
        """The entries of `run.json` that experiments and problems share."""
        about = {"seed": seed, "command": self.command, "jobs": self.workers.jobs, **folders.environment()}
        return about | {"timings": {k: round(v, 3) for k, v in timings.items()}, "fingerprint": fingerprint}


def cores_for(jobs: int | None) -> int:
    if jobs is not None and not (isinstance(jobs, int) and jobs > 0):
        raise InputError(f"must be a whole number from 1 up, but is {jobs!r}.", ("jobs",))
    return jobs or usable_cores()


@contextmanager
def open_workers(jobs: int | None, scheduler: object, notify: Notify) -> Iterator[Workers]:
    """`jobs` cores of this machine; or with a `scheduler`, its cluster; or for "local", one of `jobs` processes."""
    cores = cores_for(jobs)
    if scheduler is None:
        yield Threads(cores)
        return
    try:
        from rmcx.sampling.cluster import connect
    except ImportError:
        problem = "needs Dask. Install rmcx with its extra 'cluster', or: pip install 'dask[distributed]'"
        raise InputError(problem, place="--scheduler") from None
    with connect(scheduler, cores, notify) as cluster:
        yield cluster
