"""Faults of 5% or less, and the claims that must fail with each. A fault replaces one function by a faulty one."""

import importlib
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rmcx.estimators.elliptic.reflecting.star_regions import LOSS
from rmcx.estimators.odes import rrmc
from rmcx.estimators.parabolic import heat_balls

MORE, LESS = 1.05, 0.95


class Fault(NamedTuple):
    """`faulty` gets the right function, and then its arguments."""

    module: str
    name: str  # of a function, or of a class and its method
    faulty: Callable
    claims: dict[str, str]  # by experiment

    def find(self):
        """The module or the class that has the function, its name there, and the function."""
        owner, (*classes, name) = importlib.import_module(f"rmcx.{self.module}"), self.name.split(".")
        for each in classes:
            owner = getattr(owner, each)
        return owner, name, getattr(owner, name)

    def inject(self, monkeypatch):
        """Also in the modules that have imported the function. Forked workers inherit it."""
        owner, name, right = self.find()
        modules = [module for path, module in sys.modules.items() if path.startswith("rmcx.")]
        for each in {owner, *(module for module in modules if vars(module).get(name) is right)}:
            monkeypatch.setattr(each, name, lambda *arguments, **keys: self.faulty(right, *arguments, **keys))


def in_estimator(module, name, faulty, **claims):
    """In an experiment's id, _ stands for -."""
    by_id = {experiment.replace("_", "-"): claim for experiment, claim in claims.items()}
    return Fault(f"estimators.{module}", name, faulty, by_id)


def times(array, index, factor):
    """A copy, with the entries at `index` multiplied."""
    copy = np.array(array, np.result_type(array, 1.0))
    copy[index] *= factor
    return copy


def result_times(factor, index=...):
    return lambda right, *arguments, **keys: times(right(*arguments, **keys), index, factor)


def argument_times(position, factor, index=...):
    def faulty(right, *arguments):
        return right(*arguments[:position], times(arguments[position], index, factor), *arguments[position + 1 :])

    return faulty


def smaller_correction(right, f, a, b, roulette, rng, at):
    samples, rule = right(f, a, b, roulette, rng, at), at[:, 1]
    samples[:, 0] = rule + LESS * (samples[:, 0] - rule)
    return samples


def larger_kernel(right, equation, *arguments):
    return right(replace(equation, G=lambda *places: MORE * equation.G(*places)), *arguments)


def larger_slopes(right, system, table, y, slopes):
    right(system, table, y, slopes)
    slopes *= MORE


def larger_increment(right, riccati, rng, tau):
    calls = right(riccati, rng, tau)
    calls[0] = riccati.y0 + MORE * (calls[0] - riccati.y0)
    return calls


def larger_transfer(right, crossings, reading, damping, diffusion, stars, push):
    before = stars.numbers[LOSS].copy()
    right(crossings, reading, damping, diffusion, stars, push)
    stars.numbers[LOSS] = before + MORE * (stars.numbers[LOSS] - before)


def larger_diffusion(right, problem, *arguments):
    return right(replace(problem, diffusion=MORE * problem.diffusion), *arguments)


def larger_velocity(right, *arguments):
    return 1 / 2 + MORE * (right(*arguments) - 1 / 2)


def larger_variance(right, size, rng=None, *, mean=0.0, deviation=1.0):
    return right(size, rng, mean=mean, deviation=np.sqrt(MORE) * deviation)


def larger_multiplier(right, size, seed=1, *, multiplier=7**5, **keys):
    return right(size, seed, multiplier=int(MORE * multiplier), **keys)


def fewer_source_points(right, cells, clock, *arguments):
    return right(cells, clock._replace(source_rate=clock.source_rate / MORE), *arguments)


def longer_pooled_exits(right, passages, *arguments):
    return right(
        passages if passages.pool is None else replace(passages, pool=times(passages.pool, 0, MORE)), *arguments
    )


def smaller_angles(right, ranks, ensembles, shifts, a, angles, out):
    right(ranks, ensembles, shifts, a, angles, out)
    out[:angles] *= LESS


