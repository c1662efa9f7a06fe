"""Formulas that are compiled apart from the walk."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from checks import assert_solves, function, solve
from hypothesis import given
from hypothesis import strategies as st

import rmcx
from rmcx.compiling import kernels
from rmcx.compiling.lanes import WIDTH, OnLanes
from rmcx.compiling.links import Numbers
from rmcx.estimators.elliptic.equations import as_screened_poisson
from rmcx.estimators.elliptic.walk_on_spheres import walk_on_spheres
from rmcx.problems.kinds.elliptic.equation import EllipticEquation

pytestmark = pytest.mark.wide

AT = np.tile([0.3, 0.4], (50, 1))


def walks(boundary):
    data = EllipticEquation(domain={"box": [[0, 1], [0, 1]]}, boundary=boundary).build()
    return walk_on_spheres(as_screened_poisson(data), AT, 1e-3).draw


def scores(draw):
    return draw(np.random.default_rng(0), AT)[:, 0]


def test_a_new_number_compiles_nothing_and_a_new_formula_only_itself():
    first, compiled = scores(walks("2.5*x*y*x")), len(kernels._compiled)
    assert np.array_equal(scores(walks("-5*x*y*x")), -2 * first)
    assert len(kernels._compiled) == compiled
    scores(walks("tanh(x*y)*x*y*y"))
    assert len(kernels._compiled) == compiled + 1


@pytest.mark.parametrize(
    "boundary",
    [
        "where(x >= 1, 1e-300, 3e+20*y^2.5) - 2^x",
        [{"where": "x < 0.25", "value": "-7*y"}, {"part": "top", "value": 2}, {"value": "1.5*nx + (y == 0)"}],
    ],
)
def test_the_interpreter_agrees(boundary, monkeypatch):
    draw = walks(boundary)
    linked = scores(draw)
    assert np.array_equal(scores(pickle.loads(pickle.dumps(draw))), linked)
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    assert scores(draw) == pytest.approx(linked, rel=1e-6)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2))
def test_any_number_is_taken_out_exactly(values):
    numbers = Numbers("n{}")
    lines = numbers.taken_from([f"t1 = 1.0 * (v_x10 < ({values[0]!r})) + log10(({values[1]!r}))"])
    assert (lines, numbers.values) == (["t1 = 1.0 * (v_x10 < n0) + log10(n1)"], values)


def test_formulas_share_their_equal_steps_and_no_others():
    texts = ["2/(1.1 + sin(x + y))", "x/(1.1 + sin(x + y))", "2/(1.2 + sin(x + y))", "2/(1.1 + sin(x + y))", "y", "3"]
    functions = tuple(function(text, "x", "y") for text in texts)
    _, body, numbers = OnLanes(functions).formula()
    assert "".join(body).count("sin(") == 1 and "".join(body).count(" / ") == 3
    table, values = np.random.default_rng(0).random((2, WIDTH)), np.zeros((len(texts), WIDTH))
    names = {"inputs": table, "outputs": values, "numbers": numbers, "count": 3, "sin": np.sin}
    exec(
        "\n".join(body), names | {"carray": lambda array, shape: array, "pointer": np.asarray, "in_whole_vectors": int}
    )
    assert np.array_equal(values[:, :3], [each(*table[:, :3]) for each in functions])


def test_constants_share_one_source():
    first, second = (OnLanes((function(text, "x"),)).formula() for text in ("0", "-pi"))
    assert first.body == second.body and second.numbers.tolist() == [-np.pi]


GROWTH = {"kind": "ivp", "y0": 1, "at": 1, "method": "poisson", "sigma": 50, "samples": 20_000}


def test_a_new_number_in_an_inlined_formula_compiles_nothing():
    solve(GROWTH, A="0.3*t")
    compiled = len(kernels._compiled)
    assert_solves(solve(GROWTH, A="1.7*t", exact="exp(1.7*t^2/2)"))
    assert len(kernels._compiled) == compiled


def test_threads_with_other_numbers_do_not_mix_them():
    def estimate(rate):
        return rmcx.solve(GROWTH, A=f"{rate}*t", samples=200_000, jobs=2).results[0].estimate

    rates = [0.3, 1.7, 0.9]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(estimate, rates)) == list(map(estimate, rates))
