"""Probabilistic domain decomposition (Bernal and Acebrón) to a tolerance, with every error in the interval.

The nodes' noise and bias are carried to each point through the subdomain solutions. The error of the interpolation and
that of the finite elements are estimated from a rough solution, and the nodes get what those leave of the tolerance.
"""

from dataclasses import replace

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.decomposition.assembly import Assembly
from rmcx.estimators.elliptic.decomposition.constants import fit_constants, sharpened
from rmcx.estimators.elliptic.decomposition.iteration import Solver
from rmcx.estimators.elliptic.decomposition.partition import Partition
from rmcx.estimators.elliptic.decomposition.schedule import Forecast, nodal_over_global
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import intervals, stopping
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.warning_codes import Code, CodedWarning

_FIT_STEPS = np.linspace(0.05, 0.5, 10)  # in longest steps
_FIT_SAMPLES = 1000
_MESH_DIVISIONS = (24, 48, 96, 192)
_ROUGH = 1e10  # nanoseconds of the cost model, for a tolerance that is out of reach


def _refined(sampler: Sampler, coarse: Assembly, nodal: Array, at: Array, goal: float) -> tuple[Assembly, Array]:
    """A mesh whose error at `at` is a tenth of `goal`, if one of ours is; and its difference from the one before."""
    for divisions in _MESH_DIVISIONS[1:]:
        fine = Assembly.of(sampler, coarse.data, coarse.partition, _mesh_size(coarse.partition, divisions))
        coarse, error = fine, np.abs(fine.values(nodal, at) - coarse.values(nodal, at))
        if error.max() <= goal / 10:
            break
    return coarse, error


def _mesh_size(partition: Partition, divisions: int) -> float:
    return float(np.sqrt(np.prod(np.ptp(partition.domain.bounds, axis=1)))) / divisions


def _goal(forecast: Forecast, target: Target, rough: Array) -> float:
    """The half-width to aim at: the target's, or for a number of samples twice their noise."""
    if target.samples:
        return 2 * forecast.q * float(np.sqrt(forecast.constants.variance.mean() / target.samples)) + 1e-100
    return max(float(target.allowed(rough).min()), 1e-9 * float(np.abs(rough).max()), 1e-100)


def _tolerances(solver: Solver, tolerance: float, target: Target, iterate: bool) -> list[float]:
    """The schedule; for a tolerance that would take too many samples or too long, that of a looser one."""
    forecast, walks = solver.forecast, solver.walks
    per_step = float(np.mean(walks(1e-9 * walks.scales.exit_time).cost)) * 1e-9
    budget = np.inf if target.max_samples or target.samples else stopping.LONGEST
    while True:
        levels = forecast.schedule(tolerance) if iterate else [tolerance]
        variance = forecast.constants.variance * forecast.variance_left(tolerance, [None, *levels][-2])
        samples = 4 * forecast.q**2 * variance.mean() / tolerance**2
        if forecast.total_cost(levels) * per_step <= budget and samples <= 2 * (target.max_samples or np.inf):
            return levels
        tolerance, budget = 1.25 * tolerance, min(budget, np.inf if target.max_samples else _ROUGH)


def _limits(interpolation: Array, mesh: Array, sampling: Array) -> list[CodedWarning]:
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


def solve(
    sampler: Sampler, walks: Walks, partition: Partition, target: Target, step: float | None, iterate: bool, known: bool
) -> Found:
    """The field at `walks.at`. `samples` and `max_samples` count the last level's walks from each node."""
    at, nodes, q = walks.at, partition.nodes, float(target.quantile())
    walks = replace(walks, at=nodes, clearance=partition.domain.locate(nodes)[0])
    assembly = Assembly.of(sampler, walks.data, partition, _mesh_size(partition, _MESH_DIVISIONS[0]))
    fit_steps = _FIT_STEPS * walks.scales.longest_step
    constants = fit_constants(sampler, walks, fit_steps, _FIT_SAMPLES, assembly if iterate else None)
    constants = sharpened(sampler, walks, fit_steps, _FIT_SAMPLES, assembly, constants)
    forecast = Forecast(constants, q)
    goal = _goal(forecast, target, assembly.values(constants.value, at))
    assembly, mesh_error = _refined(sampler, assembly, constants.value, at, goal)
    interpolation = assembly.interpolation_errors(sampler, constants.value)[np.searchsorted(partition.lines, at[:, 0])]

    fixed, halves = interpolation + mesh_error, np.full(len(nodes), 0.5)
    room = np.where(fixed < 0.75 * goal, goal - fixed, np.maximum(goal, fixed) / 4)
    noise, bias = assembly.propagate(at, halves, halves)
    wanted = goal if target.samples else float(np.min(room / np.maximum(noise + bias, 0.1)))
    solver = Solver(sampler, walks, assembly, forecast)
    *before, tolerance = _tolerances(solver, wanted, target, iterate)
    most = target.samples or target.max_samples or 1e18
    control = solver.control_from(solver.iterate(before))
    last = solver.level(tolerance, control, step=step, fewest=target.samples or 300, most=most)
    last = solver.topped_up(last, control, q + intervals.skewness_term(target, np.abs(last.skewness).max()), most)

    score, nodal_bias = last.moments[:, 0], constants.beta_bound * last.step
    value, (stderr, bias) = assembly.values(last.nodal, at), assembly.propagate(at, score.stderr, nodal_bias)
    skewness = assembly.skewness(at, score.stderr, last.skewness)
    half_width = (q + intervals.skewness_term(target, skewness)) * stderr + bias + fixed
    warnings = intervals.diagnose(score, known) + _limits(interpolation, mesh_error, q * stderr + bias)
    reachable = (fixed + (bias if step else 0) < target.allowed(value)).all()
    needed = float(np.max((2 * q * score.deviation / wanted) ** 2)) if reachable else np.inf
    shortfall = intervals.describe_shortfall(target, half_width, value, needed)
    samples = np.full(len(at), int(score.count.sum()))
    per_subdomain = max(len(piece.used) - 1 for piece in assembly.pieces)
    everywhere = tolerance / float(nodal_over_global(per_subdomain, q, partition.overshoot))
    setting = f"{len(nodes)} nodes and the nodal tolerance {', then '.join(f'{a:.2g}' for a in (*before, tolerance))}"
    if not (target.samples or step or shortfall):
        setting += f", which keeps their error below {everywhere:.2g} at all points at once"
    table = {"x": nodes[:, 0], "y": nodes[:, 1], "estimate": last.nodal, "stderr": score.stderr, "bias": nodal_bias}
    table |= {"step": last.step, "samples": score.count.astype(np.int64)}
    estimates = Estimates(value, stderr, half_width, bias + fixed, samples, warnings, shortfall)
    return Found(estimates, setting, {"nodes": table})
