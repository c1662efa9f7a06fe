"""Walk on spheres solves Laplace's equation at one point of a triangle. One path is shown, and the estimate as the
walks add up.
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from pydantic import Field

from rmcx.errors import InputError
from rmcx.estimators.elliptic.walk_on_spheres import walk_on_spheres
from rmcx.experiments.common.at_point import AtPoint
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.common.running_means import draw_running_mean, running_mean
from rmcx.geometry.outlines import has_outline, outline
from rmcx.problems.schema import Count, Formula, Positive, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Tables, table
from rmcx.sampling.sampler import Sampler

_PATHS = 50
_ROUNDING = 100  # in resolutions of the domain


class Parameters(AtPoint):
    exact: Formula
    shell: Annotated[Positive, Field(ge=1e-12)]
    samples: Annotated[Count, Field(ge=10)]
    value_samples: Repeats

    def check(self) -> None:
        if not has_outline(self.posed()[0].domain):
            raise InputError("must be a disc, a box or a polygon in the plane, to be drawn.", ("problem", "domain"))
        self.value_of(self.exact)


def _spheres(p: Parameters, sampler: Sampler) -> Claim:
    """The data are harmonic beyond the triangle too, so walks that left it would still give the right value."""
    (problem, point), worst = p.posed(), 0.0
    traced = walk_on_spheres(problem, point, p.shell, trace=True)
    for _ in range(_PATHS):
        rows = sampler.collect("spheres", traced, 1)
        radii, jumps = rows[:-1, -1], np.linalg.norm(np.diff(rows[:, :-1], axis=0), axis=1)
        beyond = radii - problem.domain.locate(rows[:-1, :-1])[0]
        worst = max(worst, np.abs(jumps - radii).max(initial=0), beyond.max(initial=0))
    text = "Each circle lies in the domain, and each jump ends on its circle: the largest miss"
    return Statement("circles", text).at_most(Measured(worst), _ROUNDING * problem.domain.resolution)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    (problem, point), exact = p.posed(), p.value_of(p.exact)
    x, y, radius = sampler.collect("path", walk_on_spheres(problem, point, p.shell, trace=True), 1).T
    estimator = walk_on_spheres(problem, point, p.shell)
    scores = sampler.collect("walks", estimator, p.samples)[:, 0]
    (x0, y0), (x1, y1) = outline(problem.domain, np.empty(0), problem.domain.size / 50).transpose(1, 2, 0)
    tables = {
        "path": table(x=x, y=y, radius=radius),
        "boundary": table(x0=x0, y0=y0, x1=x1, y1=y1),
        "running": running_mean(scores, exact, np.geomspace(10, p.samples, 600)),
    }
    measured = Measured.mean(sampler.moments("value", estimator, p.value_samples)[0, 0])
    statement = Statement("value", "The estimate has the exact value", 3.26584, ("problem", "at", "exact", "shell"))
    return Outcome(tables, [statement.equals(measured, exact, bias=p.shell), _spheres(p, sampler)])


def plot(tables: Tables) -> Figure:
    figure, (walk, running) = style.panels(1, 2)
    path, edges = tables["path"], tables["boundary"]
    for x, y, radius in zip(*path.values(), strict=True):
        walk.add_patch(Circle((x, y), radius, fill=False, color=style.SKY, linewidth=0.9))
    walk.plot([edges["x0"], edges["x1"]], [edges["y0"], edges["y1"]], color=style.BLACK)
    walk.plot(path["x"], path["y"], ".-", linewidth=1)
    walk.plot(path["x"][0], path["y"][0], "o", markersize=7, color=style.GREEN, label="start")
    walk.plot(path["x"][-1], path["y"][-1], "s", markersize=7, color=style.VERMILION, label="exit")
    style.plane(walk, f"One walk, of {len(path['x']) - 1} steps")
    walk.legend()
    draw_running_mean(running, tables["running"], f"exact: {tables['running']['exact'][0]:.5f}")
    running.set_title(f"$u({path['x'][0]:g}, {path['y'][0]:g})$")
    return figure
