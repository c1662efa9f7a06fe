"""Solves a problem and stores the result."""

import time
from dataclasses import replace
from pathlib import Path

from rmcx.problems.loading import Loaded
from rmcx.problems.solutions import Solution
from rmcx.reporting import folders
from rmcx.reporting.tables import to_csv
from rmcx.sampling.sampler import Sampler


def solve_and_store(loaded: Loaded, sampler: Sampler, out: Path | None, command: str) -> Solution:
    """If `out` is given, the results go to `out/NAME`."""
    if out is None:
        return loaded.solve(sampler)
    folder = out / loaded.name
    folders.check_writable(folder, "problem")
    started = time.perf_counter()
    solution = loaded.solve(sampler)
    seconds = time.perf_counter() - started

    from rmcx.reporting.solution_plots import plot_solution  # Matplotlib is slow to import
    from rmcx.reporting.style import render

    files = {f"{name}.csv": to_csv(data).encode() for name, data in solution.tables.items()}
    files["config.yaml"] = loaded.to_yaml().encode()
    files |= render(lambda: plot_solution(solution.tables, solution.confidence), loaded.name)
    record = {
        "problem": loaded.name,
        **{key: getattr(solution, key) for key in ("method", "confidence", "converged", "warnings", "notes")},
        "seed": sampler.seed,
        "command": command,
        "jobs": sampler.jobs,
        **folders.environment(),
        "timings": {"compute_seconds": round(seconds, 3)},
    }
    warnings = solution.warnings + folders.publish(folder, files, record)
    return replace(solution, warnings=warnings, paths=[folder / name for name in (*files, folders.RECORD)])
