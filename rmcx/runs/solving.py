"""Solves a problem and stores the result."""

import hashlib
import time
from dataclasses import replace
from pathlib import Path

from rmcx.compiling import installations
from rmcx.migrations import identities
from rmcx.problems.loading import Checked, Loaded
from rmcx.problems.solutions import Solution
from rmcx.reporting.tables import to_csv
from rmcx.runs import folders
from rmcx.runs.fingerprints import fingerprint
from rmcx.runs.jobs import Job
from rmcx.warning_codes import CodedWarning, as_lists, from_lists


def _checkpoint_folder(loaded: Loaded, job: Job) -> Path | None:
    """Without a result folder, that of a problem file is in the cache."""
    if job.out or not (file := loaded.layers[0].source):
        return job.checkpoint_folder(loaded.name)
    return (
        installations.preferred_folder() / "checkpoints" / hashlib.sha256(bytes(Path(file).absolute())).hexdigest()[:16]
    )


def _files(loaded: Loaded, solution: Solution) -> tuple[dict[str, bytes], list[CodedWarning]]:
    from rmcx.reporting.rendering import render_or_warn
    from rmcx.reporting.solution_plots import plot_solution  # Matplotlib is slow to import

    files = {f"{name}.csv": to_csv(data).encode() for name, data in solution.tables.items()}
    files["config.yaml"] = loaded.to_yaml().encode()
    figures, warnings = render_or_warn(lambda: plot_solution(solution.tables, solution.confidence), loaded.name)
    return files | figures, warnings


def solve_and_store(checked: Checked, job: Job) -> Solution:
    """If the job has an `out`, the results go to `out/NAME`."""
    loaded = checked.loaded
    if job.out:
        folders.check_writable(job.out / loaded.name, "problem")
    seed, identity, started = loaded.problem.seed, fingerprint(identities.identity(loaded.problem)), time.perf_counter()
    with job.sampler(seed, identity, _checkpoint_folder(loaded, job)) as sampler:
        solution = checked.solve(sampler)
        if not job.out:
            return solution
        warnings = from_lists(vars(solution))
        record = {
            "problem": loaded.name,
            **{key: getattr(solution, key) for key in ("method", "confidence", "converged", "notes")},
            **as_lists(warnings),
            **job.record(seed, identity, {"compute_seconds": time.perf_counter() - started}),
        }
        folder, (files, plot_warnings) = job.out / loaded.name, _files(loaded, solution)
        warnings += plot_warnings + folders.publish(folder, files, record)
    return replace(solution, paths=[folder / name for name in (*files, folders.RECORD)], **as_lists(warnings))
