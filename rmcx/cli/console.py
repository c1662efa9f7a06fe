"""What all commands share on the terminal: messages, exit statuses and the progress bar."""

import errno
import math
import shlex
import shutil
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from rmcx.cli.streams import printable
from rmcx.errors import InputError
from rmcx.warning_codes import CodedWarning

if TYPE_CHECKING:
    from rich.table import Table

    from rmcx.reporting.exhibits import Exhibit
    from rmcx.runs.jobs import Job

_PADDING, _LONG_TEXT = 3, 40  # characters between two columns; and in one that may be wrapped
_CONTROLS = ("Cc", "Cf", "Zl", "Zp")  # Unicode's categories
_UNITS = (("days", 86_400), ("h", 3600), ("min", 60))
_FEWEST_UNITS = 2  # a time is given in the largest unit of which it has so many
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _escaped(text: str) -> str:
    """A name from a file must not steer the terminal, so its control characters are spelled out."""
    return "".join(ascii(each)[1:-1] if unicodedata.category(each) in _CONTROLS else each for each in text)


def note(text: str, kind: str = "", colour: str = "yellow") -> None:
    """One line on standard error, never wrapped."""
    typer.echo((typer.style(f"{kind}: ", fg=colour, bold=True) if kind else "") + printable(_escaped(text)), err=True)


def warn(warning: CodedWarning) -> None:
    note(f"{warning.text} [{warning.code}]", "warning")


def note_interrupt(resumable: bool) -> None:
    text = "earlier results are untouched."
    if resumable:
        command = command_line() if "--resume" in sys.argv else f"{command_line()} --resume"
        text += f" To go on, run: {command}"
    note(text, "interrupted")


@contextmanager
def reporting_errors(*, resumable: bool = False) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        note(str(error), "error", "red")
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        note("out of memory. Ask for fewer points, repeats or stored samples.", "error", "red")
        raise typer.Exit(BAD_INPUT) from None
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        note(f"cannot write: {error.strerror}. Free some space. Earlier results are untouched.", "error", "red")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        note_interrupt(resumable)
        raise typer.Exit(INTERRUPTED) from None


def duration(seconds: float) -> str:
    """To two digits."""
    unit, length = next(((unit, length) for unit, length in _UNITS if seconds >= _FEWEST_UNITS * length), ("s", 1))
    return f"{float(f'{seconds / length:.2g}'):g} {unit}"


def command_line() -> str:
    return shlex.join(["rmcx", *sys.argv[1:]])


@contextmanager
def open_job(jobs: int | None, scheduler: str | None, out: Path | None, resume: bool, quiet: bool) -> Iterator["Job"]:
    from rmcx.runs.jobs import Job, open_workers

    with open_workers(jobs, scheduler, warn) as workers:
        yield Job(workers, out, command_line(), resume, warn, (lambda text: None) if quiet else note)


def new_table(*columns: str, right: tuple[str, ...] = (), **options: Any) -> "Table":
    from rich import box
    from rich.table import Column, Table

    headings = [
        Column(as_text(name), justify="right" if name in right else "left", no_wrap=name in right) for name in columns
    ]
    for heading in headings:
        heading.overflow = "fold"
    return Table(*headings, box=box.SIMPLE_HEAD, title_justify="left", show_edge=False, pad_edge=False, **options)


def show(table: "Table") -> None:
    """Print a table. In a pipe or a file its rows are not wrapped, so that they can be searched."""
    from rich.console import Console

    Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1000).print(table)


def as_text(text: str) -> str:
    """What a file holds must not steer the terminal."""
    return printable("".join(character if character.isprintable() else " " for character in text))


def show_exhibit(exhibit: "Exhibit", *, gap: bool = True) -> None:
    """On a terminal that is too narrow for it, the table comes in several parts, each with the first column."""
    headings, rows = list(exhibit.columns), [list(map(as_text, row)) for row in exhibit.rows]
    right = tuple(heading for heading, is_number in zip(headings, exhibit.is_number, strict=True) if is_number)
    widths = [
        max([*map(len, heading.split(", ")), *(len(row[k]) for row in rows), 0]) for k, heading in enumerate(headings)
    ]
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() and max(widths) < _LONG_TEXT else math.inf
    parts = [[0]]
    for k in range(1, len(headings)):
        together = [k, k + 1] if headings[k + 1 :][:1] == [f"{headings[k]}, paper"] else [k]
        if len(parts[-1]) > 1 and sum(widths[j] + _PADDING for j in parts[-1] + together) > room:
            parts.append([0])
        parts[-1].append(k)
    typer.echo(as_text(exhibit.caption))
    for part in parts:
        table = new_table(*(headings[k] for k in part), right=right)
        for column in table.columns if sys.stdout.isatty() else ():
            column.header = str(column.header).replace(", ", "\n")
        for row in rows:
            table.add_row(*(row[k] for k in part))
        show(table)
        if gap or part is not parts[-1]:
            typer.echo()


def new_bars(*, shows_time_left: bool) -> Any:
    """On standard error. They vanish at the end."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn() if shows_time_left else progress.TimeElapsedColumn(),
    )
    return progress.Progress(*columns, console=Console(stderr=True), transient=True)


@contextmanager
def progress_bar(title: str, quiet: bool) -> Iterator[Callable[[str, float], None] | None]:
    """A callback for the sampler that shows its current task, on a terminal only."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    with new_bars(shows_time_left=True) as bar:
        line = bar.add_task(title, total=None)

        def update(task: str, fraction: float) -> None:
            if fraction == 0:
                bar.reset(line, total=1, description=f"{title}: {task}")
            bar.update(line, completed=fraction, description=f"{title}: {task}")

        yield update
