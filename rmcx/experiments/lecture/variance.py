"""Six ways to integrate are compared at equal numbers of calls: three lower the variance, and two raise the order.
Against a grid, plain Monte Carlo wins once the dimension passes about five.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.arrays import Array
from rmcx.estimators.integrals import integration
from rmcx.estimators.integrals.integration import BoxIntegral
from rmcx.experiments.common import references
from rmcx.experiments.common.base import OnInterval, Outcome
from rmcx.experiments.common.convergence import fit_order, fit_power, repeated_means, rmse_over_repeats
from rmcx.expressions.functions import Function
from rmcx.problems.schema import Count, Formula, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Table, Tables, groups, rename, stack, table
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator

_SMOOTH = ("problem", "calls")


class Parameters(OnInterval):
    control: Formula
    density: Formula
    calls: Several[Repeats]
    repeats: Repeats
    variance_samples: Repeats
    dimensions: Several[Annotated[Count, Field(le=100)]]
    grid_points: Repeats

    def function(self, key: str) -> Function:
        return self.problem.scope().function(key, getattr(self, key), "x")

    def check(self) -> None:
        super().check()
        for key in ("control", "density"):
            self.function(key)


@dataclass(frozen=True)
class _Product:
    """f(x₁) ⋯ f(x_d)."""

    factor: Function
    nanoseconds: float

    def __call__(self, *coordinates: Array) -> Array:
        return np.prod([self.factor(x) for x in coordinates], axis=0)


def _independent(p: Parameters, sampler: Sampler) -> dict[str, tuple[Estimator, float]]:
    """The estimators that draw one sample at a time, each with its variance per call by quadrature."""
    integral, exact = p.integral(), p.exact()
    f, ((a, b),), control, density = integral.f, integral.box, p.function("control"), p.function("density")
    known, mass = references.integral(control, a, b), references.integral(lambda x: abs(density(x)), a, b)
    pilot = sampler.collect("density", integration.marginals(replace(integral, f=density)), 1 << 15)

    def variance(sample: Any, weight: Any = lambda x: 1 / (b - a)) -> float:
        return references.integral(lambda x: (sample(x) / weight(x) - exact) ** 2 * weight(x), a, b)

    share = integration.UNIFORM_SHARE
    return {
        "plain": (integration.plain(integral), variance(f)),
        "importance": (
            integration.importance(integral, integration.bin_probabilities(pilot)),
            variance(f, lambda x: share / (b - a) + (1 - share) * abs(density(x)) / mass),
        ),
        "control-variate": (
            integration.control_variate(integral, control, known),
            variance(lambda x: f(x) - control(x) + known / (b - a)),
        ),
        "antithetic": (integration.antithetic(integral), 2 * variance(lambda x: (f(x) + f(a + b - x)) / 2)),
    }


def _ratios(p: Parameters, sampler: Sampler, methods: dict[str, tuple[Estimator, float]]) -> list[Claim]:
    per_call = {
        name: Measured.variance(sampler.moments("variance", estimator, p.variance_samples)[0, 0]).scaled(
            estimator.batch
        )
        for name, (estimator, _) in methods.items()
    }
    claims = []
    for name, (_, variance) in list(methods.items())[1:]:
        statement = Statement(f"{name}-ratio", f"The variance per call, {name} over plain", None, ("density",))
        expected = variance / (methods["plain"][1] or np.inf)
        claims.append(statement.equals(per_call[name].over(per_call["plain"]), expected, bias=0.01 * expected))
    return claims


def _against_a_grid(p: Parameters, sampler: Sampler) -> tuple[Table, list[Claim]]:
    integral, exact, rows = p.integral(), p.exact(), []
    ((a, b),), scale = integral.box, abs(exact) or 1.0

    def grid_error(per_axis: int, d: int) -> float:
        midpoints = a + (b - a) * (np.arange(per_axis) + 0.5) / per_axis
        return float(abs(((b - a) * integral.f(midpoints).mean()) ** d - exact**d) / scale**d)

    def product(d: int) -> Estimator:
        f: Any = _Product(integral.f, d * integral.f.nanoseconds)
        return integration.plain(BoxIntegral(f, integral.box.repeat(d, axis=0)))

    for d in p.dimensions:
        per_axis = max(1, round(p.grid_points ** (1 / d)))
        means = repeated_means(sampler, "dimensions", product(d), per_axis**d, 2 + p.repeats // 5)[:, :, 0]
        rmse = rmse_over_repeats(np.array([d]), (means - exact**d) / scale**d)
        rows.append(rename(rmse, x="dimension") | table(points=per_axis**d, grid=grid_error(per_axis, d)))
    d, n, per_axis = max(p.dimensions), np.array(p.calls), np.array([8, 16, 32, 64])
    errors = repeated_means(sampler, "order", product(d), n, p.repeats)[:, :, 0] - exact**d
    grid_order = fit_power(per_axis ** float(d), np.array([grid_error(m, d) for m in per_axis]))
    claims = [
        Statement("grid-order", f"In {d} dimensions the midpoint rule is of order -2/d", -2 / d, _SMOOTH).within(
            grid_order, -2 / d, 0.1 / d
        ),
        Statement("dimension-order", "There Monte Carlo is still of order -0.5", -0.5, _SMOOTH).within(
            fit_order(rmse_over_repeats(n, errors)), -0.5, 0.05
        ),
    ]
    return stack(rows), claims


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    integral, exact, n, methods = p.integral(), p.exact(), np.array(p.calls), _independent(p, sampler)
    means = {
        name: repeated_means(sampler, name, estimator, n // estimator.batch, p.repeats)[:, :, 0]
        for name, (estimator, _) in methods.items()
    }
    for name, method in (("stratified", integration.stratified), ("sobol", integration.sobol)):
        means[name] = np.array([sampler.collect(name, method(integral, size), p.repeats)[:, 0] for size in p.calls])
    curves, claims = [], []
    for name, values in means.items():
        rmse, order = rmse_over_repeats(n, values - exact), -1.5 if name == "stratified" else -0.5
        curves.append(table(method=name, **rename(rmse, x="calls")))
        if name == "sobol":  # its order is -1.5 too, but rare scramblings carry the variance, which blurs a fit
            statement = Statement("sobol-order", "The RMSE of sobol falls faster than 1/N", None, _SMOOTH)
            claims.append(statement.at_most(fit_order(rmse), -1))
        else:
            statement = Statement(f"{name}-order", f"The RMSE of {name} is of order {order}", None, _SMOOTH)
            claims.append(statement.within(fit_order(rmse), order, 0.05))
    for name in (*methods, "stratified"):
        statement = Statement(f"{name}-mean", f"The mean of {name} is the integral")
        claims.append(statement.equals(Measured.over_replicates(means[name][np.argmax(n)]), exact))
    dimensions, grid_claims = _against_a_grid(p, sampler)
    tables = {"rmse": stack(curves), "dimensions": dimensions}
    return Outcome(tables, [*claims, *_ratios(p, sampler, methods), *grid_claims])


def plot(tables: Tables) -> Figure:
    figure, (methods, dimensions) = style.panels(1, 2, size=(5.6, 4.4), subplot_kw={"yscale": "log"})
    for (name, curve), marker in zip(groups(tables["rmse"], "method"), "osv^DP", strict=False):
        label = name.replace("-", " ").replace("sobol", "Sobol")
        methods.plot(curve["calls"], style.positive(curve["rmse"]), marker + "-", label=label)
    calls, rmse = tables["rmse"]["calls"], tables["rmse"]["rmse"]
    methods.set(xscale="log", xlabel="calls of the integrand $N$", ylabel="RMSE", title="Variance reduction")
    style.reference_slopes(methods, calls, (calls[0], 0.6 * rmse[0]), [-0.5, -1.5], "N")
    data = tables["dimensions"]
    dimensions.plot(data["dimension"], style.positive(data["rmse"]), "o-", label="plain Monte Carlo, RMSE")
    dimensions.plot(data["dimension"], style.positive(data["grid"]), "s-", label="midpoint rule on a grid")
    title = rf"$\int f(x_1) \cdots f(x_d)$ from about {data['points'][0]:,} points"
    dimensions.set(xlabel="dimension $d$", ylabel="relative error", title=title, xticks=data["dimension"])
    methods.legend(loc="lower left")
    dimensions.legend(loc="lower right")
    return figure
