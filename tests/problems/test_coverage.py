"""The 95% intervals of `rmcx.solve` cover the exact value, over 400 seeds. Each core has a study of its own."""

from pathlib import Path

import high_dimensions
import in_materials
import numpy as np
import pytest
import quiet
from checks import solve
from diffusions import PROBLEMS as DIFFUSIONS
from integrals import CONVERGENT
from reflecting import PROBLEMS as REFLECTING
from scipy import stats

from rmcx.problems.loading import load
from rmcx.shipped import CONFIGS


def example(name, **changes):
    return load(CONFIGS / "problems" / f"{name}.yaml").problem.settings() | changes


def case(name, **changes):
    return load(Path(__file__).parent / "cases" / f"{name}.yaml").problem.settings() | changes


def reflecting(name, **changes):
    problem, exact = REFLECTING[name]
    return problem | {"at": problem["at"][:1], "exact": exact[0], **changes}


def diffusion(name, tol):
    """At its first point and time."""
    problem, exact = DIFFUSIONS[name]
    first = {key: problem[key][:1] for key in ("at", "times") if key in problem}
    return problem | first | {"exact": float(exact()[0]), "tol": tol}


def integral(name, **keys):
    f, domain, exact = CONVERGENT[name]
    return {"kind": "integral", "f": f, "domain": domain, "exact": exact, **keys}


def only_total(problem, name):
    return problem | {"totals": {name: problem["totals"][name]}}


