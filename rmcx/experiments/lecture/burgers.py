"""Relaxation particles solve Burgers' equation through its shock. They keep the mass, and approach the Hopf-Lax
solution as their number grows and the step shrinks.
"""

from dataclasses import replace
from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.errors import InputError, under
from rmcx.estimators.transport.conservation_laws import ConservationLaw
from rmcx.estimators.transport.relaxation import relaxation
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.lecture.profiles import OnLine, draw_profile, hopf_lax_solution
from rmcx.problems.schema import Count, Model, Positive, Real, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Tables, groups, stack, table
from rmcx.sampling.sampler import Sampler

_EARLY, _MORE_PARTICLES = 0.3, 5  # the share of the time, and the factor on the fine run, for the displacement
_SMEARING = 0.015  # by up to so much, that run's diffusion and its cells may slow the mass


class Size(Model):
    particles: Count
    step: Positive


class Parameters(OnLine):
    speed: Positive
    epsilon: Annotated[Real, Field(ge=0)]
    coarse: Size
    fine: Size
    slow_epsilon: Positive
    repeats: Repeats

    def check(self) -> None:
        with under("problem"):
            law = self.problem.build()
            if law.is_linear or np.diff(law.slopes).min() < -1e-9 * np.abs(law.slopes).max() or law.diffusion:
                raise InputError("the Hopf-Lax solution needs a convex flux that is not linear, and no diffusion.")
        law.relaxation(self.speed, self.epsilon, min(self.coarse.step, self.fine.step))


def _displacement(p: Parameters, law: ConservationLaw, sampler: Sampler, rests_on: tuple[str, ...]) -> Claim:
    """Before the shock the mass moves in proportion to the flux. Later, a fault in that would partly undo itself."""
    early, x = replace(law, time=_EARLY * law.time), law.cells.centres
    estimator = relaxation(
        law.relaxation(p.speed, p.epsilon, p.fine.step), early.time, _MORE_PARTICLES * p.fine.particles
    )
    moved = (sampler.collect("early", estimator, p.repeats)[:, : len(x)] - law.initial(x)) @ x
    ratio = Measured.over_replicates(moved).over(Measured((hopf_lax_solution(early) - law.initial(x)) @ x))
    text = "Early on, the particles move the mass as far as Hopf-Lax does, or up to 1.5% less: their ratio"
    return Statement("displacement", text, None, rests_on).equals(ratio, 1 - _SMEARING / 2, bias=_SMEARING / 2)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    law = p.problem.build()
    x, dx, exact = law.cells.centres, law.cells.width, hopf_lax_solution(law)
    runs = {"coarse": (p.coarse, p.epsilon), "fine": (p.fine, p.epsilon), "slow": (p.fine, p.slow_epsilon)}
    profiles, rows, errors, masses = [], [], {}, []
    for name, (size, epsilon) in runs.items():
        estimator = relaxation(law.relaxation(p.speed, epsilon, size.step), law.time, size.particles)
        samples = sampler.collect(name, estimator, p.repeats)
        u, about = samples[:, : len(x)], {"run": name, **size.settings(), "epsilon": epsilon}
        errors[name] = Measured.over_replicates(np.abs(u - exact).sum(axis=1) * dx)
        masses.extend(u.sum(axis=1) * dx)
        profiles.append(table(**about, x=x, initial=law.initial(x), estimate=u[0], exact=exact))
        found = {"l1_error": errors[name].value, "stderr": errors[name].stderr, "crowded": samples[:, len(x)].mean()}
        rows.append(about | found)
    mass, rests_on = float(exact.sum() * dx), ("problem", "speed", "epsilon", "coarse", "fine", "slow_epsilon")
    claims = [
        Statement(
            "mass", "The mass in the cells is the initial mass, in every run; the worst is shown", None, rests_on
        ).within(Measured(max(masses, key=lambda value: abs(value - mass))), mass, 1e-3 * abs(mass)),
        Statement("l1-error", "The L1 error against Hopf-Lax falls: fine run over coarse run", None, rests_on).at_most(
            errors["fine"].over(errors["coarse"]), 1
        ),
        Statement(
            "relaxation", "With ε > 0 the L1 error is larger: its ratio to the fine run's", None, rests_on
        ).at_least(errors["slow"].over(errors["fine"]), 1),
        _displacement(p, law, sampler, rests_on),
    ]
    return Outcome({"profiles": stack(profiles), "errors": stack(rows)}, claims)


def plot(tables: Tables) -> Figure:
    figure, axes = style.panels(1, 3, size=(4.3, 3.8), sharey=True)
    for panel, (_, rows) in zip(axes, groups(tables["profiles"], "run"), strict=True):
        particles, step, epsilon = (rows[key][0] for key in ("particles", "step", "epsilon"))
        draw_profile(panel, rows, rf"$N$ = {particles:,}, $\Delta t = {step:g}$, $\varepsilon = {epsilon:g}$")
    axes[0].legend(loc="upper left")
    return figure
