"""What a sweep runs again and again: a problem, or an experiment."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rmcx.errors import InputError
from rmcx.experiments import registry, runner
from rmcx.experiments.config import Config, resolve
from rmcx.inputs.documents import Layer, pop
from rmcx.migrations.identities import identity
from rmcx.problems.loading import load
from rmcx.reporting.tables import Table, all_results
from rmcx.runs.fingerprints import fingerprint
from rmcx.runs.jobs import Job
from rmcx.warning_codes import Code, CodedWarning, from_lists


class Rows(NamedTuple):
    """Of one run. It `is_fine` if it reached its tolerance, or if no claim failed."""

    data: Table
    warnings: list[CodedWarning]
    is_fine: bool


@dataclass(frozen=True)
class OfProblem:
    source: Any

    def settings(self, layers: Sequence[Layer]) -> dict[str, Any]:
        return load(self.source, layers).problem.settings()

    def check(self, layers: Sequence[Layer]) -> None:
        load(self.source, layers).check()

    def run(self, layers: Sequence[Layer], job: Job, checkpoints: Path | None) -> Rows:
        checked = load(self.source, layers).check()
        problem = checked.loaded.problem
        with job.sampler(problem.seed, fingerprint(identity(problem)), checkpoints) as sampler:
            solution = checked.solve(sampler)
        return Rows(all_results(solution.tables), from_lists(vars(solution)), solution.converged)


@dataclass(frozen=True)
class OfExperiment:
    experiment: registry.Experiment
    profile: str | None
    file: Layer | None = None
    former_sizes: dict[str, Any] = field(default_factory=dict)

    def _config(self, layers: Sequence[Layer]) -> Config:
        (config,) = resolve([self.experiment], self.profile, self.file, layers)
        return config.with_sizes(self.former_sizes)

    def settings(self, layers: Sequence[Layer]) -> dict[str, Any]:
        return {"experiment": self.experiment.id, **self._config(layers).identity}

    def check(self, layers: Sequence[Layer]) -> None:
        self._config(layers)

    def run(self, layers: Sequence[Layer], job: Job, checkpoints: Path | None) -> Rows:
        run = runner.execute(self._config(layers), job, checkpoints)
        names = ("claim", "expected", "measured", "stderr", "verdict")
        data = {name: np.array([getattr(claim, name) for claim in run.claims]) for name in names}
        failures = [
            CodedWarning(Code.CLAIM_FAILED, f"the claim {claim.claim} failed.")
            for claim in run.claims
            if claim.verdict == "failed"
        ]
        return Rows(data, from_lists(vars(run)) + failures, not failures)


Subject = OfProblem | OfExperiment


def subject_of(source: Any, profile: str | None) -> Subject:
    """A file is a problem, unless it is Python or a config that names its experiment."""
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if path.suffix == ".py" or not (path.suffix or path.is_file()):
            return OfExperiment(registry.find(str(source)), profile)
        file = Layer.from_file(path)
        if (name := pop(dict(file.data), "experiment")) is not None:
            return OfExperiment(registry.find(str(name)), profile, file)
    if profile:
        raise InputError("is for experiments, and this is a problem. Remove it.", place="--profile")
    return OfProblem(source)
