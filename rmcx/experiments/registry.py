"""Which experiments there are. This module imports nothing heavy, so that `rmcx list` and `--help` are quick."""

import ast
import importlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from rmcx.errors import InputError, suggest
from rmcx.shipped import CONFIGS


@dataclass(frozen=True)
class Experiment:
    """One of the user's has a `script`. If each seed `fits` its own constants, its errors leave that scatter out."""

    id: str
    group: str
    title: str
    aliases: tuple[str, ...] = ()
    fits: bool = False
    script: Path | None = None

    @property
    def config(self) -> Path:
        return self.script.with_suffix(".yaml") if self.script else CONFIGS / f"{self.id}.yaml"

    @property
    def _name(self) -> str:
        return self.id.removeprefix(f"{self.group}-").replace("-", "_")

    @cached_property
    def module(self) -> Any:
        if self.script:
            return importlib.import_module("rmcx.experiments.own").OwnExperiment(self.script)
        return importlib.import_module(f"rmcx.experiments.{self.group}.{self._name}")

    @property
    def summary(self) -> str:
        """The first paragraph of the module's docstring, read without importing it."""
        source = (self.script or Path(__file__).parent / self.group / f"{self._name}.py").read_bytes()
        return " ".join((ast.get_docstring(ast.parse(source)) or "").partition("\n\n")[0].split())


OWN = "own"
GROUPS = {
    "thesis": "I. Pinillo Esquivel, Recursive Monte Carlo for linear ODEs",
    "mlwos": "S. Pauli, R. Gantner, P. Arbenz and A. Adelmann, Multilevel Monte Carlo for the Feynman-Kac Formula for "
    "the Laplace Equation",
    "iterpdd": "F. Bernal and J. A. Acebrón, A multigrid-like algorithm for probabilistic domain decomposition",
    "lecture": "L. Pareschi, Monte Carlo methods for integro-differential equations, lecture 1",
    "primer": "H. Belzil, Exploring Monte-Carlo methods through numerical integration, random variable generation, and "
    "random walks",
    "classics": "Published benchmarks of NAFEMS, H. Motz, C.-O. Hwang and M. Mascagni, and V. N. P. Ho and A. B. Owen",
}

