"""Figure 6 shows the norm of the level differences against the shell ε. It decays like √ε, faster than the cube root
that the paper proves.
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.experiments.common.at_point import AtPoint
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.common.convergence import fit_power
from rmcx.planning.multilevel import Levels
from rmcx.problems.schema import Positive, Real, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, table
from rmcx.sampling.sampler import Sampler


class Parameters(AtPoint):
    ratio: Annotated[Real, Field(gt=1)]
    coarsest: Positive
    levels: Annotated[Repeats, Field(le=30)]
    samples: Repeats
    repeats: Repeats


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    shells = p.coarsest / p.ratio ** np.arange(p.levels + 1.0)
    levels = Levels.warmed_up(sampler, p.walk(p.repeats), list(shells), p.samples)
    differences = levels.differences[1:]
    squares = differences.mean**2 + differences.spread**2
    norm = np.sqrt(squares.mean(axis=1))
    stderr = squares.std(axis=1, ddof=1) / np.sqrt(p.repeats) / np.where(norm > 0, 2 * norm, 1)
    rate = fit_power(shells[1:], norm, stderr, trusted=p.repeats * p.samples * shells[-1] >= 30 * shells[0])
    text = "The norm of the level differences is of order 0.5 in ε"
    rests_on = ("problem", "at", "coarsest", "levels", "ratio")
    value = Measured(levels.value.mean(), np.linalg.norm(levels.stderr) / p.repeats, p.samples >= 1000)
    works = levels.works[1:]
    logarithms = np.log1p(p.posed()[0].domain.size / shells[1:])
    growth = fit_power(logarithms, works.mean(axis=1), works.std(axis=1, ddof=1) / np.sqrt(p.repeats))
    claims = [
        Statement("variance-rate", text, 0.5, rests_on).within(rate, 0.5, 0.05),
        Statement("proved-rate", "That order is at least the 1/3 that is proved", 1 / 3, rests_on).at_least(
            rate, 1 / 3
        ),
        Statement("steps-growth", "The steps grow at most like the square of ln(1/ε)", 2, rests_on).at_most(growth, 2),
        Statement("value", "The levels add up to the solution").equals(value, p.series_value(), bias=shells[-1]),
    ]
    return Outcome({"levels": table(shell=shells[1:], norm=norm, stderr=stderr)}, claims)


def plot(tables: Tables) -> Figure:
    figure, (axes,) = style.panels(subplot_kw={"xscale": "log", "yscale": "log"})
    shell, norm = tables["levels"]["shell"], tables["levels"]["norm"]
    style.with_errors(axes, shell, norm, tables["levels"]["stderr"], label="measured")
    style.reference_slopes(axes, shell, (shell[0], norm[0]), [0.5], r"\varepsilon")
    axes.plot(
        shell,
        norm[0] * (shell / shell[0]) ** (1 / 3),
        color=style.VERMILION,
        label=r"the bound, $\propto \varepsilon^{1/3}$",
    )
    axes.set(
        xlabel=r"shell $\varepsilon_\ell$", ylabel=r"$\|Y_{\varepsilon_\ell} - Y_{\varepsilon_{\ell - 1}}\|_{L^2}$"
    )
    axes.legend()
    return figure
