"""Multilevel Picard iteration solves two semilinear equations in a hundred dimensions, on which deep learning has been
tried: Allen-Cahn, and a price under the risk of default. Each is drawn over time, and the first against the dimension.
"""

from typing import Annotated, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.arrays import Array
from rmcx.experiments.classics import radial
from rmcx.experiments.classics.solving import Solver, beside, measured, within_intervals
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.problems.schema import Count, Positive
from rmcx.reporting import style
from rmcx.reporting.claims import Statement
from rmcx.reporting.tables import Table, Tables, stack, table, where
from rmcx.sampling.sampler import Sampler

_D = 100
_COMMON = {"kind": "parabolic", "domain": {"space": _D}}
_ALLEN_CAHN = _COMMON | {"f": "u - u^3", "initial": "1/(2 + 0.4*sum(X^2))", "at": 0}
_DEFAULT_RISK = _COMMON | {
    "drift": "0.02*X",
    "diffusion": "0.02*X^2",
    "f": "-(min(max(0.2 - 0.009*(u - 50), 0.02), 0.2)/3 + 0.02)*u",
    "initial": "min(X)",
    "at": 100,
}
_PHASE, _PRICE = 0.052802, 57.300  # as printed
_PHASE_TIME, _PRICE_TIME = 0.3, 1.0
_AGREEMENT = 1e-3  # relative: both printed values are Monte Carlo figures, without error bars
_KEPT = ("t", "estimate", "stderr", "half_width", "bias")


class Parameters(Settings):
    allen_cahn_rtol: Positive
    default_risk_rtol: Positive
    dimensions: Annotated[list[Annotated[Count, Field(le=1000)]], Field(min_length=1)]
    times: Annotated[Count, Field(le=100)]
    rough_rtol: Positive


def _solved(solve: Solver, what: str, problem: dict[str, Any], times: Array, rtol: float) -> Table:
    solution = solve(what, problem, times=times.tolist(), rtol=rtol)
    return {name: solution[name] for name in _KEPT}


def _allen_cahn(solve: Solver, d: int, times: Array, rtol: float) -> Table:
    solution = _solved(solve, f"Allen-Cahn in {d} dimensions", _ALLEN_CAHN | {"domain": {"space": d}}, times, rtol)
    exact = radial.at_origin(d, lambda u: u - u * u * u, lambda r: 1 / (2 + 0.4 * r * r), times)
    return table(dimension=d, **beside(solution, exact))


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    solve, shares, last = Solver(sampler), np.arange(1, p.times + 1) / p.times, np.ones(1)
    phase = _allen_cahn(solve, _D, _PHASE_TIME * last, p.allen_cahn_rtol)
    price = _solved(solve, "default risk", _DEFAULT_RISK, _PRICE_TIME * last, p.default_risk_rtol)
    phases = _allen_cahn(solve, _D, _PHASE_TIME * shares, p.rough_rtol)
    problems = {"with default": _DEFAULT_RISK, "without": _DEFAULT_RISK | {"f": 0, "c": -0.02}}
    prices = [
        table(risk=name, **_solved(solve, name, own, _PRICE_TIME * shares, p.rough_rtol))
        for name, own in problems.items()
    ]
    by_dimension = stack([_allen_cahn(solve, d, _PHASE_TIME * last, p.rough_rtol) for d in p.dimensions])
    of_phase = Statement("allen-cahn", "Allen-Cahn in 100 dimensions has E, Han and Jentzen's value", _PHASE)
    of_price = Statement("default-risk", "The price under default risk is Han, Jentzen and E's", _PRICE)
    of_radius = Statement("radial", "Allen-Cahn has the value that finite volumes in the radius give")
    claims = [
        of_phase.within(measured(phase), _PHASE, _AGREEMENT * _PHASE),
        of_price.within(measured(price), _PRICE, _AGREEMENT * _PRICE),
        of_radius.equals(measured(phase), phase["exact"][0], bias=phase["bias"][0]),
        within_intervals("dimensions", "In every dimension, Allen-Cahn's error is as stated", _relative(by_dimension)),
    ]
    published = [
        table(problem="allen-cahn", **{name: phase[name] for name in _KEPT}, printed=_PHASE),
        table(problem="default-risk", **price, printed=_PRICE),
    ]
    tables = {"published": stack(published), "allen-cahn": phases, "prices": stack(prices), "dimensions": by_dimension}
    return Outcome(tables, claims, warnings=solve.warnings)


def _relative(rows: Table) -> Table:
    return {name: rows[name] / rows["exact"] for name in ("error", "half_width")}


def _mark_printed(axes: Axes, tables: Tables, problem: str) -> None:
    own = where(tables["published"], problem=problem)
    axes.plot(own["t"], own["printed"], "x", color=style.BLACK, markersize=9, label=f"printed: {own['printed'][0]:.5g}")
    axes.legend()


def plot(tables: Tables) -> Figure:
    figure, (phase, price, errors) = style.panels(1, 3, size=(4.5, 3.8))
    phases, by_dimension = tables["allen-cahn"], tables["dimensions"]
    phase.plot(phases["t"], phases["exact"], color=style.GREY, label="finite volumes in the radius")
    style.with_errors(phase, phases["t"], phases["estimate"], phases["stderr"], color=style.BLUE, label="Picard")
    phase.set(xlabel="$t$", ylabel="$u(t, 0)$", title="Allen-Cahn, $d = 100$")
    _mark_printed(phase, tables, "allen-cahn")
    for risk in ("with default", "without"):
        own = where(tables["prices"], risk=risk)
        style.with_errors(price, own["t"], own["estimate"], own["stderr"], fmt="o-", label=risk)
    price.set(xlabel="time to maturity", ylabel="price", title="Default risk, $d = 100$")
    _mark_printed(price, tables, "default-risk")
    relative = _relative(by_dimension)
    errors.errorbar(
        by_dimension["dimension"], 100 * relative["error"], 100 * relative["half_width"], fmt="o", capsize=3
    )
    errors.axhline(0, color=style.GREY, linewidth=0.8)
    errors.set(xscale="log", xlabel="dimension", ylabel="error, in %", title="Allen-Cahn, with 95% intervals")
    return figure
