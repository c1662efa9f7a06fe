"""A vectorised Python function beside the same formula, on one core."""

import time
from typing import Any

import numpy as np

from rmcx.problems.loading import load
from rmcx.sampling.sampler import Sampler

_REPEATS = 3
_PROBLEM = {"kind": "elliptic", "domain": {"box": [[0, 1], [0, 1]]}, "boundary": 0, "at": [[0.3, 0.4]]}
_SPHERES = _PROBLEM | {"method": "wos", "shell": 1e-4, "samples": 500_000}
_STEPS = _PROBLEM | {"method": "euler", "step": 1e-3, "samples": 50_000, "f": 1}

# The problem, the key, its formula, and its function.
CALLBACKS: dict[str, tuple[dict[str, Any], str, Any, Any]] = {
    "callback-boundary": (_SPHERES, "boundary", "exp(x)*cos(y)", lambda x, y: np.exp(x) * np.cos(y)),
    "callback-source": (_SPHERES, "f", "exp(x)*y + 1", lambda x, y: np.exp(x) * y + 1),
    "callback-sine": (_SPHERES, "f", "sin(3*x)*sin(2*y)", lambda x, y: np.sin(3 * x) * np.sin(2 * y)),
    "callback-drift": (_STEPS, "drift", ["1 + y", "x*y"], [lambda x, y: 1 + y, lambda x, y: x * y]),
}


def _seconds(keys: dict[str, Any]) -> float:
    started = time.perf_counter()
    load(keys).check().solve(Sampler(0, 1))
    return time.perf_counter() - started


def measure(name: str) -> dict[str, Any]:
    problem, key, *forms = CALLBACKS[name]
    formula, function = np.min([[_seconds(problem | {key: form}) for form in forms] for _ in range(_REPEATS)], axis=0)
    return {"name": name, "formula_seconds": formula, "function_seconds": function}
