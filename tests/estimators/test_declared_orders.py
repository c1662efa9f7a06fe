"""The contract of the bias controller: every estimator's bias falls at the order that it declares."""

import importlib
import math
import pkgutil

import numpy as np
import pytest
from checks import function, quick_and_slow, slope

from rmcx import estimators, planning
from rmcx.estimators.discretisations import Bias, Coupled
from rmcx.estimators.elliptic import gobet_menozzi
from rmcx.estimators.elliptic.time_steps import Scales, Walks
from rmcx.estimators.heat import heat_paths
from rmcx.estimators.heat.spacings import Lattices
from rmcx.estimators.parabolic.heat_balls import SHELL as HEAT_SHELL
from rmcx.estimators.parabolic.heat_balls import HeatBalls
from rmcx.estimators.passage import payoffs
from rmcx.estimators.steps.schemes import Steps
from rmcx.estimators.steps.step_sizes import step_sizes_for
from rmcx.planning.plans import Plan
from rmcx.problems.kinds.elliptic.equation import EllipticEquation
from rmcx.problems.kinds.elliptic.problem import EllipticProblem
from rmcx.problems.kinds.heat.problem import HeatEquation
from rmcx.problems.kinds.parabolic.problem import ParabolicProblem
from rmcx.problems.kinds.passage.problem import PassageProblem, PassageRegion

pytestmark = pytest.mark.wide

BALL = {"ball": {"center": [0, 0], "radius": 1}}
# With a source, the answer depends on where the walk takes the boundary to be. Here u = (1 - r²)/4.
DISC = EllipticEquation(domain=BALL, boundary=0, f=1).build()
START = np.array([[0.3, 0.4]])
# The mean exit time from under this parabola is 1/2.
PARABOLA = PassageRegion(lower="-sqrt(1 - t)", upper="sqrt(1 - t)", horizon=1).build()
TIME = function("t", "t", "x")


def errors_of(biased, values, exact, samples):
    def measure(sampler):
        runs = [sampler.moments("order", biased.estimator(np.array([value])), samples)[0, 0] for value in values]
        return values, np.array([run.mean - exact for run in runs]), np.array([run.stderr for run in runs])

    return biased.bias, measure


def discretisation(parameter, **keys):
    problem = EllipticProblem(domain=BALL, **keys)
    (method,) = problem._methods(problem._check())
    return method.discretisation(
        parameter, Plan("wos", "", method.target, {"steps": 20, "baseline": 0.0, "growth": 1.0})
    )


def spheres():
    return errors_of(discretisation("shell", boundary=0, f=1, at=START), [0.08, 0.02, 0.005], 3 / 16, 8e6)


def steps():
    walks = Walks(DISC, Scales.of(DISC, *DISC.domain.interior_points(START)), START, np.array([np.inf]))
    return errors_of(walks.with_step(), [0.032, 0.016, 0.008], 3 / 16, 4e6)


def triangles():
    return errors_of(payoffs.by_triangles(PARABOLA, TIME, np.zeros(1)), [0.08, 0.04, 0.02], 1 / 2, 1e6)


def chords():
    """W² - t has the mean 0, so this payoff has the mean of t. It is constant on the parabola, and has little noise."""
    quiet = function("(t + x^2)/2", "t", "x")
    return errors_of(payoffs.by_bridges(PARABOLA, quiet, np.zeros(1)), [1e-2, 1e-3, 1e-4], 1 / 2, 1e5)


def lattices():
    """The jump lies on a site of each lattice, and data that are read there alone would give the order 1."""
    data = HeatEquation(interval=[-4, 4], initial="x < 0").build()
    biased = Lattices(data, heat_paths.walk, 0.0, 0.0).with_spacing(np.array([1.0]), np.array([0.125]))
    return errors_of(biased, [1 / 2, 1 / 4, 1 / 8], math.erfc(2**0.5) / 2, 4e6)


def stars():
    """A transfer of 3 to the ambient cos 4θ gives u = (3/7) r⁴ cos 4θ."""
    walls = [{"transfer": 3, "ambient": "cos(4*atan2(y, x))"}]
    return errors_of(discretisation("radius", boundary=walls, at=[[1 - 1e-9, 0]]), [0.4, 0.2], 3 / 7, 2e6)


def stars_in_materials():
    """A disc of the conductivity 10 and the radius 1/2, within that of `stars`."""
    core = {"domain": {"ball": {"center": [0, 0], "radius": 0.5}}, "conductivity": 10}
    walls, dipole = [{"transfer": 3, "ambient": "cos(4*atan2(y, x))"}], -9 / 11 * 0.5**8
    exact = 3 * (1 + dipole) / (4 * (1 - dipole) + 3 * (1 + dipole))
    biased = discretisation("radius", materials=[core], boundary=walls, at=[[1 - 1e-9, 0]])
    return errors_of(biased, biased.largest * np.array([1, 1 / 2]), exact, 2e6)


def heat_balls():
    """By t = 3 it has the steady state of DISC, to seven digits."""
    posed = ParabolicProblem(domain=BALL, boundary=0, f=1, initial=0, at=START, times=[3])._check()
    balls = HeatBalls(posed.process.data, posed.motion, posed.process.final, posed.points.starts)
    return errors_of(Coupled(HEAT_SHELL, balls, 1.0, 1e-9), [0.08, 0.02, 0.005], 3 / 16, 8e6)


def bridged_steps():
    """Their worst case, a matrix that varies. Here u = (1 + x²) exp(2t) - 1."""
    keys = {"domain": {"space": 2}, "diffusion": [["1 + x^2", 0], [0, 1]], "initial": "x^2"}
    posed = ParabolicProblem(**keys, at=[[0, 0]], times=[0.25])._check()
    scheme = Steps(posed.process, step_sizes_for(posed.process, posed.pilot), posed.points.starts, count=10)
    return errors_of(scheme.with_step(), [0.032, 0.016, 0.008], math.expm1(0.5), 8e6)


def chain():
    """The second moment of a Brownian motion's exit time from [-1, 1] is 5/3."""
    problem = PassageProblem(lower=-1, upper=1, payoff="t^2", at=[0])
    (method,) = problem._methods(problem._check())
    steps = method.chain.longest * np.array([4, 2, 1])
    return errors_of(method.chain.with_step(np.zeros(1)), steps, 5 / 3, 8e6)


QUICK, SLOW = (
    [spheres, triangles, chords, lattices, chain],
    [steps, stars, stars_in_materials, heat_balls, bridged_steps],
)
CASES = QUICK + SLOW


def test_every_declared_bias_has_a_case():
    modules = [
        each for layer in (estimators, planning) for each in pkgutil.walk_packages(layer.__path__, f"{layer.__name__}.")
    ]
    values = [value for module in modules for value in vars(importlib.import_module(module.name)).values()]
    declared = {id(value) for value in values if isinstance(value, Bias)}
    assert id(gobet_menozzi.STEP) in declared
    assert declared == {id(case()[0]) for case in CASES}


@pytest.mark.parametrize("case", quick_and_slow(QUICK, SLOW))
def test_the_declared_order_is_the_measured_one(case, sampler):
    bias, measure = case()
    values, errors, stderrs = measure(sampler)
    assert np.all(np.abs(errors) > 8 * stderrs), "the bias must stand out, or its slope means nothing"
    assert slope(values, np.abs(errors)) == pytest.approx(bias.order, abs=0.25)
