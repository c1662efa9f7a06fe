"""`rmcx bench`."""

import json
from typing import Annotated, Any

import typer

from rmcx.cli import console
from rmcx.cli.options import Jobs, ListFormat, TableOrJson
from rmcx.errors import InputError


def bench(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME", help="Cases such as wos-star, or families such as wos, heat or contest."),
    ] = None,
    format: TableOrJson = ListFormat.table,
    jobs: Jobs = None,
    seconds: Annotated[float, typer.Option(min=0.01, max=3600, metavar="X", help="Sampling time per figure.")] = 1.0,
) -> None:
    """Measure the throughput of the hot loops, on one core and on all. Without names, every case runs."""
    with console.reporting_errors():
        from rmcx.benchmarks import timing

        chosen, machine = timing.select(names or []), timing.machine()
        if lacking := timing.lacking_rivals(chosen):
            needs = "needs the extra 'bench'. In a checkout: pip install '.[bench]'"
            if names:
                raise InputError(needs, place=lacking[0])
            console.note(f"Left out: {', '.join(lacking)}. The contest {needs}")
            chosen = [name for name in chosen if name not in lacking]
        rows: list[dict[str, Any]] = []
        with console.progress_bar("bench", quiet=False) as progress:
            for name in chosen:
                if progress:
                    progress(f"{len(chosen)} cases", len(rows) / len(chosen))
                rows.append(timing.measure(name, jobs or machine["cores"], seconds))
    if format is ListFormat.json:
        typer.echo(json.dumps({**machine, "results": rows}, indent=2))
    else:
        typer.secho(f"{machine['processor']}, {machine['cores']} cores", bold=True)
        if others := [row for row in rows if "rival" not in row]:
            _print_table(others, jobs or machine["cores"])
        if contests := [row for row in rows if "rival" in row]:
            _print_contests(contests)


def _print_contests(rows: list[dict[str, Any]]) -> None:
    numbers = ("error", "rmcx, s", "samples", "rival, s", "unknowns")
    table = console.new_table("case", "rival", *numbers, right=numbers)
    for row in rows:
        for goal in row["goals"]:
            walks, mesh, finest = goal["walks"], goal["mesh"], row["meshes"][-1]
            missed = [f"{finest['error']:.2%} in {finest['seconds']:.3g}", f"{finest['size']:,}"]
            cells = [f"{mesh['seconds']:.3g}", f"{mesh['size']:,}"] if mesh else missed
            ours = [f"{walks['seconds']:.3g}", f"{walks['size']:,}"]
            table.add_row(row["name"], row["rival"], f"{goal['error']:.1%}", *ours, *cells)
    console.show(table)
    typer.echo("The time to that error at one point, on one core, with set-up and meshing.")


def _print_table(rows: list[dict[str, Any]], jobs: int) -> None:
    columns = {"setup_seconds": "set-up, s", "compile_seconds": "compile, s", "samples_per_second": "samples/s"}
    columns |= {"steps_per_second": "steps/s", "parallel_samples_per_second": f"samples/s, {jobs} jobs"}
    table = console.new_table("case", *columns.values(), right=tuple(columns.values()))
    for row in rows:
        cells = (format(row[key], ".2f" if key.endswith("seconds") else ".2e") if key in row else "" for key in columns)
        table.add_row(row["name"], *cells)
    console.show(table)
    for row in rows:
        if "classical_seconds" in row:
            seconds, stderr = row["classical_seconds"], row["stderr_in_classical_time"]
            typer.echo(f"{row['name']}: expm_multiply takes {seconds:.2g} s, enough for a stderr of {stderr:.1e}.")
        if "efficiency" in row:
            typer.echo(f"{row['name']}: 1/(stderr^2 * seconds) is {row['efficiency']:.2e}, on one core.")
        elif "rmse" in row:
            typer.echo(f"{row['name']}: an RMSE of {row['rmse']:.1e} takes {row['seconds']:.2g} s, on one core.")
        elif "cold_seconds" in row:
            cold, warm = row["cold_seconds"], row["warm_seconds"]
            typer.echo(f"{row['name']}: the command takes {cold:.3g} s from an empty cache, and then {warm:.2g} s.")
        elif "function_seconds" in row:
            speed = row["formula_seconds"] / row["function_seconds"]
            typer.echo(f"{row['name']}: the Python function runs at {speed:.2f} times the speed of the formula.")
        elif "again_seconds" in row:
            typer.echo(f"{row['name']}: solving again takes {row['again_seconds']:.2g} s of processor time.")
        elif "seconds" in row:
            typer.echo(f"{row['name']}: ± {row['half_width']:.1e} takes {row['seconds']:.2g} s, on one core.")
