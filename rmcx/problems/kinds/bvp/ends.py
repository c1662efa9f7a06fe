"""The two ends of a boundary value problem, as entries of an elliptic problem's `boundary`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rmcx.errors import InputError, under
from rmcx.expressions.scopes import Scope
from rmcx.problems import values
from rmcx.problems.schema import Model

End = dict[str, float]  # a value; or else a flux, a transfer and an ambient

_FORMS = "a number, {slope: s}, or {flux: q, transfer: k, ambient: a}"


class _End(Model):
    value: Any = None
    slope: Any = None
    flux: Any = None
    transfer: Any = None
    ambient: Any = None


def _end(scope: Scope, written: Any, t: float, outward: int) -> End:
    if not isinstance(written, Mapping):
        return {"value": scope.number(written)}
    end = {key: float(scope.function(key, given, "t")(t)) for key, given in _End(**written).settings().items()}
    if not end or (len(end) > 1 and end.keys() & {"value", "slope"}):
        raise InputError(f"expected {_FORMS}.")
    if "ambient" in end and "transfer" not in end:
        raise InputError("has no effect without a transfer. Add one, or give the value alone.", ("ambient",))
    if end.get("transfer", 0) < 0:
        problem = f"is {end['transfer']:g}, but must be 0 or more."
        raise InputError(f"{problem} A positive one draws y towards ambient, at either end.", ("transfer",))
    return {"flux": outward * end["slope"]} if "slope" in end else end


def read_ends(scope: Scope, written: Any, interval: tuple[float, float]) -> tuple[End, End]:
    if isinstance(written, Path) or not (values.is_list(written) and any(isinstance(end, Mapping) for end in written)):
        written = values.vector(scope, written, 2).tolist()
    if len(written) != 2:
        raise InputError(f"expected two ends, each {_FORMS}.")
    with under(0):
        left = _end(scope, written[0], interval[0], -1)
    with under(1):
        return left, _end(scope, written[1], interval[1], 1)
