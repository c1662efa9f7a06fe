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
    "fig1": Size(5),
    "fig7": Size(4),
    "fig8": Size(15),
    "rrmc-order": Size(5),
    "poisson-forms": Size(10),
    "fig9": Size(4),
    "heat": Size(15, (FEWER_SAMPLES,), 20),
    "fig10": Size(5),
    "mlwos-fig6": Size(3),
    "mlwos-fig7": Size(35, (FEWER_SAMPLES, COST_MODEL)),
    "mlwos-fig8": Size(12, (FEWER_SAMPLES, COST_MODEL)),
    "iterpdd-fig1": Size(12, (FEWER_SAMPLES,), 25),
    "iterpdd-fig3": Size(3),
    "iterpdd-table2": Size(15, (COST_MODEL,)),
    "iterpdd-fig4": Size(15, (FEWER_SAMPLES, COST_MODEL)),
    "iterpdd-table3": Size(49, (COST_MODEL,)),
    "lecture-variance": Size(3, (FEWER_SAMPLES,), 9),
    "lecture-heat": Size(5),
    "lecture-laplace": Size(7, (FEWER_SAMPLES,), 12),
    "lecture-convection": Size(3),
    "lecture-burgers": Size(4),
    "primer-table2": Size(3),
    "classics-nafems-t4": Size(23, (FEWER_SAMPLES,), 28),
    "classics-motz": Size(6, (FEWER_SAMPLES,), 25),
    "classics-capacitance": Size(8, (FEWER_SAMPLES,), 24),
    "classics-semilinear": Size(14),
    "classics-sorted-walks": Size(11),
}


def size_of(experiment: str) -> Size:
    return _SIZES.get(experiment, Size())
