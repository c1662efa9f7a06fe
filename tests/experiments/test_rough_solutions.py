"""A rough solution that IterPDD makes must be worth as much as PlainPDD's, and be charged as much."""

from itertools import product

import numpy as np
import pytest

import rmcx
from rmcx.experiments.config import resolve
from rmcx.experiments.iterpdd.rough import MODELLED, RUN, rough_solution, rough_solutions
from rmcx.experiments.iterpdd.shared_walks import model_steps
from rmcx.experiments.registry import find

pytestmark = pytest.mark.wide

COSTLY, CHEAP = 0.07, 0.3


def test_it_has_the_steps_the_noise_the_mean_and_the_cost_of_a_plain_run(sampler):
    (config,) = resolve([find("iterpdd-table2")], "smoke", None, [])
    solver = config.parameters.solver(sampler, config.parameters.kappa)
    rough, plain = rough_solution(solver, COSTLY), solver.level(COSTLY)
    ours, theirs = rough.level.moments[:, 0], plain.moments[:, 0]
    assert rough.source == MODELLED and rough.level.steps < plain.steps / 5
    assert np.array_equal(rough.level.step, plain.step)
    assert ours.stderr == pytest.approx(theirs.stderr, rel=0.1)
    assert np.all(np.abs(ours.mean - theirs.mean) < 4 * np.hypot(ours.stderr, theirs.stderr))
    assert rough.steps == pytest.approx(plain.steps, rel=0.1)
    assert rough.level.plain_variance.mean() == pytest.approx(plain.plain_variance.mean(), rel=0.1)


@pytest.mark.parametrize(("a1", "source"), [(COSTLY, MODELLED), (CHEAP, RUN)])
def test_repeats_that_are_made_together_are_independent_and_each_as_good_as_one_alone(sampler, a1, source):
    (config,) = resolve([find("iterpdd-fig4")], "smoke", None, [])
    solver = config.parameters.solver(sampler, config.parameters.kappa)
    alone, together = rough_solution(solver, a1), rough_solutions(solver, a1, 12)
    nodal, stderr = np.array([each.level.nodal for each in together]), a1 / 2 / solver.forecast.q
    assert {each.source for each in together} == {source}
    assert np.mean([each.steps for each in together]) == pytest.approx(alone.steps, rel=0.1)
    assert np.sqrt(nodal.var(axis=0, ddof=1).mean()) == pytest.approx(stderr, rel=0.2)  # four standard errors
    assert np.abs(nodal.mean(axis=0) - alone.level.nodal).max() < 4.2 * stderr


def test_the_table_says_which_cost_is_modelled():
    run = rmcx.run("iterpdd-table2", profile="smoke", rough=[COSTLY, CHEAP])
    assert list(run.tables["columns"]["rough_source"]) == ["", "", MODELLED, RUN]
    assert f"as are the rough steps at a1 = {COSTLY}." in run._repr_html_()


@pytest.mark.parametrize("count", [2, 30])
def test_shared_walks_give_each_solution_the_cost_that_its_own_walks_give(sampler, count):
    """With fewer solutions than nodes, and with more."""
    (config,) = resolve([find("iterpdd-fig4")], "smoke", None, [])
    solver, tolerances = config.parameters.solver(sampler), [0.2, 0.1]
    noise = np.random.default_rng(0).normal(size=(count, len(solver.walks.at))) * np.linspace(0, 1, count)[:, None]
    solutions = solver.forecast.constants.value + noise
    shared = model_steps(solver, solutions, tolerances, 1500)
    for tolerance, number in product(tolerances, (0, count - 1)):
        own = solver.level(tolerance, solver.assembly.gradient_table(solutions[number]), fewest=6000, most=6000)
        steps, errors, length_error = shared[tolerance]
        for column, is_plain in ((0, True), (1 + number, False)):
            error = np.hypot(errors[column], length_error * steps[column]) * np.sqrt(1 + 1 / 4)
            assert abs(steps[column] - own.model_steps(solver.forecast.q, plain=is_plain)) < 4 * error
            assert error < 0.05 * steps[column]
        assert steps[-1] > 2 * steps[1]
