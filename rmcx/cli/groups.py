"""What `rmcx run` shows of several experiments: their overall progress, and the table that ends them."""

import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, get_args

import typer

from rmcx.cli import console
from rmcx.cli.console import duration
from rmcx.experiments import registry
from rmcx.experiments.groups import Failure, Finished
from rmcx.experiments.runner import Run
from rmcx.reporting.claims import Verdict, tally_text

_UNFINISHED = 0.9  # the most of its weight that an experiment counts for before it ends


class Progress:
    """A line per finished experiment. On a terminal, also a `bar` for the whole and one for each that is under way.

    The `weights` are the experiments' expected times.
    """

    def __init__(self, weights: Mapping[str, float], bar: Any, quiet: bool) -> None:
        self._weights, self._bar, self._quiet = weights, bar, quiet
        self._done: list[str] = []
        self._begun: dict[str, float] = {}
        self._lines: dict[str, Any] = {}
        self._started = time.perf_counter()
        if bar:
            self._whole = bar.add_task(self._count, total=1)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def _count(self) -> str:
        return f"{len(self._done)} of {len(self._weights)} experiments"

    @property
    def _share(self) -> float:
        """Those that are under way count by the time that they have had."""
        weights, now = self._weights, self.seconds
        begun = [min(now - since, _UNFINISHED * weights[name]) for name, since in self._begun.items()]
        return (sum(weights[name] for name in self._done) + sum(begun)) / sum(weights.values())

    def show(self, name: str, task: str, fraction: float) -> None:
        self._begun.setdefault(name, self.seconds)
        if self._bar:
            if name not in self._lines:
                self._lines[name] = self._bar.add_task(name, total=1)
            self._bar.update(self._whole, completed=self._share)
            self._bar.update(self._lines[name], completed=fraction, description=f"  {name}: {task}")

    def finish(self, name: str) -> None:
        self._done.append(name)
        self._begun.pop(name, None)
        share = self._share
        if self._bar:
            if name in self._lines:
                self._bar.remove_task(self._lines.pop(name))
            self._bar.update(self._whole, completed=share, description=self._count)
        elif not self._quiet:
            console.note(f"{name} has ended: {self._count}, {share:.0%} of the work, in {duration(self.seconds)}.")

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For what is printed meanwhile, which the bars would garble."""
        if self._bar:
            self._bar.stop()
        yield
        if self._bar:
            self._bar.start()


@contextmanager
def overall_progress(weights: Mapping[str, float], quiet: bool) -> Iterator[Progress]:
    if quiet or not sys.stderr.isatty():
        yield Progress(weights, None, quiet)
        return
    with console.new_bars(shows_time_left=False) as bar:
        yield Progress(weights, bar, quiet)


def _cells(name: str, own: Sequence[Finished], with_errors: bool) -> list[str]:
    runs = [each.outcome for each in own if isinstance(each.outcome, Run)]
    counts = Counter(claim.verdict for run in runs for claim in run.claims)
    broken = [f"{each.id}: {each.outcome.kind}" for each in own if isinstance(each.outcome, Failure)]
    cells = [name, *(str(counts[verdict]) for verdict in get_args(Verdict))]
    return [*cells, duration(sum(each.seconds for each in own)), *[", ".join(broken)] * with_errors]


def print_summary(finished: Sequence[Finished], seconds: float) -> None:
    """A row per source; or per experiment, if all are of one source."""
    sources = {each.id: registry.find(each.id).group for each in finished}
    is_by_source = len(set(sources.values())) > 1
    rows = defaultdict(list)
    for each in finished:
        rows[sources[each.id] if is_by_source else each.id].append(each)
    runs = [each.outcome for each in finished if isinstance(each.outcome, Run)]
    with_errors, numbers = len(runs) < len(finished), (*get_args(Verdict), "time")
    headings = ("source" if is_by_source else "experiment", *numbers, *["error"] * with_errors)
    table = console.new_table(*headings, right=numbers)
    for name, own in rows.items():
        table.add_row(*_cells(name, own, with_errors))
    table.add_row(*_cells("all", finished, False)[:-1], duration(seconds), style="bold")
    typer.secho("Summary", bold=True)
    typer.echo(tally_text(claim for run in runs for claim in run.claims))
    if sum(each.seconds for each in finished) > seconds:
        typer.echo("Experiments ran side by side, so their times add up to more than that of all.")
    console.show(table)
