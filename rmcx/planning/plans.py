"""A plan: all that pilot runs have decided about a run. It is plain data, which a checkpoint stores."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.statistics.estimates import Target


def as_range(values: Values, style: str = ".2g") -> str:
    low, high = format(np.min(values), style), format(np.max(values), style)
    return low if low == high else f"{low} to {high}"


@dataclass(frozen=True)
class Resolution:
    """The `value` of a shell, a step, a radius or a spacing. Each array has an entry per point, or one for all.

    `bias` bounds the bias there, and was to be a share of the half-width `goal`. It `is_stuck` where the smallest value
    left it too large.

    With a `ratio`, the run measures the bias itself, by a second walk at that multiple of the value. `bias` is then
    what to expect, and `least_bias` the least that counts. The run may ask for a finer value, down to `smallest`.
    """

    parameter: str
    order: float
    value: Array
    bias: Array
    is_stuck: Values = False
    goal: Values = 0.0
    ratio: float = 0.0
    is_extrapolated: bool = False
    least_bias: Values = 0.0
    smallest: Values = np.inf

    def __str__(self) -> str:
        return f"the {self.parameter} {as_range(self.value)}"


@dataclass(frozen=True)
class Batch:
    """The draws for some `points`, from the family that `sampling` names.

    Each row of the family has `counts` draws of its size, of which `larger` have one walk more. A tolerance is
    `expected` to take so many in all, unless the batch `falls_short` of it. A row is a point; or for shared walks, the
    points with one of the `centres`.
    """

    sampling: str
    points: Array
    sizes: Array
    counts: Array
    expected: Array
    larger: Values = 0
    centres: Array | None = None
    falls_short: bool = False


@dataclass(frozen=True)
class Plan:
    """`settings` are the method's own, and `controls` the coefficients of its control variates, perhaps in a row per
    point. A plan that revises another may be for only some `points`.
    """

    method: str
    reason: str
    target: Target
    settings: dict[str, Any] = field(default_factory=dict)
    controls: Array | None = None
    resolutions: tuple[Resolution, ...] = ()
    batches: tuple[Batch, ...] = ()
    points: Array | None = None

    @property
    def measured_by_run(self) -> Resolution | None:
        """The resolution whose bias the run measures by pairs of walks. Only the last can be that."""
        return self.resolutions[-1] if self.resolutions and self.resolutions[-1].ratio else None

    def with_last(self, resolution: Resolution) -> "Plan":
        return replace(self, resolutions=(*self.resolutions[:-1], resolution))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Plan":
        """The inverse of `dataclasses.asdict`."""
        parts: dict[str, Any] = {
            "target": Target(**data["target"]),
            "resolutions": tuple(Resolution(**each) for each in data["resolutions"]),
            "batches": tuple(Batch(**each) for each in data["batches"]),
        }
        return cls(**data | parts)
