"""What `rmcx solve --explain` prints."""

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import typer

from rmcx.cli import console

if TYPE_CHECKING:
    from rmcx.planning.explanations import Explanation

_NEARLY_ALL = 0.99
_JSON_KEYS = ("question", "method", "reason", "details", "samples", "seconds")


def _duration(seconds: float) -> str:
    return f"about {console.duration(seconds)}" if seconds >= 0.1 else "under 0.1 s"


def _rows(plan: "Explanation") -> Iterator[tuple[str, str]]:
    yield "method", plan.method
    yield "because", plan.reason
    yield from plan.details
    yield "samples", f"{plan.samples:,} in all"
    share = "all" if plan.timed > _NEARLY_ALL else f"{100 * plan.timed:.2g}%"
    yield "expected time", f"{_duration(plan.seconds)} on one core, by timing {share} of the run"
    yield "planning", f"{_duration(plan.planning_seconds)} more, as it took now"


def print_plans(plans: Sequence["Explanation"], format: str) -> None:
    """There is one for each question that needs samples."""
    if format == "json":
        typer.echo(json.dumps({"plans": [{key: getattr(plan, key) for key in _JSON_KEYS} for plan in plans]}, indent=2))
        return
    rows = [(plan.question, *row) for plan in plans for row in _rows(plan)]
    if format == "csv":
        import numpy as np

        from rmcx.reporting.tables import to_csv

        columns = np.array(rows, str).reshape(-1, 3).T
        typer.echo(to_csv(dict(zip(("question", "item", "plan"), columns, strict=True))), nl=False)
        return
    for number, plan in enumerate(plans):
        typer.secho("\n" * bool(number) + f"The plan for {plan.question}:", bold=True)
        for label, text in _rows(plan):
            typer.echo(f"  {label:<17}{text}")
    if not plans:
        typer.echo("Every value is given by the problem, so nothing would be sampled.")
