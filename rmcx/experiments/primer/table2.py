"""Table 2 and Figure 9 give the walks' RMSE over the sites. Ours falls like 1/√n, while the primer's levels off, as a
bias of about 0.023 would make it.
"""

import numpy as np
from matplotlib.figure import Figure

from rmcx.experiments.common.base import Outcome
from rmcx.experiments.common.convergence import fit_order, rmse_over_repeats
from rmcx.experiments.primer.grid import GRID, OnGrid
from rmcx.problems.schema import Count, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.exhibits import Exhibit
from rmcx.reporting.tables import Tables, table
from rmcx.sampling.sampler import Sampler

_PAPER = {3: 0.187013, 5: 0.146881, 10: 0.105036, 20: 0.076647, 50: 0.051558, 100: 0.041524}
_PAPER |= {300: 0.030604, 400: 0.028538, 500: 0.028277, 1000: 0.025170}


class Parameters(OnGrid):
    walks: Several[Count]


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    n = np.array(sorted(p.walks))
    frequencies, exact = p.estimates(sampler, n.tolist())
    errors, deviation = rmse_over_repeats(n, frequencies - exact), np.sqrt(np.mean(exact * (1 - exact)))
    at_1000 = Measured(np.nan, np.nan, trusted=False)
    if 1000 in n:
        at_1000 = Measured(errors["rmse"][n == 1000][0], errors["stderr"][n == 1000][0])
    text = "At n = 1000 the RMSE is that of an unbiased walk, √(mean p(1 - p)/n)"
    claims = [
        Statement("order", "The RMSE is of order -0.5 in n").within(fit_order(errors), -0.5, 0.05),
        Statement("rmse-1000", text, _PAPER[1000], GRID).within(at_1000, deviation / np.sqrt(1000), 0.001),
    ]
    data = table(walks=n, rmse=errors["rmse"], stderr=errors["stderr"], unbiased=deviation / np.sqrt(n))
    return Outcome({"rmse": data | table(paper=[_PAPER.get(k, np.nan) for k in n])}, claims)


def exhibit(tables: Tables) -> Exhibit:
    data = tables["rmse"]
    columns = {"walks": data["walks"], "RMSE": data["rmse"], "RMSE, paper": data["paper"], "stderr": data["stderr"]}
    caption = "Table 2: the RMSE over the sites, beside that of an unbiased walk."
    return Exhibit(caption, columns | {"unbiased": data["unbiased"]}, {"RMSE": 4, "RMSE, paper": 6, "unbiased": 4})


def plot(tables: Tables) -> Figure:
    figure, (axes,) = style.panels(subplot_kw={"xscale": "log", "yscale": "log"})
    data = tables["rmse"]
    style.with_errors(axes, data["walks"], data["rmse"], data["stderr"], label="ours")
    axes.plot(data["walks"], data["paper"], "s", fillstyle="none", markersize=6, label="the primer's")
    axes.plot(
        data["walks"], data["unbiased"], "--", color=style.GREY, label=r"unbiased: $\sqrt{\overline{p(1 - p)}/n}$"
    )
    axes.set(xlabel="walks per site $n$", ylabel="RMSE over the sites")
    axes.legend()
    return figure
