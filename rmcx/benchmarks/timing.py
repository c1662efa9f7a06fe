"""Times a case on the path that all sampling takes, with set-up and compilation kept apart."""

import platform
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rmcx.arrays import Values
from rmcx.benchmarks import callbacks, contests, latency, starts
from rmcx.benchmarks.cases import CASES
from rmcx.benchmarks.solves import SOLVES
from rmcx.errors import InputError, suggest
from rmcx.problems.loading import load
from rmcx.problems.solutions import Solution
from rmcx.runs.folders import environment
from rmcx.sampling.chunks import CHUNK_NANOSECONDS, CHUNK_SAMPLES
from rmcx.sampling.sampler import Sampler
from rmcx.sampling.workers import usable_cores
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator

_REPEATS = 3
_PILOT_WALKS = 100_000  # with fewer, the set-up and the pilots would take most of the time
_LONG_ENOUGH = 0.7  # of the seconds asked for
_NOT_REPEATED = 30  # seconds: beside so long a solve, compiling hardly counts
_SIZINGS = 2  # runs, each scaled up from the last


def select(names: Sequence[str]) -> list[str]:
    """Each name is a case, or the part of some before a dash. No names select all."""
    chosen, known = [], [*CASES, *SOLVES, *starts.STARTS, *latency.LATENCIES, *callbacks.CALLBACKS, *contests.CONTESTS]
    for name in names:
        if not (found := [name] if name in known else [case for case in known if case.startswith(f"{name}-")]):
            raise InputError(f"unknown benchmark '{name}'. {suggest(name, known)}")
        chosen += found
    return list(dict.fromkeys(chosen or known))


def lacking_rivals(chosen: Sequence[str]) -> list[str]:
    return [name for name in chosen if name in contests.CONTESTS and not contests.is_installed(name)]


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


class _Counting(Sampler):
    """Adds up the walks and their steps, those of pilots too."""

    walks = steps = 0.0

    def moments(self, task: str, estimator: Estimator, samples: Values) -> Moments:
        moments = super().moments(task, estimator, samples)
        self.walks += moments.count[:, -1].sum() * estimator.batch
        self.steps += moments.count[:, -1] @ moments.mean[:, -1]
        return moments


def _measure_solve(name: str, jobs: int, seconds: float) -> dict[str, Any]:
    """The efficiency is 1/(stderr² · seconds) on one core, with the set-up and all pilots in those seconds."""
    keys = SOLVES[name]()
    has_goal = bool(keys.get("tol") or keys.get("rtol"))

    def solved(samples: float, threads: int) -> tuple[Solution, _Counting, float, float]:
        checked, setup = _timed(load(keys if has_goal else keys | {"samples": int(samples)}).check)
        sampler = _Counting(0, threads)
        solution, sampling = _timed(lambda: checked.solve(sampler))
        return solution, sampler, setup, sampling

    samples = keys.get("samples") or _PILOT_WALKS
    (solution, one, setup, alone), first = _timed(lambda: solved(samples, 1))
    if first < _NOT_REPEATED:
        solution, one, setup, alone = solved(samples, 1)
    compiling = max(first - setup - alone, 0)
    for _ in range(0 if has_goal else _SIZINGS):
        if alone < _LONG_ENOUGH * seconds:
            samples *= seconds / alone
            solution, one, setup, alone = solved(samples, 1)
    _, many, _, together = solved(jobs * samples, jobs)
    result, table = [*solution.results, *solution.totals.values()][0], solution.tables["solution"]
    row = {
        "name": name,
        "setup_seconds": setup,
        "compile_seconds": compiling,
        "samples_per_second": one.walks / alone,
        "steps_per_second": one.steps / alone,
        "jobs": jobs,
        "parallel_samples_per_second": many.walks / together,
        "parallel_steps_per_second": many.steps / together,
        "seconds": setup + alone,
    }
    if len(table["estimate"]) > 1:
        return row | {"samples": int(samples), "rmse": float(np.sqrt(np.mean(table["error"] ** 2)))}
    row |= {} if has_goal else {"efficiency": 1 / (result.stderr**2 * (setup + alone))}
    return row | {key: getattr(result, key) for key in ("samples", "stderr", "half_width", "bias", "error")}


def measure(name: str, jobs: int, seconds: float) -> dict[str, Any]:
    """A step is the estimator's unit of work. A kernel that is in the cache is loaded rather than compiled."""
    if name in contests.CONTESTS:
        return contests.measure(name)
    if name in starts.STARTS:
        return starts.measure(name, jobs)
    if name in callbacks.CALLBACKS:
        return callbacks.measure(name)
    if name in latency.LATENCIES:
        return latency.measure(name)
    if name in SOLVES:
        return _measure_solve(name, jobs, seconds)
    _, first_setup = _timed(CASES[name])
    case, setup = _timed(CASES[name])
    estimator = case.estimator
    _, compiling = _timed(lambda: Sampler(0, 1).moments("first", estimator.select([0]), 1))
    chunk = float(np.clip(CHUNK_NANOSECONDS / estimator.cost.mean(), 1, CHUNK_SAMPLES))
    pilot, pilot_seconds = _best(estimator, 1, chunk)
    draws = chunk * max(2, round(pilot.count[:, 0].sum() / chunk / pilot_seconds * seconds / _REPEATS))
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
