"""Sections 2.2 and 2.3 change a recursive estimator by roulette, splitting and a control variate. Each keeps the mean,
and trades variance against cost.
"""

import numpy as np
from matplotlib.figure import Figure

from rmcx.errors import InputError
from rmcx.estimators.integrals.two_terms import two_terms
from rmcx.estimators.odes import volterra
from rmcx.estimators.odes.rrmc import rrmc
from rmcx.estimators.odes.systems import LinearSystem
from rmcx.experiments.common import references
from rmcx.experiments.common.base import OnSystem, Outcome
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope
from rmcx.problems.schema import Count, Formula, Positive, Repeats, Roulette
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, groups, stack
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments


class Parameters(OnSystem):
    cutoff: Positive
    branches: Count
    cheap: Formula
    costly: Formula
    price: Positive
    roulette: Roulette
    splits: Count
    samples: Repeats

    def terms(self) -> tuple[Function, Function]:
        return Scope().function("cheap", self.cheap, "u"), Scope().function("costly", self.costly, "u")

    def check(self) -> None:
        super().check()
        self.terms()
        if self.t - self.problem.build().t0 > 1:
            raise InputError("these examples hold for t - t0 ≤ 1. Choose an earlier time.", ("t",))


def _efficiency(moments: Moments) -> Measured:
    """(3), with work in place of time. The error takes the worst case for the correlation of its two factors."""
    variance, work = Measured.variance(moments[0]), Measured.mean(moments[-1])
    if variance.value == 0:
        return Measured(np.nan, np.nan)
    value = 1 / (variance.value * work.value)
    return Measured(value, value * (variance.stderr / variance.value + work.stderr / work.value), variance.trusted)


def _cutoff_bias(system: LinearSystem, t: float, cutoff: float) -> float:
    """A bound by Grönwall's lemma: y is off by at most cutoff · max|y'|, over a stretch of length cutoff."""
    times = np.linspace(system.t0, t, 20)
    norm = max(abs(system.matrix(s)).sum(axis=1).max() for s in times)
    speed = norm * np.abs(references.system_solution(system, times)).max() + max(
        np.abs(system.f(s)).max() for s in times
    )
    return float(cutoff * speed * (norm * cutoff * np.exp(norm * (t - system.t0)) + (t - system.t0 <= cutoff)))


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    system, (cheap, costly) = p.problem.build(), p.terms()
    exact = {
        "recursion": references.system_solution(system, p.t)[0, 0],
        "two terms": references.integral(cheap, 0, 1) + references.integral(costly, 0, 1),
    }
    variants = {
        "cutoff": ("recursion", "(8)", volterra.recursive(system, p.t, cutoff=p.cutoff)),
        "roulette": ("recursion", "(16)", volterra.recursive(system, p.t)),
        "shared-splitting": (
            "recursion",
            "(19)",
            volterra.recursive(system, p.t, branches=p.branches, share_time=True),
        ),
        "splitting": ("recursion", "(20)", volterra.recursive(system, p.t, branches=p.branches)),
        "control-variate": ("recursion", "(25)", rrmc(system, p.t, 1.0, control=True)),
        "terms-plain": ("two terms", "(14)", two_terms(cheap, costly, p.price, 1, 1)),
        "terms-roulette": ("two terms", "(15)", two_terms(cheap, costly, p.price, p.roulette, 1)),
        "terms-splitting": ("two terms", "(18)", two_terms(cheap, costly, p.price, 1, p.splits)),
    }
    moments, rows, claims = {}, [], []
    for name, (family, equation, estimator) in variants.items():
        m = moments[name] = sampler.moments(name, estimator, p.samples)[0]
        bias = _cutoff_bias(system, p.t, p.cutoff) if name == "cutoff" else 0.0
        statement = Statement(f"mean-{name}", f"Estimator {equation} has the exact mean")
        claims.append(statement.equals(Measured.mean(m[0]), exact[family], bias=bias))
        rows.append(
            {"family": family, "estimator": name, "equation": equation, "mean": m.mean[0], "stderr": m.stderr[0]}
            | {"variance": m.variance[0], "cost": m.mean[-1], "efficiency": _efficiency(m).value}
        )
    calls = float(np.exp(p.t - system.t0))
    claims.append(
        Statement("calls", "(16) makes eᵗ calls", calls).equals(Measured.mean(moments["roulette"][-1]), calls)
    )
    rests_on = ("problem", "t", "cheap", "costly", "price", "roulette", "splits")
    for name, better, base in (
        ("roulette", "terms-roulette", "terms-plain"),
        ("splitting", "terms-splitting", "terms-plain"),
        ("control-variate", "control-variate", "roulette"),
    ):
        text = f"{variants[better][1]} is more efficient than {variants[base][1]} (ratio)"
        gain = _efficiency(moments[better]).over(_efficiency(moments[base]))
        claims.append(Statement(f"{name}-efficiency", text, rests_on=rests_on).at_least(gain, 1))
    return Outcome({"estimators": stack(rows)}, claims)


def plot(tables: Tables) -> Figure:
    figure, axes = style.panels(2, 3, size=(3.9, 2.6), sharey="row", height_ratios=(5, 3.4))
    for (family, data), row in zip(groups(tables["estimators"], "family"), axes.reshape(2, 3), strict=True):
        names = [
            f"{n.removeprefix('terms-').replace('-', ' ')} {e}"
            for n, e in zip(data["estimator"], data["equation"], strict=True)
        ]
        cost = "cost: calls of $Y$" if family == "recursion" else "cost: uniforms and priced calls"
        labels = {
            "variance": "variance",
            "cost": cost,
            "efficiency": r"efficiency $1/(\mathrm{variance} \cdot \mathrm{cost})$",
        }
        for panel, colour, (column, label) in zip(row, style.PALETTE, labels.items(), strict=False):
            style.labelled_bars(panel, names, data[column], color=colour)
            panel.set(xlabel=label)
        row[0].set(ylabel=family)
    return figure
