"""Reads a user's file as text, however it was saved."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from rmcx.errors import InputError, suggest

MEGABYTE = 1 << 20
MAX_DATA_BYTES = 1024 * MEGABYTE
MAX_UNPACKED_BYTES = 4 * MAX_DATA_BYTES
_GZIP_MARK = b"\x1f\x8b"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What word processors and spreadsheets put in place of a minus or a space, and the marks that they hide.
_TYPOGRAPHY = str.maketrans(
    {**dict.fromkeys("\u2212\u2013\u2010\u2011", "-"), **dict.fromkeys("\xa0\u202f\u2009", " ")}
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | dict.fromkeys("\u200b\ufeff\u200e\u200f\x1a", "")
)


def plain(text: str) -> str:
    """`text` with typographic minus signs, spaces and digits replaced by ASCII ones."""
    return text if text.isascii() and "\x1a" not in text else text.translate(_TYPOGRAPHY)


def suffix_of(path: Path) -> str:
    """In lower case, and without a last '.gz'."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def at_line(path: Path, line: int, problem: str) -> InputError:
    return InputError(problem, place=f"{path}, line {line}")


def unreadable(path: Path, line: int, text: str) -> InputError:
    return at_line(path, line, f"cannot read {text.strip()[:80]!r}. Give all of its numbers, written like -1.5e3.")


def _unpacked(content: bytes, path: Path) -> bytes:
    blocks, size = [], 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while size <= MAX_UNPACKED_BYTES and (block := file.read(MEGABYTE)):
                blocks.append(block)
                size += len(block)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"is a damaged gzip file: {error}. Fetch or pack it again.", place=str(path)) from None
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // MEGABYTE} MB.", place=str(path))
    return b"".join(blocks)


def read_bytes(path: Path, limit: int = MAX_DATA_BYTES) -> bytes:
    """A file whose name ends in '.gz' is unpacked, unless a browser has already done that."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit
            content = b"" if too_large else file.read() if path.is_file() else file.read(limit + 1)
    except FileNotFoundError:
        siblings = [sibling.name for sibling in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"no such file. {suggest(path.name, siblings, 'Check the path.')}", place=str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.", place=str(path)) from None
    if too_large or len(content) > limit:
        raise InputError(f"is larger than the limit of {limit // MEGABYTE} MB for such a file.", place=str(path))
    is_packed = path.suffix.lower() == ".gz" and content.startswith(_GZIP_MARK) and limit == MAX_DATA_BYTES
    return _unpacked(content, path) if is_packed else content


def _encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) // 4 else None


def read_text(path: Path, limit: int = MAX_DATA_BYTES) -> str:
    return decoded(read_bytes(path, limit), path)


def decoded(content: bytes, path: Path) -> str:
    """The text of the file at `path`, with Unix line ends.

    A file that is neither marked nor UTF-8 is read as Windows-1252. The Windows code pages agree on every character
    that can be part of a number, so a wrong guess can spoil only comments and names, and never a value.
    """
    encoding = _encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("is not a text file, or is damaged. Save it as UTF-8 text.", place=str(path))
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "").replace("\ufeff", "")
