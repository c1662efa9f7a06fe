"""The errors that rmcx reports as one message, without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

Key = tuple[str | int, ...]


class InputError(ValueError):
    """Something that the user gave cannot be used. The message says where, why, and what to write instead."""

    def __init__(self, problem: str, key: Key = (), place: str = "") -> None:
        super().__init__(problem, key, place)
        self.problem = problem
        self.key = key
        self.place = place

    def __str__(self) -> str:
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key).lstrip(".")
        return ": ".join(part for part in (self.place, key, self.problem) if part)


class ClusterError(InputError):
    """The cluster cannot be used."""


class TooLong(InputError):
    """Walks would take hours, or may never end. Each kind has its own remedy for that."""


class NotFiniteError(InputError):
    """An expression or an estimate became NaN or infinite."""


class EstimateOverflowError(NotFiniteError):
    """The samples overflowed, although every expression stayed finite."""


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Report the input errors of this block as lying under `key`."""
    try:
        yield
    except InputError as error:
        if not error.place:
            error.key = (*key, *error.key)
        raise


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the choice nearest to `word`; failing that, `otherwise` or all the choices."""
    by_case = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(word.casefold(), by_case, n=1):
        return f"Did you mean '{by_case[nearest[0]]}'?"
    return otherwise or f"Choose from: {', '.join(by_case.values())}."
