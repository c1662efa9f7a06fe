"""From a file, a mapping or a problem object to the checked problem of its kind."""

import importlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rmcx.errors import InputError, suggest
from rmcx.expressions import callbacks
from rmcx.expressions.scopes import describe
from rmcx.inputs.documents import Layer, anchor_paths, locating, merge, pop, to_yaml
from rmcx.planning import stages
from rmcx.planning.explanations import Explanation, explain
from rmcx.problems.base import Problem
from rmcx.problems.kinds import KINDS
from rmcx.problems.solutions import Solution
from rmcx.sampling.sampler import Sampler

_RIVALS = {"samples": ("tol", "rtol"), "tol": ("samples",), "rtol": ("samples",)}


@dataclass(frozen=True)
class Loaded:
    """A problem, the name of its result folder, and the layers that it came from."""

    problem: Problem
    name: str
    layers: Sequence[Layer]

    def check(self) -> "Checked":
        with locating(self.layers), callbacks.collecting() as made:
            return Checked(self, self.problem._check(), made)

    def to_yaml(self) -> str:
        settings = self.problem.settings()
        return to_yaml({"kind": settings["kind"], **settings})


@dataclass(frozen=True)
class Checked:
    """A problem that is ready to be planned."""

    loaded: Loaded
    posed: Any
    python_functions: Sequence[callbacks.Callback]

    def _sampler(self, sampler: Sampler) -> Sampler:
        return sampler.without_forking() if self.python_functions else sampler

    def explain(self, sampler: Sampler) -> list[Explanation]:
        """Plan, and stop."""
        with locating(self.loaded.layers):
            return explain(self.loaded.problem._methods(self.posed), self._sampler(sampler))

    def solve(self, sampler: Sampler) -> Solution:
        problem = self.loaded.problem
        with locating(self.loaded.layers):
            found = list(stages.solve(problem._methods(self.posed), self._sampler(sampler)))
            solution = problem._answer(self.posed, found)
        remarks = [callback.remark for callback in self.python_functions if callback.remark]
        return replace(solution, notes=solution.notes + remarks)


def _keys(layer: Layer) -> set[str]:
    return {str(key).casefold() for key in layer.root[:1] or layer.data}


def load(source: str | os.PathLike[str] | Mapping[str, Any] | Problem, options: Sequence[Layer] = ()) -> Loaded:
    """`options` override the source; a tolerance among them replaces the source's `samples`, and the reverse."""
    if isinstance(source, str | os.PathLike):
        first, name = Layer.from_file(Path(source)), Path(source).stem
    elif isinstance(source, Mapping | Problem):
        settings = source.settings() if isinstance(source, Problem) else source
        first, name = Layer("", anchor_paths(settings, Path())), ""
    else:
        raise InputError(f"expected a path, a mapping or a problem object, but got {describe(source)}.")
    replaced = {rival for layer in options for key in _keys(layer) for rival in _RIVALS.get(key, ())}
    layers = [first, Layer(first.source, dict.fromkeys(replaced), first.lines), *options]
    data = merge(layers)
    with locating(layers):
        written = pop(data, "kind")
        if (kind := str(written).casefold()) not in KINDS:
            problem = "is missing." if written is None else f"unknown kind {describe(written)}."
            raise InputError(f"{problem} {suggest(kind, KINDS)}", ("kind",))
        module, class_name = KINDS[kind]
        cls = getattr(importlib.import_module(f"rmcx.problems.kinds.{module}"), class_name)
        return Loaded(cls(**{str(key): value for key, value in data.items()}), name.strip(".") or kind, layers)
