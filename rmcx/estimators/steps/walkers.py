"""What the parts of `bridged_steps` share: the rows of a walker, and the arguments of the walk."""

from typing import Any, NamedTuple

from rmcx.compiling import lane_noise
from rmcx.estimators.elliptic.reflecting.endings import Limits
from rmcx.geometry.facets import Point

SAME_SIDE = 0.5  # a cosine: if the normals at the two ends of a step agree so well, they belong to one side


class Table(NamedTuple):
    """The rows after the position. Those that begin with OLD are from the start of the last step."""

    TIME: int
    NOMINAL: int  # h
    LEFT: int  # the time until the walk ends by itself
    WANTED: int  # the length of the next step, if the time allows it
    OWN: int  # the length of the last step
    Y: int
    Z: int
    STEPS: int  # counts down from the limit
    SLIPS: int
    CLEARANCE: int
    MARGIN: int  # positive, unless the walker needs a closer look before its next step
    NORM: int  # of σ
    LENGTH: int  # of the last step, squared
    GROWN: int  # the logarithm of its factor on Y
    LAG_TIME: int
    LAG_GROWTH: int
    EXPONENTIAL: int
    OLD_TIME: int
    OLD_CLEARANCE: int
    OLD_Y: int
    OLD_SOURCE: int  # Y f
    OLD_C: int
    OLD_D: int
    VALUE: int  # two rows, for what a formula has just given
    OLD: int  # d rows, as for each of the next
    LAG: int  # the last drift, and then what it lacked
    NOISE: int  # the last step's σ √h · normal
    NORMAL: int
    CONTROLS: int
    F: int
    C: int
    B: int
    SIGMA: int
    END: int

    @classmethod
    def of(cls, d: int, entries: int, controls: int) -> "Table":
        sizes = {"VALUE": 2, "OLD": d, "LAG": d, "NOISE": d, "NORMAL": lane_noise.rows_for(d), "B": d, "SIGMA": entries}
        sizes["CONTROLS"], rows = controls, [d]
        for name in cls._fields[:-1]:
            rows.append(rows[-1] + sizes.get(name, 1))
        return cls(*rows)

    @property
    def kept(self) -> list[int]:
        """Those that a step needs, or leaves as they are."""
        lags = self.LAG_TIME, self.LAG_GROWTH, self.OLD_D, *range(self.LAG, self.NOISE)
        return [*range(self.MARGIN), self.NORM, *lags, *range(self.CONTROLS, self.END)]


class Pace(NamedTuple):
    """Steps are shorter in proportion where the drift, |c| or the diffusion exceed these, or within `graded` of a
    junction. The `longest` step is the first that the bias controller tries.
    """

    speed: float
    decay: float
    diffusion: float
    graded: float
    longest: float


class Given(NamedTuple):
    """Time runs in the `direction` 1 or -1, until `end`. The controls scale the position by `middle` and `unit`, and
    the time by `duration`.
    """

    shape: Any
    geo: Any
    end: float
    direction: float
    pace: Pace
    limits: Limits
    middle: Point
    unit: float
    duration: float
