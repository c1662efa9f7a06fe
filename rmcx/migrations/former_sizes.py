"""Values that a release shipped, and that the configs no longer have. A run that was begun with them ends with them."""

from collections.abc import Callable
from typing import Any

_SEVEN_SHELLS = [1e-2, 3e-3, 1e-3, 4e-4, 1.5e-4, 4e-5, 1e-5]
_SIX_SHELLS = [1e-2, 2.5e-3, 6e-4, 1.5e-4, 4e-5, 1e-5]

# Each experiment's sets, the latest first. A set has what differs from the config as it is now.
FORMER_SIZES: dict[str, list[dict[str, Any]]] = {
    "heat": [{"cost_samples": 2000}],
    "mlwos-fig7": [
        {"shells": _SIX_SHELLS, "repeats": 40, "gain_samples": 1e7},
        {"shells": _SEVEN_SHELLS, "gain_samples": 1e7},
    ],
    "mlwos-fig8": [
        {"gain_samples": 1e7},
        {"shells": _SEVEN_SHELLS, "repeats": 60, "budget": 5e8, "gain_samples": 1e7},
    ],
    "iterpdd-fig1": [{"tolerance": 0.04}],
    "iterpdd-fig4": [{"budget": 1e8}, {"budget": 2e8, "samples": 2000}],
    "lecture-variance": [{"repeats": 2000}],
    "lecture-laplace": [{"value_samples": 4e6}],
    "classics-nafems-t4": [{"grid_samples": 2000}],
    "classics-motz": [{"tol": 0.7}],
    "classics-capacitance": [{"samples": {"high": 2**20, "count": 5}, "grid_samples": 8000}],
}


def sizes_as_begun(experiment: str, is_begun: Callable[[dict[str, Any]], bool]) -> dict[str, Any]:
    """The latest set with which a run `is_begun`. It is empty for today's sizes, and if there is no such run."""
    former = FORMER_SIZES.get(experiment, [])
    if not former or is_begun({}):
        return {}
    return next(filter(is_begun, former), {})
