"""`rmcx.solve` and `rmcx.run`."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmcx.inputs.documents import Layer, anchor_paths
from rmcx.problems.base import Problem
from rmcx.problems.loading import load
from rmcx.problems.solutions import Solution
from rmcx.runs.folders import check_writable
from rmcx.runs.jobs import Job, open_workers
from rmcx.runs.solving import solve_and_store

if TYPE_CHECKING:
    from rmcx.experiments.runner import Run

FilePath = str | os.PathLike[str]


def _layers(overrides: Mapping[str, Any]) -> list[Layer]:
    return [Layer("", anchor_paths(overrides, Path()))] if overrides else []


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=3)


def solve(
    problem: FilePath | Mapping[str, Any] | Problem,
    *,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: object = None,
    resume: bool = False,
    **overrides: Any,
) -> Solution:
    """Solve a problem given as the path of a YAML file, as a mapping with the same keys, or as a problem object.

    `overrides` replace keys of the problem, as in `solve("p.yaml", tol=1e-4, seed=3)`. With `out`, the result folder is
    written below it. `jobs`, `scheduler` and `resume` are the command's options, and `scheduler` may also be a Dask
    client or cluster. Raises `InputError` for a problem that cannot be solved as given. A tolerance that was not
    reached is no error: see `Solution.converged`. Each of `Solution.warnings` is also issued as a Python warning.
    """
    checked = load(problem, _layers(overrides)).check()
    with open_workers(jobs, scheduler, _warn) as workers:
        solution = solve_and_store(checked, Job(workers, Path(out) if out else None, "rmcx.solve", resume, _warn))
    for warning in solution.warnings:
        _warn(warning)
    return solution


def run(
    experiment: str,
    *,
    profile: str | None = None,
    config: FilePath | None = None,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: object = None,
    resume: bool = False,
    **overrides: Any,
) -> "Run":
    """Run one experiment, by id or alias, and return its tables and claims.

    `profile` is "paper" (the default) or "smoke". The file `config` and then `overrides` are laid over the shipped
    parameters, as in `run("fig3", seed=1, sigma={"high": 100})`. Files are written only if `out` is given.
    """
    from rmcx.experiments import registry, runner  # these import Matplotlib, which `solve` does without
    from rmcx.experiments.config import resolve

    chosen = registry.find(experiment)
    (resolved,) = resolve([chosen], profile, Layer.from_file(Path(config)) if config else None, _layers(overrides))
    if out:
        check_writable(Path(out) / chosen.id, "experiment")
    with open_workers(jobs, scheduler, _warn) as workers:
        return runner.execute(resolved, Job(workers, Path(out) if out else None, "rmcx.run", resume, _warn))
