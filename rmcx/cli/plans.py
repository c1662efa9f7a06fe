"""What `rmcx solve --explain` prints."""

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from rmcx.planning.explanations import Explanation

_UNITS = (("days", 86_400), ("h", 3600), ("min", 60))
_FEWEST_UNITS = 2  # a time is given in the largest unit of which it has so many
_NEARLY_ALL = 0.99
_JSON_KEYS = ("question", "method", "reason", "details", "samples", "seconds")


def _duration(seconds: float) -> str:
    unit, length = next(((unit, length) for unit, length in _UNITS if seconds >= _FEWEST_UNITS * length), ("s", 1))
    return f"about {float(f'{seconds / length:.2g}'):g} {unit}" if seconds >= 0.1 else "under 0.1 s"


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
