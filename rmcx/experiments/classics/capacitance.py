"""Walks that start at infinity give the capacitance of the unit cube, which Hwang and Mascagni found to seven digits,
and that of two touching balls. The potential around each is drawn, and the error against the number of walks.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from rmcx.experiments.classics.solving import Side, Solver, beside, measured, within_intervals
from rmcx.experiments.common.base import Outcome, Settings, Sweep
from rmcx.problems.schema import Positive, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Statement
from rmcx.reporting.tables import Table, Tables, groups, stack, table, where
from rmcx.sampling.sampler import Sampler


class _Body(NamedTuple):
    domain: dict[str, Any]
    capacitance: float
    view: float  # how far from its centre the picture reaches


_CUBE = _Body({"box": [[-0.5, 0.5]] * 3}, 0.66067813, 1.5)
_BALLS = _Body({"union": [{"ball": {"center": [x, 0, 0], "radius": 1}} for x in (-1, 1)]}, 2 * np.log(2), 3.5)
_BODIES = {"cube": _CUBE, "balls": _BALLS}
_AGREEMENT = 1e-4
_HEADROOM = 2  # for the legend, which the errors could meet anywhere lower


class Parameters(Settings):
    cube_tol: Positive
    balls_tol: Positive
    samples: Sweep
    grid: Side
    grid_samples: Repeats


def _capacitance(solve: Solver, name: str, **goal: Any) -> Table:
    body = _BODIES[name]
    solution = solve(f"the {name}", {"kind": "capacitance", "domain": body.domain}, **goal)
    return table(body=name, **beside(solution, body.capacitance))


def _potential(p: Parameters, solve: Solver, name: str) -> Table:
    body = _BODIES[name]
    at = {"grid": [p.grid, p.grid, 1], "box": [[-body.view, body.view]] * 3}
    problem = {"kind": "elliptic", "domain": {"outside": body.domain}, "boundary": 1}
    return table(body=name, **solve(f"around the {name}", problem, at=at, samples=p.grid_samples))


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    solve = Solver(sampler)
    cube, balls = _capacitance(solve, "cube", tol=p.cube_tol), _capacitance(solve, "balls", tol=p.balls_tol)
    work = stack(
        [
            table(sampling=sampling, **_capacitance(solve, "cube", samples=samples, sampling=sampling))
            for sampling in ("independent", "sorted")
            for samples in np.maximum(p.samples.whole(), 2).tolist()
        ]
    )
    of_cube = Statement("cube", "The unit cube has Hwang and Mascagni's capacitance", _CUBE.capacitance)
    of_balls = Statement("two-balls", "Two touching unit balls have the capacitance 2 ln 2")
    claims = [
        of_cube.within(measured(cube), _CUBE.capacitance, _AGREEMENT),
        of_balls.equals(measured(balls), _BALLS.capacitance, bias=balls["bias"][0]),
        within_intervals("errors", "At every number of walks, the cube's error is as stated", _in_half_widths(work)),
    ]
    potential = stack([_potential(p, solve, name) for name in _BODIES])
    tables = {"capacitances": stack([cube, balls]), "work": work, "potential": potential}
    return Outcome(tables, claims, warnings=solve.warnings)


def _in_half_widths(work: Table) -> Table:
    """So that the small runs do not outweigh the large ones."""
    return table(error=work["error"] / work["half_width"], half_width=1.0)


def _draw_potential(axes: Axes, tables: Tables, name: str, title: str) -> None:
    around, result = where(tables["potential"], body=name), where(tables["capacitances"], body=name)
    style.field(axes, around["x"], around["y"], around["estimate"], "potential in $z = 0$")
    style.plane(axes, f"{title}: {result['estimate'][0]:.5f} ± {result['half_width'][0]:.5f}")


def plot(tables: Tables) -> Figure:
    figure, (cube, balls, errors) = style.panels(1, 3, size=(4.5, 3.8))
    _draw_potential(cube, tables, "cube", "The unit cube")
    _draw_potential(balls, tables, "balls", "Two unit balls")
    look: dict[str, Any] = {"facecolor": "#DDDDDD", "edgecolor": style.BLACK}
    cube.add_patch(Rectangle((-0.5, -0.5), 1, 1, **look))
    for x in (-1, 1):
        balls.add_patch(Circle((x, 0), 1, **look))
    for (sampling, rows), colour in zip(groups(tables["work"], "sampling"), style.colours(), strict=False):
        errors.loglog(rows["samples"], rows["half_width"], color=colour, label=f"{sampling}: 95% interval")
        errors.loglog(rows["samples"], style.positive(np.abs(rows["error"])), "o", color=colour, label="its error")
    errors.set(xlabel="work: walks", ylabel="error", title="The cube's error against the work")
    errors.set_ylim(top=_HEADROOM * errors.get_ylim()[1])
    errors.legend(loc="upper right", fontsize=8)
    return figure
