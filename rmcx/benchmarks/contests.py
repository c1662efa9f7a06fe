"""rmcx against a mesh: the seconds to 1% and to 0.1% at one point, on one core.

Both sides' times have all of the set-up, with the meshing and the pilot runs, and neither has imports or compiling.
rmcx must show that error by its 95% interval. The rival is given the answer: it is charged only for its coarsest mesh
that is close enough, and whose next finer one is too. A user would also have to pay for that second mesh.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate

from rmcx.arrays import Array
from rmcx.benchmarks import mesh_solvers
from rmcx.benchmarks.mesh_solvers import Answer
from rmcx.benchmarks.starts import PLATE
from rmcx.experiments.classics import series
from rmcx.problems.loading import load
from rmcx.sampling.sampler import Sampler

ERRORS = (0.01, 0.001)
_SEEDS = 3  # of which the median time counts
_MOST_UNKNOWNS = 2_000_000  # of a grid: some gigabytes, and about a minute
_PORES_PER_SIDE, _PORE_RADIUS, _JITTER = 5, 0.04, 0.2  # the last is in spacings
_IN_THE_SOLID = np.array([0.41, 0.6, 0.39])
# It has no closed form. This is by 1.6e7 sorted walks, to ± 0.017% at 95%, and the meshes converge to it from below.
_U_IN_THE_SOLID = 0.0089905
_SERIES_TERMS = 2000


class Contest(NamedTuple):
    """`solve` is the rival, whose `resolutions` go from coarse to fine. `needs` are the modules that it imports."""

    problem: dict[str, Any]
    exact: float
    rival: str
    solve: Callable[[Any], Answer]
    resolutions: Sequence[Any]
    needs: tuple[str, ...] = ("pyamg",)


def _plate() -> Contest:
    """NAFEMS T4."""
    (_, width), (_, height) = PLATE["domain"]["box"]
    hot, cooling = PLATE["boundary"][0]["value"], PLATE["boundary"][2]["transfer"] / PLATE["diffusion"]
    point = np.array(PLATE["at"][0])

    def solve(cells: int) -> Answer:
        share, unknowns = mesh_solvers.convecting_plate((width, height), cooling, point, cells)
        return hot * share, unknowns

    exact = hot * series.convecting_plate(width, height, cooling, point[:1], point[1:]).item()
    return Contest(PLATE | {"tol": None}, exact, "finite elements", solve, [3, 6, 9, 12, 18, 24, 36, 48, 72, 96])


def _pores() -> Array:
    lattice = np.indices((_PORES_PER_SIDE,) * 3).reshape(3, -1).T + 0.5
    return (lattice + np.random.default_rng(0).uniform(-_JITTER, _JITTER, lattice.shape)) / _PORES_PER_SIDE


def _heated(domain: dict[str, Any], point: Array) -> dict[str, Any]:
    return {"kind": "elliptic", "domain": domain, "f": 1, "boundary": 0, "at": [point.tolist()]}


def _solid() -> Contest:
    """A heated cube with 125 cold pores."""
    balls = [{"ball": {"center": centre, "radius": _PORE_RADIUS}} for centre in _pores().tolist()]
    problem = _heated({"difference": [{"box": [[0, 1]] * 3}, *balls]}, _IN_THE_SOLID)
    solve = partial(mesh_solvers.porous_block, _pores(), _PORE_RADIUS, _IN_THE_SOLID)
    resolutions = [(1, 1), (1, 1.3), (1, 1.6), (1, 2), (0.05, 2.5), (0.04, 3)]
    return Contest(problem, _U_IN_THE_SOLID, "finite elements", solve, resolutions, ("pyamg", "netgen"))


def _centre_of_box(d: int) -> float:
    """The integral over time of the chance that no coordinate has left, which is a sine series for each."""
    k = 2 * np.arange(_SERIES_TERMS) + 1
    terms = 4 / (np.pi * k) * (-1.0) ** (k // 2)
    return float(integrate.quad(lambda t: (terms @ np.exp(-((np.pi * k) ** 2) * t)) ** d, 0, 5, points=[0.01, 0.1])[0])


def _box(d: int) -> Contest:
    grids = [cells for cells in range(4, 100, 2) if (cells - 1) ** d <= _MOST_UNKNOWNS]
    problem = _heated({"box": [[0, 1]] * d}, np.full(d, 0.5))
    return Contest(problem, _centre_of_box(d), "finite differences", partial(mesh_solvers.box, d), grids)


CONTESTS: dict[str, Callable[[], Contest]] = {
    "contest-plate": _plate,
    "contest-solid": _solid,
    "contest-box-5": partial(_box, 5),
    "contest-box-8": partial(_box, 8),
}


def is_installed(name: str) -> bool:
    return all(map(find_spec, CONTESTS[name]().needs))


class Attempt(NamedTuple):
    """The error is relative. `size` counts the samples or the unknowns."""

    seconds: float
    error: float
    size: int


def by_walks(contest: Contest, rtol: float, seed: int) -> Attempt:
    started = time.perf_counter()
    (result,) = load(contest.problem | {"rtol": rtol}).check().solve(Sampler(seed, 1)).results
    return Attempt(time.perf_counter() - started, abs(result.estimate / contest.exact - 1), result.samples)


def by_mesh(contest: Contest, resolution: Any) -> Attempt:
    started = time.perf_counter()
    value, unknowns = contest.solve(resolution)
    return Attempt(time.perf_counter() - started, abs(value / contest.exact - 1), int(unknowns))


def first_within(attempts: Sequence[Attempt], error: float) -> Attempt | None:
    """One that is close by luck, while a finer one is not, does not count."""
    return next((own for k, own in enumerate(attempts) if all(each.error <= error for each in attempts[k:])), None)


def _refined(contest: Contest) -> list[Attempt]:
    """Until two in a row are within the least error."""
    attempts: list[Attempt] = []
    for resolution in contest.resolutions:
        attempts.append(by_mesh(contest, resolution))
        if first_within(attempts, min(ERRORS)) not in (None, attempts[-1]):
            break
    return attempts


def measure(name: str) -> dict[str, Any]:
    """A `mesh` of None did not reach that error. `meshes` has all that were tried."""
    contest = CONTESTS[name]()
    by_walks(contest, max(ERRORS), 0)  # to import and compile
    by_mesh(contest, contest.resolutions[0])
    meshes, goals = _refined(contest), []
    for error in ERRORS:
        walks, mesh = sorted(by_walks(contest, error, seed) for seed in range(_SEEDS)), first_within(meshes, error)
        goals.append({"error": error, "walks": walks[_SEEDS // 2]._asdict(), "mesh": mesh and mesh._asdict()})
    return {"name": name, "rival": contest.rival, "goals": goals, "meshes": [each._asdict() for each in meshes]}
