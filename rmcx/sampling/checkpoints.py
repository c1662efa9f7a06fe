"""What a run has planned and sampled so far, on disk.

To resume is to run again, and to take from the checkpoint whatever it holds: each plan, and of each request the number
of parts that are done and their merged result. A damaged file costs only the time to draw its part again.

A request is found by its digest. One that follows a plan is also found by its name, so that its samples still count
where it would now be cut into other chunks. `docs/results.md` has the format.
"""

import hashlib
import json
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from rmcx import __version__
from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.sampling import checkpoint_files as files
from rmcx.sampling.checkpoint_files import DAMAGE, About
from rmcx.sampling.requests import Request
from rmcx.sampling.workers import Notify
from rmcx.warning_codes import Code, CodedWarning

FORMAT_VERSION = 2
_PILOT = "pilot"  # in place of a name, for a request that no result needs once its plan is made
Fingerprint = dict[str, str]  # a hash for each setting and input file, by the name to call it if it changes


class Stored(NamedTuple):
    """The result of a request's first so many `parts`; or with None, of other samples that may stand for some."""

    parts: int | None
    array: Array


class Older(Protocol):
    """The files of an older format, as `migrations` reads them."""

    @property
    def has_unused(self) -> bool: ...

    def has_begun(self, request: Request) -> bool: ...

    def restore(self, request: Request) -> Stored | None: ...

    def planner(self, method: Any, sampler: Any) -> Any:
        """One that makes the plans which those samples were drawn for."""


Migrate = Callable[[Sequence[tuple[Path, About]], Callable[[Path, str], Array | None]], Older]


class _Progress(NamedTuple):
    name: str
    parts: int
    result: Callable[[], Array]


def _prefix(fingerprint: Fingerprint) -> str:
    return hashlib.sha256(json.dumps(fingerprint, sort_keys=True).encode()).hexdigest()[:16]


def _name_of(request: Request) -> str:
    return f"{request.name}, {request.plan_id}" if request.plan_id else _PILOT if request.is_planned else ""


def has_checkpoint(folder: Path | None, fingerprint: Fingerprint | None) -> bool:
    return bool(folder and fingerprint and any(folder.glob(f"{_prefix(fingerprint)}-*.npz")))


