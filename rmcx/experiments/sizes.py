"""How long each shipped experiment takes, and what its default lacks of the full size. It imports nothing heavy.

The times order a group, weigh its progress, and tell the user of `--full` what to expect.
"""

from typing import NamedTuple

FEWER_SAMPLES, COST_MODEL = "fewer samples", "a cost model"


class Size(NamedTuple):
    """Processor seconds on the machine of `docs/performance.md`, with the figure and without compiling.

    `full_seconds` is left out if it is the same, or if the experiment's `expected_seconds` times a pilot run instead.
    """

    seconds: float = 2.0
    smaller_by: tuple[str, ...] = ()
    full_seconds: float | None = None


_SIZES = {
    "fig1": Size(6),
    "fig7": Size(6),
    "fig8": Size(30),
    "rrmc-order": Size(6),
    "poisson-forms": Size(9),
    "fig9": Size(4),
    "heat": Size(10, (FEWER_SAMPLES,), 13),
    "fig10": Size(10),
    "mlwos-fig6": Size(5),
    "mlwos-fig7": Size(50, (FEWER_SAMPLES, COST_MODEL)),
    "mlwos-fig8": Size(30, (FEWER_SAMPLES, COST_MODEL)),
    "iterpdd-fig1": Size(30, (FEWER_SAMPLES,), 50),
    "iterpdd-fig3": Size(6),
    "iterpdd-table2": Size(40, (COST_MODEL,)),
    "iterpdd-fig4": Size(60, (FEWER_SAMPLES, COST_MODEL)),
    "iterpdd-table3": Size(110, (COST_MODEL,)),
    "lecture-variance": Size(3, (FEWER_SAMPLES,), 5),
    "lecture-heat": Size(7),
    "lecture-laplace": Size(3, (FEWER_SAMPLES,), 5),
    "lecture-convection": Size(5),
    "lecture-burgers": Size(7),
    "primer-table2": Size(4),
    "classics-nafems-t4": Size(12, (FEWER_SAMPLES,), 16),
    "classics-motz": Size(7, (FEWER_SAMPLES,), 9),
    "classics-capacitance": Size(30, (FEWER_SAMPLES,), 40),
    "classics-semilinear": Size(12),
    "classics-sorted-walks": Size(11),
}


def size_of(experiment: str) -> Size:
    return _SIZES.get(experiment, Size())
