"""What a run has sampled so far, on disk.

A run is a fixed sequence of requests to the sampler. So to resume is to run again, and to take from the checkpoint
whatever it holds of each request: how many chunks are done, and their merged result. A damaged file costs only the time
to draw its part again.

Each file is a NumPy .npz archive, without pickles. Its entry `about` is JSON with the format version, the run's
fingerprint, the chunks done per request, and the edition of the rules by which `auto` chooses;
the other entries are those requests' arrays.
"""

import hashlib
import json
import time
import uuid
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rmcx import __version__
from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.sampling.workers import Notify
from rmcx.statistics.sources import CHEAP_NODES_EDITION, FIRST_EDITION
from rmcx.warning_codes import Code, CodedWarning

FORMAT_VERSION = 1
EDITION = CHEAP_NODES_EDITION
_DAMAGE = (OSError, ValueError, KeyError, EOFError, TypeError, NotImplementedError, zipfile.BadZipFile)
Fingerprint = dict[str, str]  # a hash for each setting and input file, by the name to call it if it changes
Entries = dict[str, tuple[int, Callable[[], Array]]]


def _read(path: Path, name: str) -> Array:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return archive[name]


def _prefix(fingerprint: Fingerprint) -> str:
    return hashlib.sha256(json.dumps(fingerprint, sort_keys=True).encode()).hexdigest()[:16]


def has_checkpoint(folder: Path | None, fingerprint: Fingerprint | None) -> bool:
    return bool(folder and fingerprint and any(folder.glob(f"{_prefix(fingerprint)}-*.npz")))


class Checkpoint:
    """Runs with other fingerprints may share `folder`, and so may several with the same one at once."""

    def __init__(self, folder: Path, fingerprint: Fingerprint, notify: Notify) -> None:
        self._folder, self._fingerprint, self._notify = folder, fingerprint, notify
        self._prefix = _prefix(fingerprint)
        self._writer, self._files = uuid.uuid4().hex[:8], 0
        self._stored: dict[str, tuple[int, Path]] = {}
        self._restored: set[str] = set()
        self.edition = EDITION  # the earliest among the files that are resumed
        self._finished: Entries = {}
        self._running: Entries = {}
        self._started, self._due, self._has_failed = time.monotonic(), time.monotonic() + 1, False

    def _warn(self, code: Code, text: str) -> None:
        self._notify(CodedWarning(code, text))

    def _abouts(self) -> Iterator[tuple[Path, dict[str, Any]]]:
        for path in sorted(self._folder.glob("*.npz")):
            try:
                about = json.loads(_read(path, "about").item())
                is_newer = about["format_version"] > FORMAT_VERSION
            except FileNotFoundError:
                continue
            except _DAMAGE:
                self._discard(path)
                continue
            if is_newer:
                problem = "was written by a newer rmcx. Upgrade rmcx, or run without --resume."
                raise InputError(problem, place=str(path))
            yield path, about

    def _discard(self, path: Path) -> None:
        self._warn(Code.DAMAGED_CHECKPOINT, f"the checkpoint file {path} is damaged, so its part is sampled again.")
        with suppress(OSError):
            path.unlink()

    def load(self, otherwise: Fingerprint | None = None) -> bool:
        """Whether there is anything to resume. If not, says what differs from the nearest other run."""
        others, versions = [otherwise] if otherwise else [], set()
        for path, about in self._abouts():
            if about["fingerprint"] != self._fingerprint:
                others.insert(0, about["fingerprint"])
                continue
            versions.add(about["rmcx"])
            self.edition = min(self.edition, about.get("edition", FIRST_EDITION))
            for request, done in about["done"].items():
                self._stored[request] = max(self._stored.get(request, (0, path)), (done, path))
        if versions - {__version__}:
            self._warn(
                Code.OTHER_VERSION,
                "the checkpoint is from another version of rmcx, so the digits may differ from a fresh run's.",
            )
        if others and not self._stored:
            changed = min((self._changes(other) for other in others), key=len)
            if changed:
                text = f"cannot resume, and starting afresh: {', '.join(changed)} changed since the earlier run."
                self._warn(Code.CANNOT_RESUME, text)
        return bool(self._stored)

    def _changes(self, other: Fingerprint) -> list[str]:
        return [name for name in self._fingerprint | other if self._fingerprint.get(name) != other.get(name)]

    def restore(self, request: str) -> tuple[int, Array] | None:
        """The chunks that are done, and their result."""
        if request not in self._stored:
            return None
        done, path = self._stored[request]
        self._restored.add(request)
        try:
            return done, _read(path, request)
        except _DAMAGE:
            self._stored = {name: entry for name, entry in self._stored.items() if entry[1] != path}
            self._discard(path)
            return None

    def note(self, request: str, done: int, result: Callable[[], Array], *, finished: bool = False) -> None:
        """Take note of progress, and save it if that is due: after a second at first, and later every ten."""
        self._running = {} if finished else {request: (done, result)}
        if finished:
            self._finished[request] = (done, result)
        if (now := time.monotonic()) >= self._due:
            self.save()
            self._due = time.monotonic() + min(max((now - self._started) / 2, 1), 10)

    def save(self) -> None:
        """Finished requests go to a new file, and the running one replaces its earlier state."""
        try:
            if self._finished:
                self._write(str(self._files), self._finished)
                self._files, self._finished = self._files + 1, {}
            if self._running:
                self._write("running", self._running)
        except OSError as error:
            if not self._has_failed:
                text = f"cannot write a checkpoint to {self._folder}: {error.strerror}. The run goes on without."
                self._warn(Code.UNWRITABLE_CHECKPOINT, text)
            self._has_failed, self._finished = True, {}

    def _write(self, name: str, entries: Entries) -> None:
        about = {"format_version": FORMAT_VERSION, "rmcx": __version__, "fingerprint": self._fingerprint}
        about["edition"] = self.edition
        about["done"] = {request: done for request, (done, _) in entries.items()}
        arrays: dict[str, Any] = {request: result() for request, (_, result) in entries.items()}
        draft = self._folder / f"{self._prefix}-{self._writer}-{name}.part"
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                np.savez(file, about=json.dumps(about), **arrays)
            draft.replace(draft.with_suffix(".npz"))
        finally:
            draft.unlink(missing_ok=True)

    def forget_running(self) -> None:
        """For a request whose result is being changed, so that an interrupt cannot save it half merged."""
        self._running = {}

    def report_unused(self) -> None:
        """For a run that is complete. A request's name depends on the last digits of what was fitted before it."""
        if self._stored.keys() - self._restored:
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
