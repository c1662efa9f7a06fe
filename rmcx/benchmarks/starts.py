"""How long a user waits for `rmcx solve` on a small problem, from an empty cache and from a filled one."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from rmcx.shipped import CONFIGS

Keys = dict[str, Any]

_REPEATS = 3  # with a filled cache, of which the fastest counts
_BOX = {"box": [[0, 2], [0, 2]]}
_SMALL = {"kind": "elliptic", "domain": _BOX, "boundary": "x^2 - y^2", "at": [[0.5, 0.5]], "samples": 10_000}
_SQUARE = _SMALL | {"boundary": "4 * max(abs(x - 1) - 1/2, 0)^2", "at": [[1, 1]], "method": "wos"}
PLATE: Keys = {
    "kind": "elliptic",
    "domain": {"box": [[0, 0.6], [0, 1]]},
    "diffusion": 52,
    "boundary": [{"part": "bottom", "value": 100}, {"part": "left", "flux": 0}, {"transfer": 750, "ambient": 0}],
    "at": [[0.6, 0.2]],
    "tol": 0.2,
}
_FRAME = {"polygon": [[0, 0], [3, 0], [3, 2], [0, 2]], "holes": [[[1, 1], [2, 1], [1.5, 1.5]]]}
_UNLIKE = [
    _SMALL,
    _SMALL | {"domain": {"ball": {"center": [0, 0, 0], "radius": 1}}, "at": [[0.2, 0.1, 0.3]]},
    _SMALL | {"domain": _FRAME},
    _SMALL | {"domain": {"mesh": str(CONFIGS / "problems" / "octahedron.obj")}, "at": [[0.1, 0.1, 0.1]]},
    _SMALL | {"domain": {"difference": [_BOX, {"ball": {"center": [1.3, 1.3], "radius": 0.4}}]}},
    _SMALL | {"boundary": [{"part": "left", "value": 1}, {"transfer": 2, "ambient": 0}]},
    _SMALL | {"drift": ["1 + y", "x"]},
    _SMALL | {"kind": "parabolic", "boundary": 0, "initial": "x*y", "times": [0.1]},
]

# Each is a series of problems that share a cache.
STARTS: dict[str, list[Keys]] = {"start-square": [_SQUARE], "start-plate": [PLATE], "start-eight": _UNLIKE}


def _seconds(files: list[Path], cache: Path, jobs: int) -> float:
    environment, started = os.environ | {"RMCX_CACHE_DIR": str(cache)}, time.perf_counter()
    for file in files:
        command = [sys.executable, "-m", "rmcx", "solve", str(file), "--jobs", str(jobs)]
        subprocess.run(command, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def measure(name: str, jobs: int) -> dict[str, Any]:
    """The user's own cache is left alone."""
    with tempfile.TemporaryDirectory(prefix="rmcx-") as folder:
        files, cache = [Path(folder, f"{i}.yaml") for i in range(len(STARTS[name]))], Path(folder, "cache")
        for file, keys in zip(files, STARTS[name], strict=True):
            file.write_text(json.dumps(keys), "utf-8")
        cold = _seconds(files, cache, jobs)
        warm = min(_seconds(files, cache, jobs) for _ in range(_REPEATS))
    return {"name": name, "compile_seconds": max(cold - warm, 0), "cold_seconds": cold, "warm_seconds": warm}
