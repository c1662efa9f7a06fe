"""Figure 6 shows the probability that a random walk leaves the grid through the exit set. It comes from a sparse solve
of the mean value equations.
"""

import numpy as np
from matplotlib.figure import Figure

from rmcx.estimators.elliptic.lattice_walk import exact_means
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.primer.grid import GRID, OnGrid
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, table
from rmcx.sampling.sampler import Sampler

Parameters = OnGrid


def compute(p: OnGrid, sampler: Sampler) -> Outcome:
    r = exact_means(p.exits())
    residual = np.abs(r[:-2, 1:-1] + r[2:, 1:-1] + r[1:-1, :-2] + r[1:-1, 2:] - 4 * r[1:-1, 1:-1]).max()
    square = p.width == p.height
    asymmetry = Measured(np.abs(r - r[::-1, ::-1].T).max() if square else np.nan, trusted=square)
    claims = [
        Statement("residual", "Each probability is the mean of its four neighbours").at_most(Measured(residual), 1e-12),
        Statement(
            "symmetry", "They are symmetric about the diagonal through the exit set's corner", None, GRID
        ).at_most(asymmetry, 1e-12),
        Statement("complement", "With those of the rest of the rim, they add up to 1: the largest gap").at_most(
            Measured(np.abs(r + exact_means(1 - p.exits()) - 1).max()), 1e-12
        ),
    ]
    x, y = np.indices(r.shape)
    return Outcome({"probabilities": table(x=x, y=y, probability=r)}, claims)


def plot(tables: Tables) -> Figure:
    figure, (axes,) = style.panels(size=(5.8, 4.8))
    data = tables["probabilities"]
    style.field(axes, data["x"], data["y"], data["probability"], "$r(x, y)$")
    style.plane(axes, "The probability of leaving through the exit set")
    return figure
