"""What the parts of `bridged_steps` share about the step that all walkers are taking."""

from typing import NamedTuple

from rmcx.arrays import Rows

SAME_SIDE = 0.5  # a cosine: if the normals at the two ends of a step agree so well, they belong to one side

# The rows of `Step.numbers`.
(
    WANTED,  # the length in time that suits the walker
    STOP,  # the time beyond which it must not go: the next event, or the end
    LAG_TIME,  # what the trapezoidal rule adds to the time, and to the logarithm of the weight
    LAG_GROWTH,
    NORM,  # of σ
    H,  # the length in time that it takes, and its root
    ROOT,
    END_TIME,
    GROWN,  # the logarithm of its factor on the weight
    SQUARE,  # its squared length in space
    OLD_WEIGHT,  # at its start, as are the next two
    OLD_SOURCE,  # Y f
    OLD_CLEARANCE,
    SHARE,  # of its time, that passes before the walker leaves the domain
    ROWS,
) = range(15)


class Step(NamedTuple):
    """Blocks of rows, with a lane per walker."""

    numbers: Rows
    coefficients: Rows  # f, c, b and D, at its start
    sigma: Rows
    start: Rows  # the position and the time
    lag: Rows  # what the trapezoidal rule adds to the position


class StepLimits(NamedTuple):
    """Steps are shorter in proportion where the drift, |c| or the diffusion exceed these, or within `graded` of a
    junction. The `longest` step is the first that the bias controller tries. Steps are also shorter in proportion
    where less time than `between_events` lies between two.
    """

    speed: float
    decay: float
    diffusion: float
    graded: float
    longest: float
    between_events: float
