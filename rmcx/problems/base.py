"""The keys that every kind of problem takes."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.planning.method import Method
from rmcx.problems.equations import Equation
from rmcx.problems.schema import Index, Positive, Real, Repeats
from rmcx.problems.solutions import Solution, solution_from
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.warning_codes import CodedWarning

AnyCase = BeforeValidator(lambda word: word.casefold() if isinstance(word, str) else word)


class Problem(Equation):
    """An equation, where to solve it, and how accurately. The keys are those of a problem file."""

    tol: Positive | None = None
    rtol: Positive | None = None
    samples: Repeats | None = None
    confidence: Annotated[Real, Field(gt=0, lt=1)] = 0.95
    max_samples: Repeats | None = None
    seed: Index = 0
    exact: Any = None
    _default_samples: ClassVar[int] = 10_000

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if self.samples and (self.tol or self.rtol):
            raise InputError("cannot be given with a tolerance. Remove one; max_samples limits a run.", ("samples",))
        if self.samples and self.max_samples and self.samples > self.max_samples:
            raise InputError(f"is more than max_samples ({self.max_samples}). Raise or remove that.", ("samples",))
        return self

    @property
    def _target(self) -> Target:
        default = None if self.tol or self.rtol else min(self._default_samples, self.max_samples or 1 << 62)
        return Target(self.tol or 0.0, self.rtol or 0.0, self.samples or default, self.confidence, self.max_samples)

    def _check(self) -> Any:
        """Read the data files, and refuse whatever can be refused without sampling. Returns what the other two need."""
        raise NotImplementedError

    def _methods(self, posed: Any) -> list[Method]:
        """One for each question that needs samples, such as the values and the gradient. Nothing is sampled here."""
        raise NotImplementedError

    def _answer(self, posed: Any, found: list[Found]) -> Solution:
        """From what each of those methods has found."""
        raise NotImplementedError

    @property
    def _is_named(self) -> bool:
        """Whether the method is not left to `auto`."""
        return getattr(self, "method", "auto") != "auto"

    def _reason(self, of_auto: str) -> str:
        if not self._is_named:
            return of_auto
        return "it is this kind's default" if "method" not in self.model_fields_set else "the problem names it"

    def _notes_on(self, found: Found) -> list[str]:
        ran = f"{'Ran' if self._is_named else 'auto picked'} {found.method}{found.setting}."
        return [
            ran + " The measured bias is in the interval." * bool(found.estimates.bias.any()),
            *found.estimates.notes,
        ]

    def _exact_at(self, names: Sequence[str], at: Array) -> Array | None:
        if self.exact is None:
            return None
        return np.array(self.scope().function("exact", self.exact, *names)(*at.T), ndmin=1)

    def _solution(
        self,
        method: str,
        estimates: Estimates,
        at: dict[str, Array],
        exact: Array | None,
        notes: Sequence[str] = (),
        warnings: Sequence[CodedWarning] = (),
        **tables: dict[str, Array],
    ) -> Solution:
        if not (self.tol or self.rtol or self.samples):
            notes = [*notes, f"Neither tol nor samples is given, so samples is {self._target.samples}."]
        return solution_from(method, estimates, self.confidence, at, exact, notes, warnings, **tables)


def named(names: Sequence[str], at: Array) -> dict[str, Array]:
    return dict(zip(names, at.T, strict=True))
