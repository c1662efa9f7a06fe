"""How long each shipped experiment takes, and what its default lacks of the full size. It imports nothing heavy.

The times order a group, weigh its progress, and tell the user of `--full` what to expect.
"""

from typing import NamedTuple

FEWER_SAMPLES, COST_MODEL = "fewer samples", "a cost model"


class Size(NamedTuple):
    """Processor seconds on the machine of `docs/performance.md`, with the figure and some compiling.

    `full_seconds` is left out if it is the same, or if the experiment's `expected_seconds` times a pilot run instead.
    """

    seconds: float = 2.0
    smaller_by: tuple[str, ...] = ()
    full_seconds: float | None = None


_SIZES = {
    "fig1": Size(7),
    "fig7": Size(8),
    "fig8": Size(25),
    "rrmc-order": Size(7),
    "poisson-forms": Size(12),
    "fig9": Size(5),
    "heat": Size(16, (FEWER_SAMPLES,), 20),
    "fig10": Size(8),
    "mlwos-fig6": Size(5),
    "mlwos-fig7": Size(78, (FEWER_SAMPLES, COST_MODEL)),
    "mlwos-fig8": Size(30, (FEWER_SAMPLES, COST_MODEL)),
    "iterpdd-fig1": Size(29, (FEWER_SAMPLES,), 50),
    "iterpdd-fig3": Size(8),
    "iterpdd-table2": Size(47, (COST_MODEL,)),
    "iterpdd-fig4": Size(91, (FEWER_SAMPLES, COST_MODEL)),
    "iterpdd-table3": Size(125, (COST_MODEL,)),
    "lecture-variance": Size(4, (FEWER_SAMPLES,), 9),
    "lecture-heat": Size(9),
    "lecture-laplace": Size(4, (FEWER_SAMPLES,), 7),
    "lecture-convection": Size(4),
    "lecture-burgers": Size(9),
    "primer-table2": Size(4),
    "classics-nafems-t4": Size(18, (FEWER_SAMPLES,), 28),
    "classics-motz": Size(7, (FEWER_SAMPLES,), 25),
    "classics-capacitance": Size(45, (FEWER_SAMPLES,), 46),
    "classics-semilinear": Size(21),
    "classics-sorted-walks": Size(12),
}


def size_of(experiment: str) -> Size:
    return _SIZES.get(experiment, Size())
