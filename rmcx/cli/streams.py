"""Standard output and error that take whatever is printed, whatever their encoding and whether or not they are read."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from typing import Any

_IN_ASCII = {"±": "+/-", "·": "*", "×": "x", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "∇": "grad", "√": "sqrt"}
_IN_ASCII |= {"∫": "int", "≈": "~", "∞": "inf", "…": "...", "²": "^2", "³": "^3", "─": "-", "━": "-"}
_SPELL_OUT = "rmcx-spell-out"
_CLOSED = (errno.EPIPE, errno.EINVAL)  # the second is Windows's


def _spelled(character: str) -> str:
    if character in _IN_ASCII:
        return _IN_ASCII[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].capitalize() if "CAPITAL" in name else name.split()[-1].lower()
    without_accents = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return without_accents or character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(_SPELL_OUT, _spell_out)


def printable(text: str) -> str:
    """As standard output will show it, for text whose width matters."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, _SPELL_OUT).decode(encoding)


class _Pipe(io.FileIO):
    """When its reader has gone, as `head` does, the command still finishes, stores its results and has its status."""

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            if error.errno not in _CLOSED:
                raise
            return len(content)


def _tolerant(stream: Any) -> Any:
    if stream is None:
        return open(os.devnull, "w", encoding="utf-8")
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    if stream.isatty():
        stream.reconfigure(errors=_SPELL_OUT)
        return stream
    pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(pipe, stream.encoding, _SPELL_OUT, line_buffering=True)


def install() -> None:
    sys.stdout, sys.stderr = _tolerant(sys.stdout), _tolerant(sys.stderr)
