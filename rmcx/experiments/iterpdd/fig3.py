"""Figure 3 shows the exact solution, and the function w̄ by which the signs of the nodal biases spread into the
subdomains. Its extremes lie on the cuts, where the interpolation overshoots; the domain is our own.
"""

import numpy as np
from matplotlib.figure import Figure

from rmcx.experiments.common.base import Outcome
from rmcx.experiments.iterpdd.setting import SETTING, Decomposed, constants_table, say_whose_domain
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, select, table, where
from rmcx.sampling.sampler import Sampler

Parameters = Decomposed


def compute(p: Decomposed, sampler: Sampler) -> Outcome:
    solver = p.solver(sampler)
    assembly, signs, points = solver.assembly, np.sign(solver.forecast.constants.beta), p.grid(solver, 101)
    partition, (x, y) = assembly.partition, points.T
    w = assembly.values(signs, points, homogeneous=True)
    on_cuts = max(np.abs(c.weights(c.points(200)[:, 1])[:, 1:-1] @ signs[c.nodes]).max() for c in partition.cuts)
    off_cuts = np.abs(x[:, None] - partition.lines).min(axis=1) > p.mesh_size / 4
    tables = {
        "field": table(x=x, y=y, subdomain=np.searchsorted(partition.lines, x), exact=p.solution()(x, y), w=w),
        "constants": constants_table(solver),
        "overshoot": table(gamma=partition.overshoot, largest_on_cuts=on_cuts),
    }
    principle = Statement(
        "maximum-principle", "Inside the subdomains |w̄| stays below its largest value on the cuts", None, SETTING
    )
    overshoot = Statement(
        "overshoot", "The worst signs lift |w̄| to the interpolator's γ_R; the paper's is about 1.5", None, SETTING
    )
    along = np.concatenate([cut.points() for cut in partition.cuts])
    _, worst = assembly.propagate(along, np.zeros(len(signs)), np.ones(len(signs)))
    claims = [
        principle.at_most(Measured(np.abs(w[off_cuts]).max(initial=0)), on_cuts),
        overshoot.within(Measured(worst.max()), partition.overshoot, 0.02 * partition.overshoot),
        p.mean_claim(solver),
    ]
    return Outcome(tables, claims)


def plot(tables: Tables) -> Figure:
    figure, (left, middle, right) = style.panels(1, 3, size=(4.3, 4.0), width_ratios=(1, 1, 0.55))
    field, nodes = tables["field"], tables["constants"]
    first = where(field, subdomain=0)
    style.field(left, field["x"], field["y"], field["exact"], "$u$")
    for axes, shown in ((middle, field), (right, first)):
        style.field(axes, shown["x"], shown["y"], shown["w"], r"$\bar w$", "PuOr")
        own = select(nodes, nodes["x"] <= (nodes["x"].min() if shown is first else np.inf))
        for sign, marker in ((1, "+"), (-1, "_")):
            signed = select(own, np.sign(own["beta"]) == sign)
            axes.plot(signed["x"], signed["y"], marker, color="black", markersize=7, markeredgewidth=1.5, clip_on=False)
    style.plane(left, "The exact solution")
    style.plane(middle, rf"$\bar w$ and the signs of $\beta$; $\gamma_R = {tables['overshoot']['gamma'][0]:.2f}$")
    style.plane(right, r"$\bar w_1$ on $\Omega_1$")
    say_whose_domain(right)
    return figure
