"""The functions of expressions as kernels call them, on single numbers."""

import math

from rmcx.compiling.jit import inline
from rmcx.expressions.elementary import FROM_NUMPY


@inline
def _where(condition: float, a: float, b: float) -> float:
    return a if condition != 0 else b


ON_NUMBERS = {**FROM_NUMPY, "where": _where, "erf": math.erf, "erfc": math.erfc, "gamma": math.gamma}
