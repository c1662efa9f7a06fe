"""How many chords follow an arc."""

import numpy as np

SAGITTA = 1e-6  # of an arc's radius, or of its length if that is less: how far a chord may lie from it
MOST_CHORDS = 3_000_000  # of one file


def chords_for(angle: float, share: float = SAGITTA) -> tuple[int, float]:
    """Their number, and their sagitta at the radius 1."""
    count = int(np.ceil(abs(angle) / np.sqrt(8 * share * min(1.0, abs(angle)))))
    return count, (angle / count) ** 2 / 8
