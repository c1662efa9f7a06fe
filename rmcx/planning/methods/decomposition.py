"""Probabilistic domain decomposition (Bernal and Acebrón) to a tolerance, with every error in the interval.

The nodes' noise and bias are carried to each point through the subdomain solutions. The error of the interpolation and
that of the finite elements are estimated from a rough solution, and the nodes get what those leave of the tolerance.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.decomposition.assembly import Assembly
from rmcx.estimators.elliptic.decomposition.constants import Constants, fit_constants, sharpened
from rmcx.estimators.elliptic.decomposition.iteration import Level, Solver
from rmcx.estimators.elliptic.decomposition.partition import Partition
from rmcx.estimators.elliptic.decomposition.schedule import Forecast, nodal_over_global
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.planning import budgets
from rmcx.planning.families import Family
from rmcx.planning.method import Method, Request, Sorts
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import intervals
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.warning_codes import Code, CodedWarning

_FIT_STEPS = np.linspace(0.05, 0.5, 10)  # in longest steps
_FIT_SAMPLES = 1000
_MESH_DIVISIONS = (24, 48, 96, 192)
_MESH_SHARE = 0.1  # of the half-width
_MOST_FIXED = 0.75  # of the half-width: if the mesh and the interpolation take more, the nodes get a quarter of that
_FEWEST_WALKS, _NO_LIMIT = 300, 1e18  # from a node, at the last level
_ROUGH = 1e10  # nanoseconds of the cost model, for a tolerance that is out of reach


def _goal(forecast: Forecast, target: Target, rough: Array) -> float:
    """The half-width to aim at: the target's, or for a number of samples twice their noise."""
    if target.samples:
        return 2 * forecast.q * float(np.sqrt(forecast.constants.variance.mean() / target.samples)) + 1e-100
    return max(float(target.allowed(rough).min()), 1e-9 * float(np.abs(rough).max()), 1e-100)


def _tolerances(forecast: Forecast, walks: Walks, tolerance: float, target: Target, iterate: bool) -> list[float]:
    """The schedule; for a tolerance that would take too many samples or too long, that of a looser one."""
    per_step = float(np.mean(walks(1e-9 * walks.scales.exit_time).cost)) * 1e-9
    budget = np.inf if target.max_samples or target.samples else budgets.LONGEST
    while True:
        levels = forecast.schedule(tolerance) if iterate else [tolerance]
        variance = forecast.constants.variance * forecast.variance_left(tolerance, [None, *levels][-2])
        samples = 4 * forecast.q**2 * variance.mean() / tolerance**2
        if forecast.total_cost(levels) * per_step <= budget and samples <= 2 * (target.max_samples or np.inf):
            return levels
        tolerance, budget = 1.25 * tolerance, min(budget, np.inf if target.max_samples else _ROUGH)


def _limit_warnings(interpolation: Array, mesh: Array, sampling: Array) -> list[CodedWarning]:
    warnings = []
    if interpolation.max() > sampling.max() + 1e-12:
        warnings.append(
            CodedWarning(
                Code.INTERPOLATION_ERROR,
                f"the interpolation along the cuts, off by up to {interpolation.max():.2g}, limits the result, and "
                f"not the sampling ({sampling.max():.2g}). Raise nodes.",
            )
        )
    if mesh.max() > max(sampling.max(), interpolation.max()) + 1e-12:
        warnings.append(
            CodedWarning(
                Code.FINITE_ELEMENT_ERROR,
                f"the finite elements, off by up to {mesh.max():.2g}, limit the result: the solution has a layer "
                "or a singularity that the mesh does not resolve. Use euler at those points.",
            )
        )
    return warnings


