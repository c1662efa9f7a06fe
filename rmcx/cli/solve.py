"""`rmcx solve` and `rmcx example`."""

import json
import re
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rmcx import shipped
from rmcx.cli import console
from rmcx.cli.options import Assignments, Jobs, Quiet, Resume, Scheduler, Seed
from rmcx.cli.plans import print_plans
from rmcx.warning_codes import from_lists

if TYPE_CHECKING:
    from rmcx.problems.solutions import Result, Solution
    from rmcx.reporting.tables import Table

_MOST_ROWS = 200
_MOST_LEVEL_ROWS = 40
_MOST_COORDINATES = 10
_FOR_THE_PLOT = ("boundary", "materials")


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def solve(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The problem, in YAML. Start from one of 'rmcx example'.")
    ],
    tol: Annotated[str | None, typer.Option(metavar="X", help="Sample until each confidence interval is ± X.")] = None,
    samples: Annotated[
        str | None, typer.Option(metavar="N", help="Draw N samples per point instead, such as 1e6.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="One of the kind's methods; see the examples.")
    ] = None,
    assignments: Assignments = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Print the plan, its reasons and the expected time, and stop.")
    ] = False,
    format: Annotated[Format, typer.Option(help="How to print the results.")] = Format.table,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write CSV files and a plot, to DIR/<FILE's name>/.")
    ] = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    quiet: Quiet = False,
) -> None:
    """Solve your own problem, with an error bar at each point."""
    with console.reporting_errors(resumable=True):
        from rmcx.compiling.ahead import compiling_ahead
        from rmcx.inputs.documents import option_layers
        from rmcx.problems.loading import load
        from rmcx.runs.jobs import cores_for
        from rmcx.runs.solving import solve_and_store
        from rmcx.sampling.sampler import Sampler

        loaded = load(file, option_layers(assignments, tol=tol, samples=samples, method=method, seed=seed))
        with compiling_ahead(cores_for(jobs)), console.progress_bar(loaded.name, quiet) as bar:
            checked = loaded.check()
            with console.open_job(jobs, scheduler, out, resume, quiet) as job:
                if explain:
                    plans = checked.explain(Sampler(loaded.problem.seed, job.workers, bar))
                else:
                    solution = solve_and_store(checked, replace(job, progress=bar))
        if explain:
            print_plans(plans, format)
            return
        {Format.table: _print_table, Format.csv: _print_csv, Format.json: _print_json}[format](solution)
    for text in [] if quiet else [*solution.notes, *(f"Wrote {path}" for path in solution.paths)]:
        console.note(text)
    for warning in from_lists(vars(solution)):
        console.warn(warning)
    raise typer.Exit(0 if solution.converged else console.FAILED)


def _print_csv(solution: "Solution") -> None:
    from rmcx.reporting.tables import all_results, to_csv

    typer.echo(to_csv(all_results(solution.tables)), nl=False)


def _given(result: "Result") -> dict[str, Any]:
    """JSON has no NaN, so a value that could not be found is null."""
    return {key: value if value == value else None for key, value in vars(result).items() if value is not None}


def _with_few_coordinates(data: "Table") -> "Table":
    """In many dimensions, a point is shown as the one number of all its coordinates, or else by the first few."""
    import numpy as np

    names = [name for name in data if re.fullmatch(r"x\d+", name)]
    if len(names) <= _MOST_COORDINATES:
        return data
    others, first = {name: data[name] for name in data if name not in names}, data[names[0]]
    if all((data[name] == first).all() for name in names):
        return {"X": first} | others
    return {name: data[name] for name in names[:3]} | {"...": np.full(len(first), "...")} | others


def _print_json(solution: "Solution") -> None:
    results = [{"at": result.at} | _given(result) for result in solution.results]
    about = {key: getattr(solution, key) for key in ("warnings", "warning_codes", "notes", "confidence", "converged")}
    for name, data in solution.tables.items():
        if name == "totals":
            about[name] = {key: _given(own) for key, own in solution.totals.items()}
        elif name not in ("solution", *_FOR_THE_PLOT):
            about[name] = [
                dict(zip(data, row, strict=True)) for row in zip(*(c.tolist() for c in data.values()), strict=True)
            ]
    typer.echo(json.dumps({"method": solution.method, "results": results, **about}, indent=2))


def _print_results(data: "Table", confidence: float) -> None:
    from rmcx.reporting.digits import digits_for

    names = [name for name in data if name != "bias" or data[name].any()]
    headings = [f"± ({100 * confidence:g}%)" if name == "half_width" else name for name in names]
    for slope in [name for name in names if name.startswith("gradient_half_width_")]:  # each beside its value
        names.remove(slope)
        headings.remove(slope)
        place = names.index(slope.replace("_half_width", ""))
        names.insert(place + 1, slope)
        headings[place : place + 1] = [f"du/d{slope.rpartition('_')[2]}", "±"]
    table, count = console.new_table(*headings, right=tuple({*headings} - {"total"})), len(data["estimate"])

    def cell(name: str, row: int) -> str:
        value = data[name][row].item()
        if isinstance(value, str) or value != value:
            return console.as_text(value) if isinstance(value, str) else ""
        if name in ("estimate", "exact"):
            return digits_for(value, data["half_width"][row])
        if name in ("stderr", "bias", "error") or "half_width" in name:
            return f"{value:.2g}"
        if name.startswith("gradient"):
            return digits_for(value, data[name.replace("gradient", "gradient_half_width")][row])
        return f"{value:,}" if name == "samples" else str(value) if isinstance(value, int) else f"{value:.8g}"

    for row in range(min(count, _MOST_ROWS)):
        table.add_row(*(cell(name, row) for name in names))
    console.show(table)
    if count > _MOST_ROWS:
        typer.echo(f"... and {count - _MOST_ROWS:,} more rows, which --format csv and --out give in full.")


def _print_table(solution: "Solution") -> None:
    typer.secho(f"method: {solution.method}", bold=True)
    shown = [
        data for name in ("solution", "totals") if len((data := solution.tables.get(name, {})).get("estimate", ()))
    ]
    for data in shown:
        _print_results(_with_few_coordinates(data), solution.confidence)
        if data is not shown[-1]:
            typer.echo()
    if (levels := solution.tables.get("levels")) and len(levels["level"]) <= _MOST_LEVEL_ROWS:
        table = console.new_table(*levels, right=tuple(levels))
        for level in zip(*(column.tolist() for column in levels.values()), strict=True):
            table.add_row(*(f"{value:,}" if isinstance(value, int) else f"{value:.3g}" for value in level))
        typer.echo()
        console.show(table)


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The example to print. Omit it for a list.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Copy the example there, with its data files.")
    ] = None,
) -> None:
    """List the shipped problem files, or print one to start from: rmcx example NAME > problem.yaml"""
    if name is None:
        table = console.new_table("name", "problem")
        for path in shipped.examples():
            table.add_row(path.stem, path.read_text("utf-8").partition("\n")[0].lstrip("# "))
        console.show(table)
        return
    with console.reporting_errors():
        problem, *data = shipped.example_files(name)
        if out:
            typer.echo("\n".join(map(str, shipped.copy_files([problem, *data], out))))
            return
    typer.echo(problem.read_bytes(), nl=False)
    if data:
        console.note(f"This example reads {', '.join(path.name for path in data)}. Add --out DIR to copy it all.")
