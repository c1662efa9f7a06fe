"""Values that a release shipped, and that the configs no longer have. A run that was begun with them ends with them."""

from typing import Any

_SHELLS = [1e-2, 3e-3, 1e-3, 4e-4, 1.5e-4, 4e-5, 1e-5]

FORMER_SIZES: dict[str, dict[str, Any]] = {
    "mlwos-fig7": {"shells": _SHELLS, "repeats": 60},
    "mlwos-fig8": {"shells": _SHELLS, "repeats": 60, "budget": 5e8},
    "iterpdd-fig4": {"budget": 2e8, "samples": 2000},
}
