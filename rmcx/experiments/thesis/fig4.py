"""Figure 4 shows all the recursive calls of (65), for y' = y with a given average. They scatter about the solution, and
their mean is exact.
"""

from matplotlib.figure import Figure

from rmcx.errors import under
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.experiments.thesis import recursive_calls
from rmcx.problems.kinds.fredholm import AverageEquation
from rmcx.problems.schema import Count, Real, Repeats, Roulette
from rmcx.reporting import style
from rmcx.reporting.tables import Tables
from rmcx.sampling.sampler import Sampler


class Parameters(Settings):
    problem: AverageEquation
    at: Real
    roulette: Roulette
    calls: Count
    samples: Repeats

    def check(self) -> None:
        with under("problem"):
            equation = self.problem.build()
        recursive_calls.check_inside(equation, self.at)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    equation = p.problem.build()
    tables = {
        "calls": recursive_calls.traced_calls(sampler, equation, p.at, p.roulette, p.calls),
        "solution": recursive_calls.solution_table(equation),
    }
    return Outcome(tables, [recursive_calls.mean_claim(sampler, equation, p.at, p.roulette, p.samples)])


def plot(tables: Tables) -> Figure:
    figure, (axes,) = style.panels()
    solution = tables["solution"]
    recursive_calls.draw_calls(axes, tables["calls"], solution)
    label = f"$P(t) = {solution['free_term'][0]:.4g}$, where the roulette stops"
    axes.plot(solution["t"], solution["free_term"], "--", color=style.BLACK, linewidth=1, label=label)
    axes.legend(loc="upper left")
    return figure