@dataclass(frozen=True, kw_only=True)
class Decomposition(Method):
    """The field at `walks.at`, by `pdd` or `iterpdd`. The paper's Algorithm 4 sizes the run as it goes.

    `samples` and `max_samples` count the last level's walks from each node, whose `step` the user may fix.
    """

    walks: Walks
    partition: Partition
    step: float | None

    @cached_property
    def _from_nodes(self) -> Walks:
        nodes = self.partition.nodes
        return replace(self.walks, at=nodes, clearance=self.partition.domain.locate(nodes)[0])

    @cached_property
    def _assemblies(self) -> dict[int, Assembly]:
        return {}

    def _assembly(self, sampler: Sampler, divisions: int) -> Assembly:
        """Only the last is kept."""
        if divisions not in self._assemblies:
            size = float(np.sqrt(np.prod(np.ptp(self.partition.domain.bounds, axis=1)))) / divisions
            self._assemblies.clear()
            self._assemblies[divisions] = Assembly.of(sampler, self.walks.data, self.partition, size)
        return self._assemblies[divisions]

    def _mesh(self, sampler: Sampler, nodal: Array, values: Array, goal: float) -> tuple[int, Array]:
        """The divisions of one that is fine enough, if one of ours is; and its difference from the one before."""
        for divisions in _MESH_DIVISIONS[1:]:
            finer = self._assembly(sampler, divisions).values(nodal, self.walks.at)
            values, error = finer, np.abs(finer - values)
            if error.max() <= _MESH_SHARE * goal:
                break
        return divisions, error

    def _forecast(self, plan: Plan) -> Forecast:
        return Forecast(Constants(**plan.settings["constants"]), float(plan.target.quantile()))

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        at, walks, target, iterates = self.walks.at, self._from_nodes, plan.target, self.name == "iterpdd"
        coarse, fit_steps = self._assembly(sampler, _MESH_DIVISIONS[0]), _FIT_STEPS * walks.scales.longest_step
        constants = fit_constants(sampler, walks, fit_steps, _FIT_SAMPLES, coarse if iterates else None)
        constants = sharpened(sampler, walks, fit_steps, _FIT_SAMPLES, coarse, constants)
        forecast, rough = Forecast(constants, float(target.quantile())), coarse.values(constants.value, at)
        goal = _goal(forecast, target, rough)
        divisions, mesh_error = self._mesh(sampler, constants.value, rough, goal)
        assembly, subdomains = self._assembly(sampler, divisions), np.searchsorted(self.partition.lines, at[:, 0])
        interpolation = assembly.interpolation_errors(sampler, constants.value)[subdomains]

        fixed, halves = interpolation + mesh_error, np.full(len(walks.at), 0.5)
        room = np.where(fixed < _MOST_FIXED * goal, goal - fixed, np.maximum(goal, fixed) / 4)
        noise, bias = assembly.propagate(at, halves, halves)
        wanted = goal if target.samples else float(np.min(room / np.maximum(noise + bias, 0.1)))
        settings = {"constants": asdict(constants), "divisions": divisions, "mesh error": mesh_error}
        settings |= {"interpolation error": interpolation, "wanted": wanted}
        return replace(plan, settings=settings | {"tolerances": _tolerances(forecast, walks, wanted, target, iterates)})

    def families(self, sampler: Sampler, plan: Plan, sorts: Sorts) -> Iterable[list[Family]]:
        return []

    def setting(self, plan: Plan) -> str:
        tolerances = ", then ".join(f"{each:.2g}" for each in plan.settings["tolerances"])
        return f" with {len(self.partition.nodes)} nodes and the nodal tolerance {tolerances}"

    def requests(self, plan: Plan) -> list[Request]:
        """By the paper's cost model (31), and without the control variates' share of a step."""
        forecast, tolerances, requests = self._forecast(plan), plan.settings["tolerances"], []
        for tolerance, rough in zip(tolerances, [None, *tolerances], strict=False):
            variance = forecast.constants.variance * forecast.variance_left(tolerance, rough)
            walks, step = np.ceil(4 * forecast.q**2 * variance / tolerance**2), forecast.constants.step(tolerance)
            if tolerance == tolerances[-1]:
                walks = np.clip(walks, *self._limits(plan.target))
                step = np.full(len(step), self.step) if self.step else step
            requests.append(Request(self._from_nodes(step), walks))
        return requests

    def falls_short(self, plan: Plan) -> bool:
        return bool(plan.settings["tolerances"][-1] > plan.settings["wanted"])

    @staticmethod
    def _limits(target: Target) -> tuple[int, float]:
        return target.samples or _FEWEST_WALKS, target.samples or target.max_samples or _NO_LIMIT

    def sample(self, sampler: Sampler, plan: Plan, earlier: object) -> tuple[Assembly, Level]:
        assembly, forecast = self._assembly(sampler, plan.settings["divisions"]), self._forecast(plan)
        solver = Solver(sampler, self._from_nodes, assembly, forecast)
        *before, tolerance = plan.settings["tolerances"]
        control, (fewest, most) = solver.control_from(solver.iterate(before)), self._limits(plan.target)
        last = solver.level(tolerance, control, step=self.step, fewest=fewest, most=most)
        quantile = forecast.q + intervals.skewness_term(plan.target, np.abs(last.skewness).max())
        return assembly, solver.topped_up(last, control, quantile, most)

    def _at_points(self, plan: Plan, assembly: Assembly, last: Level, nodal_bias: Array) -> Estimates:
        at, target, score, q = self.walks.at, plan.target, last.moments[:, 0], float(plan.target.quantile())
        interpolation, mesh_error = plan.settings["interpolation error"], plan.settings["mesh error"]
        value, (stderr, bias) = assembly.values(last.nodal, at), assembly.propagate(at, score.stderr, nodal_bias)
        fixed, skewness = interpolation + mesh_error, assembly.skewness(at, score.stderr, last.skewness)
        half_width = (q + intervals.skewness_term(target, skewness)) * stderr + bias + fixed
        warnings = intervals.diagnose(score, self.known) + _limit_warnings(interpolation, mesh_error, q * stderr + bias)
        reachable = (fixed + (bias if self.step else 0) < target.allowed(value)).all()
        needed = float(np.max((2 * q * score.deviation / plan.settings["wanted"]) ** 2)) if reachable else np.inf
        shortfall = intervals.describe_shortfall(target, half_width, value, needed)
        samples = np.full(len(at), int(score.count.sum()))
        return Estimates(value, stderr, half_width, bias + fixed, samples, warnings, shortfall)

    def conclude(self, plan: Plan, tally: tuple[Assembly, Level]) -> Found | Plan:
        (assembly, last), forecast, setting = tally, self._forecast(plan), self.setting(plan)
        nodal_bias = forecast.constants.beta_bound * last.step
        score, (x, y) = last.moments[:, 0], self.partition.nodes.T
        estimates = self._at_points(plan, assembly, last, nodal_bias)
        if not (plan.target.samples or self.step or estimates.shortfall):
            per_subdomain = max(len(piece.used) - 1 for piece in assembly.pieces)
            everywhere = last.tolerance / float(nodal_over_global(per_subdomain, forecast.q, self.partition.overshoot))
            setting += f", which keeps their error below {everywhere:.2g} at all points at once"
        table = {"x": x, "y": y, "estimate": last.nodal, "stderr": score.stderr, "bias": nodal_bias}
        table |= {"step": last.step, "samples": score.count.astype(np.int64)}
        return self.with_features(plan, Found(plan.method, estimates, setting, {"nodes": table}), self.features)