PROBLEMS = {
    "integral, skewed, plain": {
        "kind": "integral",
        "f": "x^40",
        "domain": [0, 1],
        "exact": "1/41",
        "tol": 5e-3,
        "method": "plain",
    },
    "integral, stratified": {
        "kind": "integral",
        "f": "x^2 + y^2 < 1",
        "domain": [[0, 1], [0, 1]],
        "exact": "pi/4",
        "tol": 1e-3,
        "method": "stratified",
    },
    "integral, auto": {
        "kind": "integral",
        "f": "exp(x*y)",
        "domain": [[0, 1], [0, 1]],
        "exact": 1.3179021514544038,
        "tol": 1e-4,
    },
    "ivp, skewed, poisson": {"kind": "ivp", "A": 1, "y0": 1, "at": 1, "exact": "exp(t)", "tol": 0.1, "sigma": 1},
    "ivp, auto": {"kind": "ivp", "A": "-t", "f": "t", "y0": 2, "at": 2, "exact": "1 + exp(-t^2/2)", "tol": 1e-4},
    "bvp, recursive": {
        "kind": "bvp",
        "q": 1,
        "interval": [-1, 1],
        "boundary": ["1/e", "e"],
        "at": 0,
        "exact": 1,
        "tol": 0.01,
        "method": "recursive",
    },
    "fredholm, coupled": {
        "kind": "fredholm",
        "f": "exp(t) - t/2",
        "kernel": "t*s/2",
        "interval": [0, 1],
        "at": 1,
        "exact": "e",
        "tol": 1e-3,
    },
    "heat": example("heat", at=[[0.5, 0.1]], tol=0.01),
    "heat, without dx": {"kind": "heat", "initial": "x < 0.5", "at": [[0.5, 0.01]], "exact": 0.49959305, "tol": 0.02},
    "passage": example("passage", at=[0.5], tol=0.01),
    "elliptic, wos": example("elliptic-field", at=[[1.5, 0.5]], samples=None, tol=0.01),
    "elliptic, electrode": {
        "kind": "elliptic",
        "domain": {"ball": {"center": [0, 0], "radius": 1}},
        "boundary": "y + 300*(abs(atan2(y, x)) < 1e-3)",
        "at": [[0, 0]],
        "exact": "0.3/pi",
        "tol": 0.05,
    },
    "elliptic, mlwos": example("elliptic-field", at=[[1.5, 0.5]], samples=None, tol=0.01, method="mlwos"),
    "elliptic, euler": example("elliptic-drift", at=[[0.5, 0.5]], tol=0.02),
    "elliptic, pdd": example("elliptic-drift", at=[[0.1, 0.4]], tol=0.05, method="pdd", subdomains=2, nodes=3),
    "elliptic, NAFEMS T4": reflecting("NAFEMS T4", tol=1),
    "elliptic, Motz": reflecting("Motz", tol=10),
    "elliptic, annulus": reflecting("annulus", tol=5e-3),
    "elliptic, outside": reflecting("outside a ball", tol=2e-2),
    "elliptic, convecting square": quiet.ROBIN | {"tol": 2e-3},
    "elliptic, a layer": quiet.LAYER | {"tol": 2e-3},
    "sorted, a jump": quiet.HALF_HOT | {"tol": 2e-3},
    "sorted, a jump, by samples": quiet.HALF_HOT | {"samples": 10_000},
    "sorted, a source": quiet.TORSION | {"tol": 5e-4},
    "sorted, a cube": quiet.CUBE | {"samples": 10_000},
    "sorted, stars": quiet.MIXED | {"samples": 10_000},
    "sorted, steps": quiet.INSULATED_ROD | {"samples": 5000},
    "sorted, a rod": quiet.COOLING_ROD | {"tol": 3e-3},
    "sorted, two balls": quiet.TWO_BALLS | {"samples": 10_000},
    "capacitance": example("capacitance", tol=1e-2),
    "conductors": in_materials.two_spheres(3) | {"tol": 0.05},
    "materials, a wall": in_materials.layered_wall(10, 1) | {"totals": None, "at": [[0.85]], "tol": 0.02},
    "materials, a disc": in_materials.disc_in_field(10) | {"tol": 0.02},
    "totals, a flow": in_materials.coated(0.1) | {"at": None, "exact": None, "rtol": 0.05},
    "totals, a flow where values meet": only_total(in_materials.shaft(), "side") | {"rtol": 0.1},
    "totals, a mean": only_total(in_materials.shaft(), "half") | {"rtol": 0.02},
    "picard, Allen-Cahn": high_dimensions.allen_cahn(10) | {"rtol": 5e-3},
    "picard, a wave": high_dimensions.fisher(2, at=[1]) | {"tol": 5e-3},
    "picard, logistic": high_dimensions.logistic(3, 0.1) | {"tol": 5e-3},
    "picard, near a blow-up": high_dimensions.logistic(0.7, 1) | {"f": "u^2", "exact": "1/(1 - t)", "rtol": 0.02},
    "picard, a rod": high_dimensions.rod() | {"tol": 0.02},
    "parabolic, a basket": high_dimensions.basket(10, 0.3) | {"rtol": 0.02},
    "parabolic, Heston": high_dimensions.heston(1, 0.04, 0.6) | {"rtol": 0.02},
    "parabolic, a square-root process": high_dimensions.bond(0.5) | {"tol": 1e-3},
    "parabolic, NAFEMS T3": diffusion("NAFEMS T3", 0.5),
    "parabolic, wos in a disc": diffusion("growing disc", 2e-2),
    "parabolic, wos in space": diffusion("a matrix in space", 2e-2),
    "parabolic, euler": diffusion("graded rod", 1e-2),
    "parabolic, convection": diffusion("convecting disc", 5e-3),
    "conductivity": diffusion("a graded wall", 5e-3),
    "passage, Ornstein-Uhlenbeck": diffusion("Ornstein-Uhlenbeck exit", 3e-2),
    "passage, barrier option": diffusion("barrier option", 0.1),
    "passage, a double well": case("kramers", rtol=0.05),
    "passage, one barrier": case("one-barrier", tol=0.1),
    "passage, a barrier that starts late": case("barrier-window", tol=0.3),
    "parabolic, a push": case("drift-pulse", initial="sin(x)", exact="sin(1)/e"),
    "elliptic, a well": case("pumped-well", rtol=0.05),
    "elliptic, a positive c": case("subcritical", c=3.9, exact="sqrt(3.9)/sin(sqrt(3.9))", tol=0.05),
    "bvp, a half line": case("half-line", tol=0.01),
    "integral, in pascals": case("bell-in-pascals", rtol=1e-2),
    "bvp, slopes": diffusion("two slopes", 5e-3),
    "bvp, wos": diffusion("a long interval", 5e-3),
    "ivp, backwards": example("ivp-backwards", at=[-2], tol=1e-2),
    "integral, vegas": integral("Cauchy", method="vegas", tol=1e-4),
    "integral, lattice": integral("a simplex", method="lattice", tol=1e-6),
    "integral, infinite": integral("a wedge", tol=1e-3),
    "integral, domain": integral("a ring", tol=1e-2),
    "transport, linear": example("transport-linear", interval=[2.5, 2.52], cells=1, tol=0.05),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_coverage(name):
    solutions = (solve(PROBLEMS[name], seed=seed, jobs=1) for seed in range(400))
    results = [[*solution.results, *solution.totals.values()][0] for solution in solutions]
    coverage = np.mean([abs(result.error) <= result.half_width for result in results])
    print(f"\n{name}: {coverage:.2%}")
    assert coverage >= 0.93
    assert max(result.half_width for result in results) <= PROBLEMS[name].get("tol", np.inf)


FIELDS = {
    "jumps": quiet.HALF_HOT | {"at": {"grid": [14, 14]}, "samples": 1000},
    "a source, to a tolerance": quiet.TORSION | {"at": {"grid": [18, 18]}, "tol": 0.01},
    "reflecting": quiet.MIXED | {"at": {"grid": [12, 12]}, "samples": 1000},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FIELDS)
def test_coverage_at_each_point_of_a_field(name):
    """Among so many points, chance alone takes some below 93%. None may be lower than chance explains."""
    tables = [solve(FIELDS[name], seed=seed, jobs=1).tables["solution"] for seed in range(400)]
    sampled = tables[0]["samples"] > 0
    coverage = np.mean([np.abs(table["error"]) <= table["half_width"] for table in tables], axis=0)[sampled]
    print(f"\n{name}: {coverage.mean():.2%} on average, and {coverage.min():.2%} at least")
    assert coverage.mean() >= 0.945
    assert coverage.min() >= stats.binom.ppf(0.01 / len(coverage), 400, 0.95) / 400
