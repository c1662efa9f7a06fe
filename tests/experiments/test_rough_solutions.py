"""A rough solution that IterPDD makes must be worth as much as PlainPDD's, and be charged as much."""

import numpy as np
import pytest

import rmcx
from rmcx.experiments.config import resolve
from rmcx.experiments.iterpdd.rough import MODELLED, RUN, rough_solution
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


def test_the_table_says_which_cost_is_modelled():
    run = rmcx.run("iterpdd-table2", profile="smoke", rough=[COSTLY, CHEAP])
    assert list(run.tables["columns"]["rough_source"]) == ["", "", MODELLED, RUN]
    assert f"as are the rough steps at a1 = {COSTLY}." in run._repr_html_()
