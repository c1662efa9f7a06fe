"""Reads a user's file as text, however it was saved."""

import codecs
from pathlib import Path

from rmcx.errors import InputError, suggest

MEGABYTE = 1 << 20
MAX_DATA_BYTES = 1024 * MEGABYTE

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
    return text.translate(_TYPOGRAPHY)


def read_bytes(path: Path, limit: int = MAX_DATA_BYTES) -> bytes:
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
    return content


def _encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) // 4 else None


def read_text(path: Path, limit: int = MAX_DATA_BYTES) -> str:
    """The file's text, with Unix line ends.

    A file that is neither marked nor UTF-8 is read as Windows-1252. The Windows code pages agree on every character
    that can be part of a number, so a wrong guess can spoil only comments and names, and never a value.
    """
    content = read_bytes(path, limit)
    encoding = _encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("is not a text file, or is damaged. Save it as UTF-8 text.", place=str(path))
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "").replace("\ufeff", "")
