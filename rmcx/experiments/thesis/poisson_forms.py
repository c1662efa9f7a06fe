"""Section 2.6 has coupled recursion, and main Poisson in forward, tail and adjoint form. All estimate the same
solution, also where A(t) does not commute with itself.
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure

from rmcx.errors import InputError
from rmcx.estimators.odes import poisson, volterra
from rmcx.estimators.odes.systems import LinearSystem
from rmcx.experiments.common import references
from rmcx.experiments.common.base import Builds, OnSystem, Outcome, Sweep
from rmcx.problems.kinds.ivp.equation import InitialValueEquation
from rmcx.problems.schema import Positive, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, groups, stack, table
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments


class Parameters(OnSystem):
    system: Annotated[InitialValueEquation, Builds]
    sigma: Positive
    variance_sigma: Sweep
    samples: Repeats

    def check(self) -> None:
        super().check()
        if self.t <= max(0.0, self.system.build().t0):
            raise InputError("must be positive, and later than the system's t0.", ("t",))


def _forms(system: LinearSystem, p: Parameters, sampler: Sampler) -> dict[str, Moments]:
    """The moments of each component, by form."""
    whole = {
        "coupled": volterra.recursive(system, p.t),
        "forward": poisson.forward(system, p.t, p.sigma),
        "tail": poisson.tail(system, p.t, p.sigma),
    }
    forms = {name: sampler.moments(name, estimator, p.samples)[0, :-1] for name, estimator in whole.items()}
    adjoint = poisson.adjoint(system, p.t, np.arange(system.size), p.sigma)
    return forms | {"adjoint": sampler.moments("adjoint", adjoint, p.samples)[:, 0]}


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    rows, claims = [], []
    for case, suffix, system in (("problem", "", p.problem.build()), ("system", "-system", p.system.build())):
        exact = references.solve_system(system, p.t)[0]
        for form, m in _forms(system, p, sampler).items():
            statement = Statement(form + suffix, f"The {form} form agrees with solve_ivp on the {case}")
            claims.append(statement.all_equal(m, exact))
            components = np.arange(system.size)
            rows.append(
                table(case=case, form=form, component=components, estimate=m.mean, stderr=m.stderr, exact=exact)
            )

    growth, sigmas = InitialValueEquation(A=1, y0=1).build(), p.variance_sigma.geometric()
    moments = sampler.moments("variance", poisson.forward(growth, p.t, [*sigmas, p.sigma]), p.samples)[:, 0]
    formula = np.exp(2 * p.t) * np.expm1(p.t / np.array([*sigmas, p.sigma]))
    statement = Statement("variance", f"For y' = y the variance is e^(2t) (e^(t/σ) - 1), here at σ = {p.sigma:g}")
    claims.append(statement.equals(Measured.variance(moments[-1]), formula[-1]))
    variances = table(
        sigma=sigmas, variance=moments.variance[:-1], stderr=moments.variance_stderr[:-1], exact=formula[:-1]
    )
    return Outcome({"forms": stack(rows), "variance": variances}, claims)


def plot(tables: Tables) -> Figure:
    figure, (*panels, last) = style.panels(1, 3, size=(4.0, 3.8))
    titles = {"problem": "Example 2.6.2", "system": "Time-dependent system with a source"}
    for panel, (case, data) in zip(panels, groups(tables["forms"], "case"), strict=True):
        panel.axhline(0, color=style.GREY, linewidth=1)
        size = data["component"].max() + 1
        for component, rows in groups(data, "component"):
            x = np.arange(len(rows["form"])) + 0.4 * (component - (size - 1) / 2) / size
            marker = "os^vD"[component % 5]
            style.with_errors(
                panel, x, rows["estimate"] - rows["exact"], rows["stderr"], fmt=marker, label=f"$y_{{{component}}}$"
            )
            panel.set_xticks(range(len(x)), rows["form"])
        panel.set(xlabel="form", ylabel="error, ± 2 standard errors", title=titles[case])
        panel.legend()
    data = tables["variance"]
    last.loglog(data["sigma"], data["exact"], color=style.VERMILION, label=r"$e^{2t}(e^{t/\sigma} - 1)$")
    style.with_errors(last, data["sigma"], data["variance"], data["stderr"], color=style.BLUE, label="sampled")
    last.set(xlabel=r"Poisson rate $\sigma$", ylabel="variance", title="Variance for $y' = y$")
    last.legend()
    return figure
