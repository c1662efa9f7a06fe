"""How long a small problem takes once another of its kind was solved, in processor time."""

import time
from collections.abc import Callable
from typing import Any

from rmcx.problems.loading import load
from rmcx.sampling.sampler import Sampler

_REPEATS = 3
_PROBLEM = {"kind": "elliptic", "domain": {"box": [[0, 1], [0, 1]]}, "at": [[0.3, 0.4]], "samples": 10_000}

# The boundary's values, from a number that was never used before. An exponent counts as part of a formula.
LATENCIES: dict[str, Callable[[float], str]] = {
    "latency-number": lambda new: f"{new!r}*exp(x)*cos(y)",
    "latency-formula": lambda new: f"exp(x)*cos(y) + x^{new!r}",
}


def _seconds(name: str) -> float:
    new, started = 1 + time.time() % 1, time.process_time()
    load(_PROBLEM | {"boundary": LATENCIES[name](new)}).check().solve(Sampler(0, 1))
    return time.process_time() - started


def measure(name: str) -> dict[str, Any]:
    first, again = _seconds(name), min(_seconds(name) for _ in range(_REPEATS))
    return {"name": name, "compile_seconds": max(first - again, 0), "again_seconds": again}
