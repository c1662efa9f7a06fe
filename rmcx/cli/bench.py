"""`rmcx bench`."""

import json
from typing import Annotated, Any

import typer

from rmcx.cli import console
from rmcx.cli.options import Jobs, ListFormat, TableOrJson


def bench(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME", help="Cases such as wos-star, or families such as wos, heat or sparse."),
    ] = None,
    format: TableOrJson = ListFormat.table,
    jobs: Jobs = None,
    seconds: Annotated[float, typer.Option(min=0.01, max=3600, metavar="X", help="Sampling time per figure.")] = 1.0,
) -> None:
    """Measure the throughput of the hot loops, on one core and on all. Without names, every case runs."""
    with console.reporting_errors():
        from rmcx.benchmarks import timing

        chosen, machine = timing.select(names or []), timing.machine()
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
        _print_table(rows, jobs or machine["cores"])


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
