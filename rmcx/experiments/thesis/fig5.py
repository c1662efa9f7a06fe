"""Figure 5 shows the recursive calls of (71), for y'' = y on [-k, k]. They spread out as the interval widens."""

from matplotlib.figure import Figure

from rmcx.errors import under
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.experiments.thesis import recursive_calls
from rmcx.problems.kinds.bvp.problem import BoundaryValueEquation
from rmcx.problems.schema import Count, Positive, Real, Repeats, Roulette, Several
from rmcx.reporting import style
from rmcx.reporting.tables import Tables, groups, stack, table, where
from rmcx.sampling.sampler import Sampler


class Parameters(Settings):
    problem: BoundaryValueEquation
    k: Several[Positive]
    at: Real
    roulette: Roulette
    calls: Count
    claim_k: Positive
    samples: Repeats

    def check(self) -> None:
        for k in (*self.k, self.claim_k):
            with under("problem"):
                equation = self.problem.build(k=k)
            recursive_calls.check_inside(equation, self.at)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    calls, solutions = [], []
    for k in p.k:
        equation = p.problem.build(k=k)
        calls.append(table(k=k, **recursive_calls.traced_calls(sampler, equation, p.at, p.roulette, p.calls)))
        solutions.append(table(k=k, **recursive_calls.solution_table(equation)))
    mean = recursive_calls.mean_claim(sampler, p.problem.build(k=p.claim_k), p.at, p.roulette, p.samples)
    return Outcome({"calls": stack(calls), "solution": stack(solutions)}, [mean])


def plot(tables: Tables) -> Figure:
    by_k = list(groups(tables["calls"], "k"))
    figure, axes = style.grid_of(len(by_k))
    for panel, (k, calls) in zip(axes, by_k, strict=True):
        recursive_calls.draw_calls(panel, calls, where(tables["solution"], k=k))
        panel.set(title=f"$k = {k:g}$")
        panel.ticklabel_format(useMathText=True, axis="y", scilimits=(-3, 3))
    axes[0].legend(loc="upper left")
    return figure
