"""Result folders. One appears whole or not at all, and files that rmcx did not write are never lost."""

import hashlib
import json
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

from rmcx import __version__
from rmcx.errors import InputError
from rmcx.reporting.tables import Tables, read_csv
from rmcx.warning_codes import Code, CodedWarning

FORMAT_VERSION = 1
RECORD = "run.json"
_DATA = (".csv", ".yaml")


def _unwritable(folder: Path, error: OSError) -> InputError:
    remedy = "Free some space, or choose another --out." if error.errno in (28, 122) else "Choose another --out."
    return InputError(f"cannot write results here: {error.strerror}. {remedy}", place=str(folder))


def check_writable(folder: Path, holds: Literal["experiment", "problem", "sweep"]) -> None:
    """Fail now, before any sampling, if the results of an experiment or a problem cannot go to `folder`."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError("is a file, where the result folder belongs. Move it, or use --out.", place=str(folder))
        folder.parent.mkdir(parents=True, exist_ok=True)
        for place in (folder.parent, folder):
            if place.exists():
                tempfile.TemporaryFile(dir=place).close()
    except OSError as error:
        raise _unwritable(folder.parent, error) from None
    if (record := read_record(folder)) and holds not in record:
        raise InputError(
            "holds results of another command, under the same name. Choose another --out.", place=str(folder)
        )


def _lenient_record(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        record = json.loads((folder / RECORD).read_text("utf-8-sig"))
        if isinstance(record, dict) and isinstance(record.get("format_version"), int) and "files" in record:
            return record
    return {}


def read_record(folder: Path) -> dict[str, Any]:
    """The folder's `run.json`, or {} if it holds no results."""
    if _set_aside(folder).exists():
        with suppress(OSError), _locked(folder.parent):
            _finish_swap(folder)
    record = _lenient_record(folder)
    if record.get("format_version", 0) > FORMAT_VERSION:
        raise InputError("was written by a newer rmcx. Upgrade rmcx, or choose another --out.", place=str(folder))
    return record


def read_tables(folder: Path, record: Mapping[str, Any]) -> Tables:
    names = [Path(str(name)).name for name in record["files"]]
    return {Path(name).stem: read_csv(folder / name) for name in names if name.endswith(".csv")}


def record_file(files: Mapping[str, bytes], record: Mapping[str, Any]) -> dict[str, bytes]:
    """The `run.json` that holds `record`, for a folder with these `files`."""
    whole = {"format_version": FORMAT_VERSION, **record, "files": list(files)}
    whole["hashes"] = {name: _hash(content) for name, content in files.items() if name.endswith(_DATA)}
    return {RECORD: json.dumps(whole, indent=2).encode() + b"\n"}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def is_intact(folder: Path, record: Mapping[str, Any]) -> bool:
    """Whether the data are as they were written, and the picture is there. The PDF may have been left out of a copy."""
    try:
        unchanged = all(_hash((folder / name).read_bytes()) == value for name, value in record["hashes"].items())
        return unchanged and all((folder / name).stat().st_size for name in record["files"] if name.endswith(".png"))
    except (OSError, KeyError):
        return False


def environment() -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "matplotlib")}
    return {
        "versions": {"rmcx": __version__, "python": platform.python_version(), **versions},
        "platform": f"{platform.system()} {platform.machine()}",
    }


@contextmanager
def _locked(parent: Path) -> Iterator[None]:
    """Keep other rmcx processes from swapping folders here. The lock ends with the process, however it ends."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(parent, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _set_aside(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.rmcx-previous")


def _finish_swap(folder: Path) -> list[Path]:
    """Carry the user's files from the folder that was set aside to the new one, or undo a swap that broke off.

    Returns the user's files that had to be renamed because a result has their name.
    """
    previous, renamed = _set_aside(folder), []
    if previous.exists() and not folder.exists():
        previous.rename(folder)
    if not previous.exists():
        return []
    record = _lenient_record(previous)
    ours = {*record["files"], RECORD} if record else set()
    for path in sorted(previous.iterdir(), key=lambda path: path.name == RECORD):  # the list of files goes last
        if path.name in ours and path.is_file():
            path.unlink()
            continue
        target = folder / path.name
        while os.path.lexists(target):
            target = target.with_name(target.name + ".kept")
        path.rename(target)
        if target.name != path.name:
            renamed.append(target)
    previous.rmdir()
    return renamed


def publish(folder: Path, files: Mapping[str, bytes], record: Mapping[str, Any]) -> list[CodedWarning]:
    """Replace the results in `folder` by `files` and a `run.json` that holds `record`. Returns warnings."""
    folder = folder.resolve()
    staging = folder.with_name(f".{folder.name}.rmcx-new")
    try:
        with _locked(folder.parent):
            try:
                _finish_swap(folder)
                shutil.rmtree(staging, ignore_errors=True)
                staging.mkdir()
                for name, content in {**files, **record_file(files, record)}.items():
                    with (staging / name).open("wb") as file:
                        file.write(content)
                        file.flush()
                        os.fsync(file.fileno())
                if folder.exists():
                    folder.rename(_set_aside(folder))
                staging.rename(folder)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
                renamed = _finish_swap(folder)
    except OSError as error:
        raise _unwritable(folder, error) from None
    return [
        CodedWarning(Code.FILE_RENAMED, f"a file of yours had the name of a result, and is now {path}")
        for path in renamed
    ]


def replace_files(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Write each file beside the others in `folder`, whole or not at all."""
    try:
        with _locked(folder):
            for name, content in files.items():
                draft = folder / f".{name}.rmcx-new"
                try:
                    draft.write_bytes(content)
                    draft.replace(folder / name)
                finally:
                    draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None
    return [folder / name for name in files]