FIRST_COLUMN = np.s_[:, 0]
ITERPDD = dict.fromkeys(
    ["iterpdd_fig1", "iterpdd_fig3", "iterpdd_fig4", "iterpdd_table2", "iterpdd_table3"], "nodal-mean"
)
ON_SPHERES = dict.fromkeys(["mlwos_fig6", "mlwos_fig7", "mlwos_fig8", "lecture_laplace"], "value")
FAULTS = [
    in_estimator("integrals.trapezoid", "_draw", smaller_correction, fig1="mean"),
    in_estimator(
        "odes.poisson", "_go_forward", argument_times(4, 1 / MORE), fig2="mean", fig3="mean", poisson_forms="forward"
    ),
    in_estimator("integral_equations.fredholm", "_draw", larger_kernel, fig4="mean", fig5="mean", fig6="second-moment"),
    in_estimator("integral_equations.coupled_splitting", "_Coupled._integrals", result_times(MORE), fig7="mean"),
    in_estimator("odes.rrmc", "_scalar_gains", argument_times(2, MORE, np.s_[rrmc.H]), fig8="mean"),
    in_estimator("odes.rrmc", "_take_steps", argument_times(2, MORE, np.s_[rrmc.H]), rrmc_order="mean"),
    in_estimator("odes.volterra", "_slopes", larger_slopes, recursion="mean-roulette"),
    in_estimator("odes.products", "_Riccati._calls", larger_increment, nonlinear="square"),
    in_estimator("heat.heat_paths", "_sum_along_paths", argument_times(0, MORE), heat="source-blocks"),
    in_estimator("heat.heat_paths", "_walk", fewer_source_points, fig9="source-count-0.1"),
    in_estimator(
        "steps.euler",
        "euler_step",
        argument_times(3, np.sqrt(MORE)),
        fig10="martingale",
        fig11="martingale",
        fig12="quadratic-variation",
    ),
    in_estimator("passage.triangle_exit", "triangle_exits", result_times(MORE, 0), fig11="exact-mean-time"),
    in_estimator(
        "passage.recursive_passage", "_Passages._walk", longer_pooled_exits, fig11="martingale", fig12="continuous"
    ),
    in_estimator(
        "elliptic.walk_on_spheres", "OnSpheres._scores", result_times(MORE), **ON_SPHERES, classics_capacitance="cube"
    ),
    in_estimator("semilinear.paths", "ExactPaths.scores", result_times(MORE), classics_semilinear="radial"),
    in_estimator("elliptic.walk_on_spheres", "_jump", argument_times(2, 0.98, 1), lecture_laplace="circles"),
    in_estimator("elliptic.reflecting.walls", "_add_up", larger_transfer, classics_nafems_t4="value"),
    in_estimator(
        "elliptic.reflecting.walk_on_stars", "OnStars._scores", result_times(MORE), classics_motz="coefficient"
    ),
    in_estimator(
        "parabolic.heat_balls", "_move", argument_times(3, MORE, heat_balls._TIME), classics_nafems_t3="value"
    ),
    in_estimator("elliptic.gobet_menozzi", "_add_source", argument_times(2, MORE), **ITERPDD),
    in_estimator(
        "elliptic.decomposition.schedule",
        "largest_normal",
        result_times(MORE),
        iterpdd_fig2="quantile",
        iterpdd_table1="bound-mean",
    ),
    in_estimator(
        "integrals.integration",
        "_plain",
        result_times(MORE, FIRST_COLUMN),
        lecture_pi="order",
        lecture_variance="plain-mean",
        primer_table1="monte-carlo",
    ),
    in_estimator(
        "integrals.integration", "_antithetic", result_times(MORE, FIRST_COLUMN), lecture_variance="antithetic-mean"
    ),
    in_estimator(
        "transport.particles", "_walked", larger_diffusion, lecture_heat="walk-moments", lecture_convection="moments"
    ),
    in_estimator("transport.particles", "_smoothed", larger_diffusion, lecture_heat="kernel-moments"),
    in_estimator("transport.relaxation", "Relaxation.chances", larger_velocity, lecture_burgers="displacement"),
    in_estimator(
        "elliptic.lattice_walk",
        "_walk",
        result_times(MORE, FIRST_COLUMN),
        primer_fig7="unbiased",
        primer_table2="rmse-1000",
    ),
    in_estimator("elliptic.lattice_walk", "exact_means", result_times(MORE, np.s_[1:-1, 1:-1]), primer_fig6="residual"),
    Fault(
        "samplers",
        "box_muller",
        larger_variance,
        {"primer-fig4": "ks-close-1", "lecture-sampling": "ks-close-box-muller"},
    ),
    Fault("samplers", "inversion", result_times(MORE), {"primer-fig2": "ks-close", "primer-fig3": "ks-close-1"}),
    Fault("samplers", "linear_congruential", larger_multiplier, {"lecture-generators": "check-value"}),
    Fault(
        "experiments.common.distributions",
        "star_discrepancy",
        result_times(MORE),
        {"primer-discrepancy": "mean-discrepancy"},
    ),
    Fault("wavefront.array_rqmc", "_deal", smaller_angles, {"classics-sorted-walks": "unbiased-jump"}),
]
