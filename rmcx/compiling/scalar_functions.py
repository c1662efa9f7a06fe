"""The functions of expressions as kernels call them, on single numbers."""

import math
import re
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address, overload

from rmcx.arrays import Precision
from rmcx.compiling import single_math, vector_math
from rmcx.compiling.decorators import inline
from rmcx.expressions.elementary import FROM_NUMPY, ON_ARRAYS

_FOR_DOUBLES = "double (double, int"
_C_TYPE = types.float64(types.float64, types.intc)  # the second argument is Cython's own, and is ignored


@inline
def _where(condition: float, a: float, b: float) -> float:
    return a if condition != 0 else b


@cache
def _from_scipy(name: str) -> Any:
    """SciPy's compiled function. It is linked by name, since a kernel that held its address could not be cached."""
    from scipy.special import cython_special  # slow to import

    exported = cython_special.__pyx_capi__
    variants = [each for each in exported if re.fullmatch(rf"(__pyx_fuse_\d)?{name}", each)]
    (variant,) = (each for each in variants if _FOR_DOUBLES in repr(exported[each]))
    binding.add_symbol(f"rmcx_{name}", get_cython_function_address(cython_special.__name__, variant))
    compiled = types.ExternalFunction(f"rmcx_{name}", _C_TYPE)

    def function(x: float) -> float:
        return ON_ARRAYS[name](x)

    def implementation(x: float) -> float:
        return compiled(x, 0)

    implementation.__qualname__ += name  # Numba names machine code after it
    overload(function, strict=False)(lambda x: implementation)
    return function


_VECTORISED = {"where": _where, "sin": vector_math.sin, "cos": vector_math.cos, "exp": vector_math.exp}
_AT_HAND = {**FROM_NUMPY, "erf": math.erf, "erfc": math.erfc, "gamma": math.gamma, **_VECTORISED}
_IN_SINGLE = {"sin": single_math.sin, "cos": single_math.cos}  # the others are right in either precision


def on_numbers(names: Iterable[str], precision: Precision) -> dict[str, Any]:
    at_hand = _AT_HAND | _IN_SINGLE if precision is np.float32 else _AT_HAND
    return {name: at_hand.get(name) or _from_scipy(name) for name in names}
