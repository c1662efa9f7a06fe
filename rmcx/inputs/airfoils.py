"""Airfoil coordinates, as the public collections have them: a title, pairs x y, and often remarks at the end.

Selig's layout runs once around, from the trailing edge. Lednicer's first gives the numbers of points on the upper and
the lower side, and then each side from the leading edge.
"""

import re
from pathlib import Path

import numpy as np

from rmcx.arrays import Array
from rmcx.inputs.text import at_line, plain, read_text

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_PAIR = re.compile(rf"({_NUMBER})(?:\s*,\s+|\s+)({_NUMBER})")
_SPOILED_PAIR = re.compile(r"[-+]?[0-9]*\.[0-9]\S*(\s+[-+.(0-9]\S*)?|[-+]?[0-9]+\s+[-+]?[0-9.]\S*|-?(?i:nan|inf)\b.*")
_GRID_BOX = re.compile(rf"{_NUMBER}(\s+{_NUMBER}){{3,4}}")  # which the files of the solver MSES have below the title
_FEWEST_POINTS = 3


def read_pairs(path: Path) -> Array | None:
    """The one block of pairs in a file; None if there is none. Text within the block is an error."""
    numbered = enumerate(plain(read_text(path)).split("\n"), 1)
    lines = [(number, text) for number, line in numbered if (text := line.partition("#")[0].strip())]
    pairs = [_PAIR.fullmatch(text) for _, text in lines]
    rows = [index for index, pair in enumerate(pairs) if pair]
    if len(rows) < max(_FEWEST_POINTS, sum(bool(re.match(r"[-+.0-9]+\s+[-+.0-9]", text)) for _, text in lines) / 2):
        return None
    for index in range(max(rows[0] - 1, 0), min(rows[-1] + 2, len(lines))):
        number, text = lines[index]
        is_title = index == 0 and not re.search(r"\..*\s", text)
        is_beside = not rows[0] <= index <= rows[-1]
        is_remark = is_title or not (_SPOILED_PAIR.fullmatch(text) or re.fullmatch(r"[-+.0-9eE\s]+", text))
        if not (pairs[index] or (is_beside and (is_remark or (index < rows[0] and _GRID_BOX.fullmatch(text))))):
            raise at_line(path, number, f"expected two numbers x y, but found {text!r}. Correct or remove this line.")
    return np.array([pair.groups() for pair in pairs if pair], float)


def in_order(rows: Array) -> Array:
    """The points once around, if `rows` are in Lednicer's layout; or else `rows` themselves."""
    counts, points = rows[0], rows[1:]
    if (counts % 1).any() or counts.min() < 2 or counts.sum() != len(points):
        return rows
    upper, lower = np.split(points, [int(counts[0])])
    (front, back), chord = np.sort([upper[[0, -1], 0], lower[[0, -1], 0]], axis=0).T, np.ptp(points[:, 0])
    run_side_by_side = back[0] - front[1] > chord / 2
    return np.concatenate([upper[::-1], lower]) if run_side_by_side else rows