EXPERIMENTS = (
    Experiment("fig1", "thesis", "Error of the trapezoidal rule and its Monte Carlo correction", ("trapezoid",)),
    Experiment("fig2", "thesis", "Error paths of the main Poisson estimator", ("poisson-paths",)),
    Experiment("fig3", "thesis", "Convergence of main Poisson in the rate and the samples", ("poisson-convergence",)),
    Experiment("fig4", "thesis", "Recursive calls under an average condition", ("green-average",)),
    Experiment("fig5", "thesis", "Recursive calls for a boundary value problem", ("green-bvp",)),
    Experiment("fig6", "thesis", "Where the recursive estimator loses its variance", ("green-variance",)),
    Experiment("fig7", "thesis", "Coupled splitting as a fixed-point iteration", ("coupled-splitting",)),
    Experiment("fig8", "thesis", "Convergence of RRMC with a control variate", ("rrmc",)),
    Experiment("rrmc-order", "thesis", "Global and local order of plain RRMC"),
    Experiment("recursion", "thesis", "Efficiency of roulette, splitting and control variates"),
    Experiment("nonlinear", "thesis", "Unbiased estimates of a square and of an exponential"),
    Experiment("poisson-forms", "thesis", "Forward, tail and adjoint forms of main Poisson"),
    Experiment("fig9", "thesis", "Presampled paths for the heat equation", ("heat-paths",)),
    Experiment("heat", "thesis", "The heat estimators, their cost and their exit law"),
    Experiment("fig10", "thesis", "First passage by the Euler scheme, and its bias", ("euler-passage",)),
    Experiment("fig11", "thesis", "Recursive first passage sampling", ("first-passage",)),
    Experiment("fig12", "thesis", "Brownian paths stitched from a pool", ("path-stitching",)),
    Experiment("mlwos-fig6", "mlwos", "Decay of the level differences of walk on spheres"),
    Experiment("mlwos-fig7", "mlwos", "Error against work on the square", ("mlwos-convergence",)),
    Experiment("mlwos-fig8", "mlwos", "Error against work on the hemisphere"),
    Experiment("iterpdd-fig1", "iterpdd", "The steps of probabilistic domain decomposition", fits=True),
    Experiment("iterpdd-fig2", "iterpdd", "The nodal tolerance for a global one"),
    Experiment("iterpdd-fig3", "iterpdd", "The exact solution and the error propagation function", fits=True),
    Experiment("iterpdd-table1", "iterpdd", "Noise-to-signal ratio of the auxiliary variance"),
    Experiment("iterpdd-table2", "iterpdd", "Speedup by the control variate of a rough solution", fits=True),
    Experiment("iterpdd-fig4", "iterpdd", "Measured and predicted speedup against the rough tolerance", fits=True),
    Experiment("iterpdd-table3", "iterpdd", "Schedules and speedups of IterPDD", ("iterpdd-speedups",), fits=True),
    Experiment("lecture-pi", "lecture", "The running estimate of π"),
    Experiment("lecture-generators", "lecture", "A good and a bad linear congruential generator"),
    Experiment("lecture-sampling", "lecture", "Inversion, rejection, mixtures, Box-Muller, the sphere and histograms"),
    Experiment("lecture-variance", "lecture", "Variance reduction, and Monte Carlo against a grid"),
    Experiment("lecture-heat", "lecture", "The heat equation by its kernel and by the random walk"),
    Experiment("lecture-laplace", "lecture", "Walk on spheres in a triangle"),
    Experiment("lecture-convection", "lecture", "Convection and diffusion by particles"),
    Experiment("lecture-burgers", "lecture", "Burgers' equation by relaxation particles"),
    Experiment("primer-table1", "primer", "Plain Monte Carlo for one integral"),
    Experiment("primer-discrepancy", "primer", "Discrepancy and the Koksma-Hlawka bound"),
    Experiment("primer-fig2", "primer", "An exponential variable by inversion"),
    Experiment("primer-fig3", "primer", "Cauchy variables by inversion"),
    Experiment("primer-fig4", "primer", "Normal variables by Box-Muller"),
    Experiment("primer-fig6", "primer", "Exit probabilities on a grid, by a sparse solve"),
    Experiment("primer-fig7", "primer", "Exit probabilities on a grid, by random walks"),
    Experiment("primer-table2", "primer", "The RMSE of the random walks"),
    Experiment("classics-nafems-t4", "classics", "NAFEMS T4: a plate with convecting sides"),
    Experiment("classics-nafems-t3", "classics", "NAFEMS T3: a bar with a driven end"),
    Experiment("classics-motz", "classics", "Motz's problem and its singularity"),
    Experiment("classics-capacitance", "classics", "The capacitances of a cube and of two balls"),
    Experiment("classics-semilinear", "classics", "Allen-Cahn and default risk in a hundred dimensions"),
    Experiment("classics-sorted-walks", "classics", "The variance of sorted and of independent walks"),
)

_BY_NAME = {name: experiment for experiment in EXPERIMENTS for name in (experiment.id, *experiment.aliases)}


def shipped(name: str) -> Experiment | None:
    return _BY_NAME.get(name)


def has_exhibit(name: str) -> bool:
    """Whether that is a shipped experiment which reproduces a table."""
    return name in _BY_NAME and "table" in _BY_NAME[name].id


def own(script: Path) -> Experiment:
    """Nothing of the file is read yet. Its name is that of its result folder."""
    if not re.fullmatch(r"\w[\w-]*", script.stem):
        raise InputError("needs a name of letters, digits, '-' and '_'. Rename it.", place=str(script))
    if script.stem.casefold() in (*_BY_NAME, *GROUPS, "all"):
        raise InputError("has the name of a shipped experiment or group. Choose another.", place=str(script))
    return Experiment(script.stem, OWN, script.name, script=script)


def find(name: str) -> Experiment:
    """The experiment with this id or alias."""
    if name in (*GROUPS, "all"):
        raise InputError(f"'{name}' is a group, and one experiment is needed here. See 'rmcx list'.")
    return select(name)[0]


def select(name: str) -> list[Experiment]:
    """The experiments of an id, an alias, a group or 'all', or that of a file NAME.py."""
    if name.endswith(".py"):
        return [own(Path(name))]
    if name in (*GROUPS, "all"):
        return [experiment for experiment in EXPERIMENTS if name in (experiment.group, "all")]
    if name not in _BY_NAME:
        hint = suggest(name, [*_BY_NAME, *GROUPS, "all"], "See 'rmcx list'.")
        hint = f"For your own, write {name}.py." if Path(f"{name}.py").is_file() else hint
        raise InputError(f"unknown experiment '{name}'. {hint}")
    return [_BY_NAME[name]]
