"""The functions that expressions may call."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rmcx.arrays import Values

_UFUNCS = "sin cos tan sinh cosh tanh exp expm1 log log1p log2 log10 sqrt cbrt abs sign floor ceil hypot mod"
_INVERSES = "sin cos tan sinh cosh tanh tan2"
FROM_NUMPY: dict[str, Any] = {
    **{name: getattr(np, name) for name in _UFUNCS.split()},
    **{prefix + name: getattr(np, "arc" + name) for name in _INVERSES.split() for prefix in ("a", "arc")},
    "ln": np.log,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
}


def _special(name: str) -> Callable[[Values], Values]:
    def function(x: Values) -> Values:
        from scipy import special  # slow to import, and seldom needed

        return getattr(special, name)(x)

    return function


SPECIAL = ("erf", "erfc", "gamma", "erfinv", "j0", "j1", "i0", "k0")
ON_ARRAYS = {**FROM_NUMPY, "where": np.where, **{name: _special(name) for name in SPECIAL}}
ARITY = {name: 3 if name == "where" else getattr(function, "nin", 1) for name, function in ON_ARRAYS.items()}
