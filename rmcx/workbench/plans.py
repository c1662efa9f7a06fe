"""The settings of a sweep, and their checks."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from rmcx.errors import InputError, suggest
from rmcx.inputs.documents import Layer
from rmcx.workbench.ranges import MOST_RUNS, Varied
from rmcx.workbench.subjects import Subject


@dataclass(frozen=True)
class Plan:
    """A sweep that is checked, and ready to run."""

    subject: Subject
    layers: Sequence[Layer]
    varied: Sequence[Varied]
    repeats: int

    def settings(self) -> Iterator[tuple[tuple[Any, ...], list[Layer]]]:
        """The values of the varied keys, and all the layers with them."""
        for values in itertools.product(*(each.values for each in self.varied)):
            yield values, [*self.layers, *(each.layer(value) for each, value in zip(self.varied, values, strict=True))]

    @property
    def runs(self) -> int:
        return self.repeats * math.prod(len(each.values) for each in self.varied)


def _with_whole_numbers(plan: Plan, number: int) -> Varied:
    """A range is rounded, if its key takes only whole numbers."""
    own, (_, layers) = plan.varied[number], next(plan.settings())
    fraction = next((value for value in own.values if value % 1), None) if own.is_range else None
    if fraction is None:
        return own
    whole = [each.layer(round(each.values[0])) for each in plan.varied if each.is_range and each.values[0] >= 1]
    for values, outcome in ((fraction, own), (round(fraction), own.rounded())):
        with suppress(InputError):
            plan.subject.settings([*layers, *whole, own.layer(values)])
            return outcome
    return own


def _check_defined(plan: Plan) -> None:
    """A new name under `define` would be accepted, and change nothing."""
    try:
        settings = plan.subject.settings(plan.layers)
    except InputError:  # it needs a key that the sweep gives
        return
    for each in plan.varied:
        *path, name = each.key.split(".")
        block = settings
        for part in path:
            block = block.get(part.casefold(), {}) if isinstance(block, Mapping) else {}
        if path[-1:] == ["define"] and name not in block:
            hint = suggest(name, block) if block else "Add it to the define block, and use it in a formula."
            raise InputError(f"'{name}' is not defined. {hint}", place=each.place)
        for where, own in (("", settings), ("problem.", settings.get("problem"))):
            if not path and name not in settings and isinstance(own, Mapping) and name in (own.get("define") or ()):
                raise InputError(f"is a defined name. Write {where}define.{name}.", place=each.place)


def planned(subject: Subject, layers: Sequence[Layer], varied: Sequence[Varied], repeats: int) -> Plan:
    """Refuses whatever can be refused without sampling, at every setting."""
    keys = [each.key.casefold() for each in varied]
    if not varied:
        raise InputError("nothing is varied. Add --vary KEY=VALUES.")
    if not (isinstance(repeats, int) and repeats >= 1):
        raise InputError(f"must be a whole number from 1 up, but is {repeats!r}.", ("repeats",))
    for each, key in zip(varied, keys, strict=True):
        if keys.count(key) > 1:
            raise InputError("is varied twice. Give all its values at once.", place=each.place)
        if key in ("seed", "repeat"):
            raise InputError(
                "every run has a seed of its own. Use --repeats, and --seed for other ones.", place=each.place
            )
    plan = Plan(subject, layers, varied, repeats)
    if plan.runs > MOST_RUNS:
        raise InputError(f"this is {plan.runs:,} runs, and a sweep takes {MOST_RUNS:,} at most. Use fewer values.")
    _check_defined(plan)
    plan = replace(plan, varied=[_with_whole_numbers(plan, number) for number in range(len(varied))])
    for _, own in plan.settings():
        subject.check(own)
    return plan
