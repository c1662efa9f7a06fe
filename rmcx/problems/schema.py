"""The base of every schema: unknown keys are refused, keys match in any case, and errors are one plain sentence."""

import numbers
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, SkipValidation, ValidationError
from pydantic import model_validator as validator

from rmcx.errors import InputError, suggest
from rmcx.expressions.scopes import Scope, describe
from rmcx.inputs.documents import refuse_repeats

T = TypeVar("T")

_BOUNDS = {"greater_than": "greater than", "greater_than_equal": "at least", "less_than": "less than"}
_BOUNDS["less_than_equal"] = "at most"
_SHAPES = {"list_type": "a list in [brackets]", "tuple_type": "a list in [brackets]", "string_type": "a word"}
_SHAPES |= dict.fromkeys(("dict_type", "model_type"), "a mapping of keys to values")


def _explain(failure: ValidationError) -> InputError:
    error = failure.errors()[0]
    key, kind, context, got = error["loc"], error["type"], error.get("ctx", {}), describe(error["input"])
    if isinstance(cause := context.get("error"), InputError):
        return type(cause)(cause.problem, cause.key if cause.place else (*key, *cause.key), cause.place)
    if kind in _BOUNDS:
        return InputError(f"must be {_BOUNDS[kind]} {next(iter(context.values())):g}, but is {got}.", key)
    if kind in _SHAPES:
        return InputError(f"expected {_SHAPES[kind]}, but got {got}.", key)
    if kind == "literal_error":
        return InputError(f"must be {context['expected']}, but is {got}.", key)
    if kind == "missing":
        return InputError("is missing. Add it.", key)
    return InputError(error["msg"].replace(" after validation", "") + ".", key)


def _as_in_a_file(value: Any) -> Any:
    """A list is looked into only if it starts with a model, since one of numbers may be long."""
    if isinstance(value, list) and value and isinstance(value[0], Model):
        return [_as_in_a_file(item) for item in value]
    return value.settings() if isinstance(value, Model) else value


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True, defer_build=True)

    def __init__(self, /, **data: Any) -> None:
        try:
            super().__init__(**data)
        except ValidationError as failure:
            raise _explain(failure) from None

    def settings(self) -> dict[str, Any]:
        """The values by key, nested as in a file; those that are None are left out."""
        return {key: _as_in_a_file(value) for key, value in self if value is not None}

    @validator(mode="before")
    @classmethod
    def _match_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        refuse_repeats(data)
        known = {name.casefold(): name for name in cls.model_fields}
        for name in data:
            if ":" in str(name):
                raise InputError(f"needs a space after its colon. Write {str(name).replace(':', ': ', 1)}", (name,))
            if str(name).casefold() not in known:
                raise InputError(f"unknown key. {suggest(str(name), known.values())}", (name,))
        return {known[name.casefold()]: value for name, value in data.items()}


def _whole(value: Any) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    number = Scope().number(value)
    if not number.is_integer():
        raise InputError(f"expected a whole number, but got {describe(value)}.")
    return int(number)


def _distinct(values: list[T]) -> list[T]:
    if len(set(values)) < len(values):
        raise InputError("holds a value twice. Give each once.")
    return values


Real = Annotated[float, BeforeValidator(Scope().number)]
Positive = Annotated[Real, Field(gt=0)]
Roulette = Annotated[Real, Field(gt=1)]  # at l = 1 a recursion would never end
Index = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=1e15)]
Repeats = Annotated[int, BeforeValidator(_whole), Field(ge=2, le=1e15)]  # enough for a variance
Several = Annotated[list[T], Field(min_length=1), AfterValidator(_distinct)]

# These are checked when a problem is built, since they may use the names of its `define` block.
Formula = SkipValidation[str | float | Callable[..., Any]]
Constant = SkipValidation[str | float]
