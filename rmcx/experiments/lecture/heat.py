"""The heat equation is solved by the expectation of its kernel, and by the random walk. The first is smooth and the
second is cheap per particle, and both converge like 1/√N.
"""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from rmcx.arrays import Array, Values
from rmcx.errors import InputError, under
from rmcx.estimators.transport.conservation_laws import ConservationLaw
from rmcx.estimators.transport.particles import kernel_expectation, random_walk
from rmcx.experiments.common.base import Outcome, Sweep
from rmcx.experiments.common.convergence import fit_order, rmse_over_repeats, sample_by_point
from rmcx.experiments.lecture.profiles import OnLine, draw_profile, erf_solution, moments_claim
from rmcx.problems.schema import Count, Model, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Statement
from rmcx.reporting.tables import Tables, groups, rename, stack, table, where
from rmcx.sampling.sampler import Sampler

_METHODS = {"kernel": kernel_expectation, "walk": random_walk}
_LABELS = {"kernel": "expectation of the kernel", "walk": "random walk"}


class Particles(Model):
    kernel: Count
    walk: Count


class Parameters(OnLine):
    particles: Particles
    fine_cells: Count
    fine_particles: Particles
    times: Repeats
    order_particles: Sweep
    repeats: Repeats

    def check(self) -> None:
        with under("problem"):
            if not self.problem.build().convection().diffusion:
                raise InputError("must be positive for the heat kernel.", ("diffusion",))


def _profiles(
    sampler: Sampler, law: ConservationLaw, method: str, t: Values, n: Values, repeats: int
) -> tuple[Array, Array]:
    """Estimates of shape (points, repeats, cells), and the exact values to go with them."""
    estimates = sample_by_point(sampler, method, _METHODS[method](law.convection(), t, n), repeats)[:, :, :-1]
    return estimates, np.array([[erf_solution(law, time, averages=method == "walk")] for time in np.atleast_1d(t)])


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    law = p.problem.build()
    fine = replace(law, cells=replace(law.cells, count=p.fine_cells))
    x, t, n = law.cells.centres, law.time * np.arange(1, p.times + 1) / p.times, np.unique(p.order_particles.whole())
    profiles, in_time, orders, claims = [], [], [], []
    for method in _METHODS:
        for grid, particles in ((law, getattr(p.particles, method)), (fine, getattr(p.fine_particles, method))):
            estimates, exact = _profiles(sampler, grid, method, t, particles, 1)
            error = np.sqrt(np.sum((estimates - exact)[:, 0] ** 2, axis=1) * grid.cells.width)
            about = {"method": method, "particles": particles}
            in_time.append(
                table(grid="coarse" if grid is law else "fine", cells=grid.cells.count, **about, t=t, error=error)
            )
            if grid is law:
                profiles.append(
                    table(**about, x=x, initial=law.initial(x), estimate=estimates[-1, 0], exact=exact[-1, 0])
                )
        estimates, exact = _profiles(sampler, law, method, law.time, n, p.repeats)
        rmse = rmse_over_repeats(n, (estimates - exact) * np.sqrt(law.cells.width))
        orders.append(table(method=method, **rename(rmse, x="particles")))
        text = f"The {_LABELS[method]} converges to the erf solution at order -0.5 in N"
        claims.append(Statement(f"{method}-order", text, -0.5).within(fit_order(rmse), -0.5, 0.05))
        claims.append(moments_claim(f"{method}-moments", f"The {_LABELS[method]}", x, estimates[-1], exact[0, 0]))
    return Outcome({"profiles": stack(profiles), "errors": stack(in_time), "rmse": stack(orders)}, claims)


def plot(tables: Tables) -> Figure:
    figure, axes = style.panels(2, 3, size=(4.3, 3.5))
    for (method, label), profile, order in zip(_LABELS.items(), axes[::3], axes[2::3], strict=True):
        rows, rmse = where(tables["profiles"], method=method), where(tables["rmse"], method=method)
        draw_profile(profile, rows, f"{label.capitalize()}, $N$ = {rows['particles'][0]:,}")
        style.convergence(order, rmse["particles"], rmse, -0.5, "N")
        order.set(xlabel="particles $N$", ylabel="RMS of the $L^2$ error", title=label.capitalize())
    for (_, errors), panel in zip(groups(tables["errors"], "grid"), axes[1::3], strict=True):
        for (method, rows), colour in zip(groups(errors, "method"), (style.VERMILION, style.BLUE), strict=True):
            panel.plot(rows["t"], rows["error"], ".-", color=colour, label=f"{method}, $N$ = {rows['particles'][0]:,}")
        panel.set(xlabel="$t$", ylabel="$L^2$ error", title=f"One run per time, $M = {errors['cells'][0]}$", ylim=0)
        panel.legend()
    axes[0].legend(loc="upper left")
    return figure
