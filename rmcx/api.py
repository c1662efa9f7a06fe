"""`rmcx.solve`, `rmcx.run` and `rmcx.sweep`."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rmcx.compiling.ahead import compiling_ahead
from rmcx.errors import InputError
from rmcx.inputs.documents import Layer, layers_of
from rmcx.problems.base import Problem
from rmcx.problems.loading import load
from rmcx.problems.solutions import Solution
from rmcx.runs.folders import check_writable
from rmcx.runs.jobs import Job, cores_for, open_workers
from rmcx.runs.solving import solve_and_store
from rmcx.warning_codes import CodedWarning, from_lists

if TYPE_CHECKING:
    from rmcx.experiments.runner import Run
    from rmcx.workbench.sweeps import Sweep

FilePath = str | os.PathLike[str]


def _warn(warning: CodedWarning) -> None:
    warnings.warn(warning.text, stacklevel=3)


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
    with compiling_ahead(cores_for(jobs)):
        checked = load(problem, layers_of(overrides)).check()
        with open_workers(jobs, scheduler, _warn) as workers:
            solution = solve_and_store(checked, Job(workers, Path(out) if out else None, "rmcx.solve", resume, _warn))
    for warning in from_lists(vars(solution)):
        _warn(warning)
    return solution


def run(
    experiment: FilePath,
    *,
    profile: str | None = None,
    config: FilePath | None = None,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: object = None,
    resume: bool = False,
    **overrides: Any,
) -> "Run":
    """Run one experiment, by id, alias or the path of its Python file, and return its tables and claims.

    `profile` is "paper" (the default), "smoke" or "full". The file `config` and then `overrides` are laid over the
    shipped parameters, as in `run("fig3", seed=1, sigma={"high": 100})`. Files are written only if `out` is given.
    """
    from rmcx.experiments import registry, runner  # these import Matplotlib, which `solve` does without
    from rmcx.experiments.config import resolve

    chosen = registry.find(os.fspath(experiment))
    (resolved,) = resolve([chosen], profile, Layer.from_file(Path(config)) if config else None, layers_of(overrides))
    if out:
        check_writable(Path(out) / chosen.id, "experiment")
    with open_workers(jobs, scheduler, _warn) as workers:
        return runner.execute(resolved, Job(workers, Path(out) if out else None, "rmcx.run", resume, _warn))


def sweep(
    source: FilePath | Mapping[str, Any] | Problem,
    vary: Mapping[str, Any],
    *,
    repeats: int = 1,
    profile: str | None = None,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: object = None,
    resume: bool = False,
    **overrides: Any,
) -> "Sweep":
    """Solve a problem, or run an experiment, at every combination of the values in `vary`, `repeats` times each.

    `vary` maps dotted keys to lists, or to text as on the command line: `{"samples": "log:1e3:1e5:5"}`. With `out`, the
    files are written into that folder. The other arguments are those of `solve` and `run`.
    """
    from rmcx.workbench import plans, ranges, subjects, sweeps

    if not isinstance(vary, Mapping):
        raise InputError("expected a dict of keys and their values, such as {'samples': [100, 1000]}.", ("vary",))
    varied = [ranges.varied(key, values) for key, values in vary.items()]
    plan = plans.planned(subjects.subject_of(source, profile), layers_of(overrides), varied, repeats)
    if out:
        sweeps.check_folder(Path(out))
    with open_workers(jobs, scheduler, _warn) as workers:
        found = sweeps.execute(plan, Job(workers, Path(out) if out else None, "rmcx.sweep", resume, _warn))
    for warning in from_lists(vars(found)):
        _warn(warning)
    return found
