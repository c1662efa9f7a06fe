"""Objects on their way to a cluster's workers. Their large arrays travel apart, and each worker keeps its copies."""

import hashlib
import pickle
import time
from dataclasses import dataclass
from typing import Any

import cloudpickle

_LARGE = 1 << 16  # bytes
_KEPT_SECONDS = 900

_arrays: dict[str, bytearray] = {}  # on a worker, by the hash of their content
_last_used: dict[str, float] = {}


@dataclass(frozen=True)
class Parcel:
    pickled: bytes
    names: list[str]


def pack(value: Any, arrays: dict[str, memoryview]) -> Parcel:
    """The large arrays of `value` are added to `arrays`."""
    names = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if (content := buffer.raw()).nbytes < _LARGE:
            return True
        names.append(hashlib.sha256(content).hexdigest())
        arrays[names[-1]] = content
        return False

    return Parcel(cloudpickle.dumps(value, protocol=5, buffer_callback=stays_inside), names)


def lacking(names: list[str]) -> list[str]:
    _last_used.update(dict.fromkeys(names, time.monotonic()))
    return [name for name in names if name not in _arrays]


def store(arrays: dict[str, bytes]) -> None:
    """Also forgets what has long been unused, such as the inputs of a client that was killed."""
    for name, used in list(_last_used.items()):
        if time.monotonic() - used > _KEPT_SECONDS:
            _arrays.pop(name, None)
            _last_used.pop(name, None)
    _arrays.update({name: bytearray(content) for name, content in arrays.items()})


def work(message: bytes) -> list[Any] | None:
    """The results for a parcel (function, shared) and a parcel of items, or None if an array has yet to arrive."""
    parcels = pickle.loads(message)
    if any(lacking(parcel.names) for parcel in parcels):
        return None
    (function, shared), items = (pickle.loads(p.pickled, buffers=[_arrays[name] for name in p.names]) for p in parcels)
    return [function(shared, item) for item in items]
