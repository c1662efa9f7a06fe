"""Ho and Owen sort the walkers before each step, and give neighbours opposite directions. The mean stays right, and its
variance falls much faster than 1/n, even if the data jump.
"""

from typing import Annotated, Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from rmcx.errors import InputError, under
from rmcx.experiments.classics import pictures
from rmcx.experiments.classics.solving import Side, Solver, beside
from rmcx.experiments.common.at_point import AtPoint
from rmcx.experiments.common.base import Builds, Outcome, Sweep
from rmcx.experiments.common.convergence import fit_slope
from rmcx.planning.families import ENSEMBLES
from rmcx.problems.kinds.elliptic.equation import EllipticEquation, check_shell
from rmcx.problems.schema import Count, Positive, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Table, Tables, groups, stack, table, where
from rmcx.sampling.sampler import Sampler

_SLOWEST_ORDER = -1.3  # Ho and Owen found -1.4 to -1.8, on other problems
_PUBLISHED_ORDER = -1.4
_LARGEST_ENSEMBLE = 1 << 18  # the solver cuts larger ones into more replicates
_ASYMPTOTIC = 1 << 12  # the largest ensemble must reach this, for the order to be judged
_TITLES = {"square": "Data with kinks", "jump": "Data with jumps"}


class Parameters(AtPoint):
    jump: Annotated[EllipticEquation, Builds]
    shell: Positive
    crowd: Sweep
    repeats: Count
    grid: Side
    grid_samples: Repeats

    def cases(self) -> dict[str, AtPoint]:
        with under("jump"):
            jump = AtPoint(seed=self.seed, problem=self.jump, at=self.at)
        return {"square": self, "jump": jump}

    def check(self) -> None:
        for key, case in zip(("problem", "jump"), self.cases().values(), strict=True):
            if np.isnan(case.series_value()):
                raise InputError("must be Laplace's equation on a rectangle, for its Fourier series.", (key,))
            check_shell(self.shell, case.posed()[0].domain)
        if self.crowd.high > _LARGEST_ENSEMBLE:
            raise InputError(f"must be at most {_LARGEST_ENSEMBLE}, the largest ensemble.", ("crowd", "high"))


def _runs(p: Parameters, solve: Solver, name: str, case: AtPoint) -> Table:
    """Each run has as many walks as the solver's replicates of one ensemble."""
    problem: dict[str, Any] = case.problem.settings() | {"at": case.posed()[1], "shell": p.shell}
    exact, rows = case.series_value(), []
    for sampling in ("independent", "sorted"):
        for crowd in np.repeat(p.crowd.whole(), p.repeats).tolist():
            solution = solve(f"the {name}", problem, samples=ENSEMBLES * crowd, sampling=sampling)
            rows.append(table(case=name, sampling=sampling, crowd=crowd, **beside(solution, exact)))
    return stack(rows)


def _variances(runs: Table) -> Table:
    """Of the mean of one ensemble, or of as many independent walks."""
    rows = []
    for name, own in groups(runs, "case"):
        for sampling, alike in groups(own, "sampling"):
            for crowd, repeats in groups(alike, "crowd"):
                variance = ENSEMBLES * np.mean(repeats["stderr"] ** 2)
                draws = ENSEMBLES if sampling == "sorted" else ENSEMBLES * crowd
                freedom = len(repeats["stderr"]) * (draws - 1)
                rows.append(table(case=name, sampling=sampling, crowd=crowd, variance=variance, freedom=freedom))
    return stack(rows)


def _claims(p: Parameters, name: str, runs: Table, variances: Table) -> list[Claim]:
    suffix, title = "" if name == "square" else f"-{name}", _TITLES[name]
    largest = where(runs, case=name, sampling="sorted", crowd=runs["crowd"].max())
    count = len(largest["estimate"])
    stderr = float(np.linalg.norm(largest["stderr"])) / count
    mean = Measured(largest["estimate"].mean(), stderr, degrees_of_freedom=count * (ENSEMBLES - 1))
    unbiased = Statement(f"unbiased{suffix}", f"{title}: sorted walks have the Fourier series as their mean")
    own = where(variances, case=name, sampling="sorted")
    with np.errstate(divide="ignore", invalid="ignore"):  # constant data have no variance
        noise = np.sqrt(special.polygamma(1, own["freedom"] / 2))  # of the logarithm of a chi-square variable
        order = fit_slope(np.log(own["crowd"]), np.log(own["variance"]), noise, trusted=p.crowd.high >= _ASYMPTOTIC)
    text = f"{title}: the variance of n sorted walks is of order {_SLOWEST_ORDER} or steeper"
    steep = Statement(f"order{suffix}", text, _PUBLISHED_ORDER, ("problem", "jump", "at", "shell", "crowd"))
    return [
        unbiased.equals(mean, largest["exact"][0], bias=largest["bias"].mean()),
        steep.below(order, _SLOWEST_ORDER),
    ]


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    solve, cases = Solver(sampler), p.cases()
    runs = stack([_runs(p, solve, name, case) for name, case in cases.items()])
    variances, fields = _variances(runs), []
    for name, case in cases.items():
        field = solve(f"the {name}'s field", case.problem.settings(), at={"grid": p.grid}, samples=p.grid_samples)
        fields.append(table(case=name, **field))
    claims = [claim for name in cases for claim in _claims(p, name, runs, variances)]
    return Outcome({"runs": runs, "variances": variances, "fields": stack(fields)}, claims, warnings=solve.warnings)


def plot(tables: Tables) -> Figure:
    figure, axes = style.panels(2, 2, size=(4.8, 3.7))
    for (name, title), (solution, decay) in zip(_TITLES.items(), axes.reshape(2, 2), strict=True):
        field = where(tables["fields"], case=name)
        style.field(solution, field["x"], field["y"], field["estimate"], "$u$")
        style.plane(solution, title)
        pictures.mark(solution, where(tables["runs"], case=name), "")
        for sampling, rows in groups(where(tables["variances"], case=name), "sampling"):
            decay.loglog(rows["crowd"], style.positive(rows["variance"]), "o-", label=sampling)
        style.reference_slopes(decay, rows["crowd"], (rows["crowd"][0], rows["variance"][0]), (-1.3, -2), "n")
        decay.set(xlabel="walks $n$", ylabel="variance of their mean", title="At the marked point")
        decay.legend(loc="lower left")
    return figure
