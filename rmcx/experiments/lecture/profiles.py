"""What the three particle experiments share: their problem, its solution without particles, and the drawing."""

from typing import Annotated

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from rmcx.arrays import Array
from rmcx.estimators.transport.conservation_laws import ConservationLaw
from rmcx.estimators.transport.particles import Cells
from rmcx.experiments.common.base import Builds, Settings
from rmcx.problems.kinds.transport import TransportEquation
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Statement
from rmcx.reporting.tables import Table
from rmcx.statistics.moments import Moments

_TABULATION = 1e-5  # the particles and the exact solution read the data on different steps


class OnLine(Settings):
    problem: Annotated[TransportEquation, Builds]


def _fine_steps(law: ConservationLaw, count: int) -> tuple[Array, Array]:
    steps = Cells(law.data[0].low, law.data[0].high, count)
    return steps.edges, law.initial(steps.centres)


def erf_solution(law: ConservationLaw, t: float, *, averages: bool) -> Array:
    """For a linear flux: each jump of a fine step function spreads into an error function."""
    edges, values = _fine_steps(law, 2 * law.data[0].count)
    if np.count_nonzero(np.diff(values)) > 20_000:  # smooth data need fewer steps, and cannot afford so many
        edges, values = _fine_steps(law, 20_000)
    jumps, spread = np.diff(values, prepend=0, append=0), np.sqrt(2 * law.diffusion * t) + 1e-12 * law.cells.width
    x = law.cells.edges if averages else law.cells.centres
    z, jumps = (x[:, None] - edges[jumps != 0] - law.convection().velocity * t) / spread, jumps[jumps != 0]
    if not averages:
        return special.ndtr(z) @ jumps
    return np.diff(spread * (z * special.ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi)) @ jumps) / law.cells.width


def hopf_lax_solution(law: ConservationLaw) -> Array:
    """Cell averages for a convex flux, from the primitive U(x) = min over y of U₀(y) + t F*((x - y)/t)."""
    y, values = _fine_steps(law, 40_000)
    primitive, u = np.append(0, np.cumsum(values * np.diff(y))), np.linspace(values.min(), values.max(), 4001)
    flux, U = law.flux(u), []
    for x in law.cells.edges:
        speed = (x - y) / law.time
        best = np.searchsorted(np.diff(flux) / np.diff(u), speed)  # where u · speed - F(u) is largest
        U.append(np.min(primitive + law.time * (u[best] * speed - flux[best])))
    return np.diff(U) / law.cells.width


def moments_claim(name: str, what: str, x: Array, profiles: Array, exact: Array) -> Claim:
    """For a row of cells per replicate. Sums over all cells show a small fault better than any one cell does."""
    weights = np.abs(exact) / np.abs(exact).sum()
    offsets = x - weights @ x
    powers = (offsets / np.sqrt(weights @ offsets**2))[:, None] ** np.arange(3) / np.abs(exact).sum()
    text = f"{what} has the exact mass, centre and spread; the worst is shown"
    return Statement(name, text).all_equal(Moments.of(profiles @ powers)[0], exact @ powers, bias=_TABULATION)


def draw_profile(axes: Axes, data: Table, title: str) -> None:
    axes.plot(data["x"], data["initial"], ":", color=style.GREY, linewidth=1.2, label="initial data")
    axes.plot(data["x"], data["exact"], color=style.BLACK, linewidth=1.2, label="exact")
    axes.plot(data["x"], data["estimate"], "o", markersize=3.5, label="particles")
    axes.set(xlabel="$x$", ylabel="$u$", title=title)
