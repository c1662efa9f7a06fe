"""Times a case on the path that all sampling takes, with set-up and compilation kept apart."""

import platform
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rmcx.benchmarks.cases import CASES
from rmcx.errors import InputError, suggest
from rmcx.runs.folders import environment
from rmcx.sampling.chunks import CHUNK_NANOSECONDS, CHUNK_SAMPLES
from rmcx.sampling.sampler import Sampler
from rmcx.sampling.workers import usable_cores
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator

_REPEATS = 3


def select(names: Sequence[str]) -> list[str]:
    """Each name is a case, or the part of some before a dash. No names select all."""
    chosen = []
    for name in names:
        if not (found := [name] if name in CASES else [case for case in CASES if case.startswith(f"{name}-")]):
            raise InputError(f"unknown benchmark '{name}'. {suggest(name, CASES)}")
        chosen += found
    return list(dict.fromkeys(chosen or CASES))


def machine() -> dict[str, Any]:
    processor = platform.processor()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text("utf-8").split("model name")[1].partition("\n")[0].strip("\t: ")
    return {"processor": processor, "cores": usable_cores(), **environment()}


def _timed(action: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return action(), time.perf_counter() - started


def _best(estimator: Estimator, jobs: int, draws: float) -> tuple[Moments, float]:
    """The fastest of a few runs, since other work on the machine can only slow one down."""
    per_point = max(2, int(draws / len(estimator.at)))
    runs = [_timed(lambda: Sampler(0, jobs).moments("bench", estimator, per_point)) for _ in range(_REPEATS)]
    return min(runs, key=lambda run: run[1])


def measure(name: str, jobs: int, seconds: float) -> dict[str, Any]:
    """A step is the estimator's unit of work. A kernel that is in the cache is loaded rather than compiled."""
    _, first_setup = _timed(CASES[name])
    case, setup = _timed(CASES[name])
    estimator = case.estimator
    _, compiling = _timed(lambda: Sampler(0, 1).moments("first", estimator.select([0]), 1))
    chunk = float(np.clip(CHUNK_NANOSECONDS / estimator.cost.mean(), 1, CHUNK_SAMPLES))
    trial, trial_seconds = _best(estimator, 1, chunk)
    draws = chunk * max(2, round(trial.count[:, 0].sum() / chunk / trial_seconds * seconds / _REPEATS))
    (one, alone), (many, together) = _best(estimator, 1, draws), _best(estimator, jobs, jobs * draws)
    rate, steps = one.count[:, 0].sum() / alone, one.mean[:, -1].mean()
    row = {
        "name": name,
        "setup_seconds": setup,
        "compile_seconds": compiling + max(first_setup - setup, 0),
        "samples_per_second": rate * estimator.batch,
        "steps_per_second": rate * steps,
        "jobs": jobs,
        "parallel_samples_per_second": many.count[:, 0].sum() / together * estimator.batch,
        "parallel_steps_per_second": many.count[:, 0].sum() / together * steps,
        "chunk_seconds": chunk / rate,
    }
    if case.classical:
        row["classical_seconds"] = min(_timed(case.classical)[1] for _ in range(2))
        row["stderr_in_classical_time"] = one.deviation[0, 0] / np.sqrt(rate * row["classical_seconds"])
    return row
