"""Monte Carlo methods for differential equations.

The names in `__all__` are the public interface. They are imported on first use, so that the command line starts
quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rmcx.errors import InputError

if TYPE_CHECKING:
    from rmcx import samplers
    from rmcx.api import run, solve, sweep
    from rmcx.experiments.contract import Parameters, claim
    from rmcx.experiments.runner import Run
    from rmcx.problems.kinds.bvp.problem import BoundaryValueProblem
    from rmcx.problems.kinds.capacitance import CapacitanceProblem
    from rmcx.problems.kinds.elliptic.problem import EllipticProblem
    from rmcx.problems.kinds.fredholm import FredholmProblem
    from rmcx.problems.kinds.heat.problem import HeatProblem
    from rmcx.problems.kinds.heat.stored_paths import HeatPaths
    from rmcx.problems.kinds.integral.problem import IntegralProblem
    from rmcx.problems.kinds.ivp.problem import InitialValueProblem
    from rmcx.problems.kinds.parabolic.problem import ParabolicProblem
    from rmcx.problems.kinds.passage.problem import PassageProblem
    from rmcx.problems.kinds.transport import TransportProblem
    from rmcx.problems.solutions import Result, Solution
    from rmcx.reporting.claims import Claim
    from rmcx.workbench.sweeps import Sweep

__version__ = "0.8.0"
__all__ = [
    "BoundaryValueProblem",
    "CapacitanceProblem",
    "Claim",
    "EllipticProblem",
    "FredholmProblem",
    "HeatPaths",
    "HeatProblem",
    "InitialValueProblem",
    "InputError",
    "IntegralProblem",
    "ParabolicProblem",
    "Parameters",
    "PassageProblem",
    "Result",
    "Run",
    "Solution",
    "Sweep",
    "TransportProblem",
    "claim",
    "run",
    "samplers",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    from rmcx.problems.kinds import KINDS

    homes = {class_name: f"problems.kinds.{module}" for module, class_name in KINDS.values()}
    homes |= {"run": "api", "solve": "api", "Run": "experiments.runner", "Claim": "reporting.claims"}
    homes |= {
        "Result": "problems.solutions",
        "Solution": "problems.solutions",
        "HeatPaths": "problems.kinds.heat.stored_paths",
    }
    homes |= {
        "sweep": "api",
        "Sweep": "workbench.sweeps",
        "Parameters": "experiments.contract",
        "claim": "experiments.contract",
    }
    if name == "samplers":
        return importlib.import_module("rmcx.samplers")
    if name not in homes:
        raise AttributeError(f"module 'rmcx' has no attribute '{name}'")
    return getattr(importlib.import_module(f"rmcx.{homes[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
