"""One case per hot loop, built as `rmcx solve` and `rmcx run` build it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, columns
from rmcx.benchmarks import shapes
from rmcx.estimators.elliptic.equations import as_screened_poisson
from rmcx.estimators.elliptic.gobet_menozzi import gobet_menozzi
from rmcx.estimators.elliptic.gradient_tables import GradientTable
from rmcx.estimators.elliptic.lattice_walk import lattice_walk
from rmcx.estimators.elliptic.walk_on_spheres import walk_on_spheres
from rmcx.estimators.heat import heat_paths, heat_walk
from rmcx.estimators.integral_equations import coupled_splitting, fredholm
from rmcx.estimators.integrals import integration
from rmcx.estimators.integrals.trapezoid import monte_carlo_trapezoid
from rmcx.estimators.odes import poisson, products, volterra
from rmcx.estimators.odes.index_walk import IndexWalk
from rmcx.estimators.odes.rrmc import rrmc
from rmcx.estimators.passage import euler_passage, recursive_passage
from rmcx.estimators.transport import particles
from rmcx.estimators.transport.relaxation import relaxation
from rmcx.expressions.scopes import Scope
from rmcx.inputs.documents import Layer
from rmcx.problems.kinds.elliptic.equation import EllipticEquation, function_list
from rmcx.problems.kinds.ivp.equation import InitialValueEquation
from rmcx.problems.loading import load
from rmcx.sampling.sampler import Sampler
from rmcx.shipped import CONFIGS
from rmcx.statistics.sources import Estimator


@dataclass(frozen=True)
class Case:
    """`classical`, if there is one, solves the same problem without sampling."""

    estimator: Estimator
    classical: Callable[[], object] | None = None


def _example(name: str, **changes: Any) -> Any:
    problem: Any = load(CONFIGS / "problems" / f"{name}.yaml", [Layer("", changes)]).problem
    return problem.build()


def _wos(domain: dict[str, Any], at: list[float], **keys: Any) -> Case:
    problem = as_screened_poisson(EllipticEquation(domain=domain, **{"boundary": "x^2 - y^2", **keys}).build())
    assert problem
    return Case(walk_on_spheres(problem, np.array([at], float), 1e-4))


def _euler(*, controlled: bool) -> Case:
    """(95) of Bernal and Acebrón from (1, 1), with h = 0.001."""
    config = Layer.from_file(CONFIGS / "iterpdd-table2.yaml").data
    equation = EllipticEquation(**config["problem"])
    data, gradient = equation.build(), function_list(equation.scope(), "gradient", config["gradient"], ("x", "y"))
    table = GradientTable.of(lambda at: np.column_stack([g(*at.T) for g in gradient]), data.domain.bounds)
    return Case(gobet_menozzi(data, np.ones((1, 2)), 1e-3, 0.25, control=table if controlled else None))


def _evaluate(rows: Array, clock: heat_walk.Clock, data: heat_walk.HeatData, rng: Generator, at: Array) -> Array:
    return np.array([heat_paths.evaluate(rows, clock, data).sum(axis=0) for _ in at])


def _heat(how: str) -> Case:
    data = _example("heat", dx=0.001)
    clock = heat_walk.Clock.of(data.lattice, *[heat_walk.suitable_rate(data, 0.1)] * 2)
    if how != "stored":
        return Case(heat_paths.walk(data, clock, 0.5, 0.1, blocks=how == "blocks"))
    rows = Sampler(0).collect("paths", heat_paths.paths(data.lattice, clock, 0.5, 0.1), 20_000)
    return Case(Estimator(partial(_evaluate, rows, clock, data), columns(0), 2e6, batch=20_000))


def _sparse(unknowns: int) -> Case:
    from scipy.sparse.linalg import expm_multiply  # slow to import

    A, y0 = shapes.signed_network(unknowns), np.cos(np.arange(unknowns))
    walk = IndexWalk.on(InitialValueEquation(A=A, y0=y0).build())
    return Case(walk.estimator(3.0, 0), lambda: expm_multiply(3 * A, y0))


def _integral() -> integration.BoxIntegral:
    return integration.BoxIntegral(*_example("integral"))


def _particles(estimator: Estimator) -> Case:
    return Case(replace(estimator, batch=int(estimator.at[0, 1])))


def _of_t(text: str) -> Any:
    return Scope().function("f", text, "t")


_SQUARE = {"box": [[0, 2], [0, 2]]}
CASES: dict[str, Callable[[], Case]] = {
    "wos-square": lambda: _wos(_SQUARE, [1, 1], boundary="4 * max(abs(x - 1) - 1/2, 0)^2"),
    "wos-source": lambda: _wos(_SQUARE, [1, 1], c=-1, f="x*y"),
    "wos-star": lambda: _wos({"polygon": shapes.star(10_000)}, [0.2, 0.1]),
    "wos-star-large": lambda: _wos({"polygon": shapes.star(100_000)}, [0.2, 0.1]),
    "wos-icosphere": lambda: _wos({"mesh": shapes.icosphere(5)}, [0.2, 0.3, 0.1]),
    "wos-icosphere-large": lambda: _wos({"mesh": shapes.icosphere(7)}, [0.2, 0.3, 0.1]),
    "euler": lambda: _euler(controlled=False),
    "euler-control": lambda: _euler(controlled=True),
    "heat-steps": lambda: _heat("steps"),
    "heat-blocks": lambda: _heat("blocks"),
    "heat-stored": lambda: _heat("stored"),
    "sparse-1e4": lambda: _sparse(10**4),
    "sparse-1e5": lambda: _sparse(10**5),
    "sparse-1e6": lambda: _sparse(10**6),
    "poisson-forward": lambda: Case(poisson.forward(_example("ivp"), 1.0, 100.0)),
    "poisson-adjoint": lambda: Case(poisson.adjoint(_example("ivp"), 1.0, 0, 100.0)),
    "rrmc": lambda: Case(rrmc(_example("ivp"), 1.0, 0.01, control=True)),
    "volterra": lambda: Case(volterra.recursive(_example("ivp"), 1.0, cutoff=1e-4)),
    "riccati": lambda: Case(products.riccati(_of_t("1"), _of_t("t"), _of_t("0"), 0.0, 0.1, 0.5)),
    "fredholm-recursive": lambda: Case(fredholm.recursive(_example("fredholm"), 0.5, 1.2)),
    "fredholm-coupled": lambda: Case(coupled_splitting.coupled(_example("fredholm"), 0.5, 20, 1.2)),
    "integral-plain": lambda: Case(integration.plain(_integral())),
    "integral-stratified": lambda: Case(integration.stratified(_integral(), 1 << 15)),
    "integral-sobol": lambda: Case(integration.sobol(_integral(), 1 << 15)),
    "trapezoid": lambda: Case(monte_carlo_trapezoid(_of_t("exp(t)"), 0.0, 1.0, 10_000, 100.0)),
    "passage-recursive": lambda: Case(recursive_passage.exact(_example("passage"), 0.0, 1e-4)),
    "passage-euler": lambda: Case(euler_passage.overshooting(_example("passage"), 0.0, 1e-3)),
    "passage-bridged": lambda: Case(euler_passage.bridged(r := _example("passage"), 0.0, r.knots(1e-4))),
    "lattice-walk": lambda: Case(lattice_walk(np.tri(50))),
    "particles": lambda: _particles(particles.random_walk(_example("transport-linear").convection(), 1.0, 100_000)),
    "relaxation": lambda: _particles(
        relaxation(_example("transport", diffusion=0, cells=100).relaxation(None, 0.0, None), 1.0, 30_000)
    ),
}