class Checkpoint:
    """Runs with other fingerprints may share `folder`, and so may several with the same one at once."""

    def __init__(self, folder: Path, fingerprint: Fingerprint, notify: Notify) -> None:
        self._folder, self._fingerprint, self._notify = folder, fingerprint, notify
        self._prefix, self._writer, self._files = _prefix(fingerprint), uuid.uuid4().hex[:8], 0
        self.older: Older | None = None
        # What was loaded.
        self._stored: dict[str, tuple[int, Path]] = {}
        self._by_name: dict[str, str] = {}
        self._plans: dict[str, tuple[Path, About]] = {}
        self._unused: set[str] = set()
        self.releases: set[str] = set()  # those that have written it
        # What is yet to be saved.
        self._new_plans: dict[str, About] = {}
        self._finished: dict[str, _Progress] = {}
        self._running: dict[str, _Progress] = {}
        self._started, self._due, self._has_failed = time.monotonic(), time.monotonic() + 1, False

    def _warn(self, code: Code, text: str) -> None:
        self._notify(CodedWarning(code, text))

    def _abouts(self) -> Iterator[tuple[Path, About]]:
        for path in sorted(self._folder.glob("*.npz")):
            try:
                about = files.read_about(path)
                is_newer = about["format_version"] > FORMAT_VERSION
            except FileNotFoundError:
                continue
            except DAMAGE:
                self._discard(path)
                continue
            if is_newer:
                problem = "was written by a newer rmcx. Upgrade rmcx, or run without --resume."
                raise InputError(problem, place=str(path))
            yield path, about

    def _discard(self, path: Path) -> None:
        if path.exists():
            self._warn(Code.DAMAGED_CHECKPOINT, f"the checkpoint file {path} is damaged, so its part is sampled again.")
        self._unused -= {digest for digest, (_, own) in self._stored.items() if own == path}
        with suppress(OSError):
            path.unlink()

    def _read(self, path: Path, name: str) -> Array | None:
        try:
            return files.read_array(path, name)
        except DAMAGE:
            self._discard(path)
            return None

    def _take_in(self, path: Path, about: About) -> None:
        for digest, parts in about["done"].items():
            self._stored[digest] = max(self._stored.get(digest, (0, path)), (parts, path))
            if (name := about["names"][digest]) != _PILOT:
                self._unused.add(digest)
                self._by_name[name] = digest
        self._plans = {key: (path, plan) for key, plan in about["plans"].items()} | self._plans

    def load(self, migrate: Migrate, otherwise: Fingerprint | None = None) -> bool:
        """Whether there is anything to resume. If not, says what differs from the nearest other run."""
        abouts = list(self._abouts())
        own = [(path, about) for path, about in abouts if about["fingerprint"] == self._fingerprint]
        current = [(path, about) for path, about in own if about["format_version"] == FORMAT_VERSION]
        for path, about in current:
            self._take_in(path, about)
        if len(own) > len(current) and all(about["is_migrated"] for _, about in current):  # else it was begun afresh
            self.older = migrate([file for file in own if file not in current], self._read)
        self.releases = {about["rmcx"] for _, about in own}
        if self.releases - {__version__}:
            text = "the checkpoint is from another version of rmcx, so the digits may differ from a fresh run's."
            self._warn(Code.OTHER_VERSION, text)
        others = [about["fingerprint"] for _, about in reversed(abouts)] + ([otherwise] if otherwise else [])
        if not own and (changed := min(map(self._changes, others), key=len, default=None)):
            text = f"cannot resume, and starting afresh: {', '.join(changed)} changed since the earlier run."
            self._warn(Code.CANNOT_RESUME, text)
        return bool(own)

    def _changes(self, other: Fingerprint) -> list[str]:
        return [name for name in self._fingerprint | other if self._fingerprint.get(name) != other.get(name)]

    def plan(self, key: str) -> About | None:
        """With its `id`, and the `plan` itself."""
        if key not in self._plans:
            return None
        try:
            return files.with_arrays(*self._plans[key])
        except DAMAGE:
            self._discard(self._plans[key][0])
            return None

    def note_plan(self, key: str, plan: Any) -> About:
        self._new_plans[key] = {"id": uuid.uuid4().hex[:8], "plan": plan}
        return self._new_plans[key]

    def restore(self, request: Request) -> Stored | None:
        if self.older and not request.rest and (stored := self.older.restore(request)):
            is_overtaken = stored.parts is not None and request.digest in self._stored
            if not is_overtaken:
                return stored
        is_same = request.digest in self._stored
        if not (digest := request.digest if is_same else request.plan_id and self._by_name.get(_name_of(request))):
            return None
        self._unused.discard(digest)
        parts, path = self._stored[digest]
        array = self._read(path, digest)
        return None if array is None else Stored(parts if is_same else None, array)

    def note(self, request: Request, parts: int, result: Callable[[], Array], *, finished: bool = False) -> None:
        """Take note of progress, and save it if that is due: after a second at first, and later every ten."""
        progress = {request.digest: _Progress(_name_of(request), parts, result)}
        self._running = {} if finished else progress
        if finished:
            self._finished |= progress
        if (now := time.monotonic()) >= self._due:
            self.save()
            self._due = time.monotonic() + min(max((now - self._started) / 2, 1), 10)

    def save(self) -> None:
        """New plans and finished requests go to a new file, and the running request replaces its earlier state."""
        try:
            if self._finished or self._new_plans:
                self._write(str(self._files), self._finished, self._new_plans)
                self._files, self._finished, self._new_plans = self._files + 1, {}, {}
            if self._running:
                self._write("running", self._running, {})
        except OSError as error:
            if not self._has_failed:
                text = f"cannot write a checkpoint to {self._folder}: {error.strerror}. The run goes on without."
                self._warn(Code.UNWRITABLE_CHECKPOINT, text)
            self._has_failed, self._finished = True, {}

    def _write(self, name: str, entries: dict[str, _Progress], plans: dict[str, About]) -> None:
        about: About = {"format_version": FORMAT_VERSION, "rmcx": __version__, "fingerprint": self._fingerprint}
        about |= {"is_migrated": bool(self.older), "plans": plans}
        about["done"] = {digest: entry.parts for digest, entry in entries.items()}
        about["names"] = {digest: entry.name for digest, entry in entries.items()}
        path = self._folder / f"{self._prefix}-{self._writer}-{name}.npz"
        files.write(path, about, {digest: entry.result() for digest, entry in entries.items()})

    def forget_running(self) -> None:
        """For a request whose result is being changed, so that an interrupt cannot save it half merged."""
        self._running = {}

    def report_unused(self) -> None:
        """For a run that is complete. A request's digest depends on the last digits of what was fitted before it."""
        if self._unused or (self.older and self.older.has_unused):
            self._warn(
                Code.UNUSED_SAMPLES,
                "some of the checkpoint's samples did not fit this run, and were drawn again. That may happen on "
                "another kind of processor, or with other versions of NumPy and SciPy.",
            )

    def remove(self) -> None:
        """The run is complete."""
        with suppress(OSError):
            for path in self._folder.glob(f"{self._prefix}-*"):
                path.unlink(missing_ok=True)
            self._folder.rmdir()
