"""From what the user wrote for a coefficient (an expression, a number or a Python function) to a `Function`."""

import ast
import inspect
import keyword
import math
import numbers
import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from rmcx.errors import InputError, suggest, under
from rmcx.expressions import reductions, syntax
from rmcx.expressions.callbacks import Callback
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import Program, Value
from rmcx.expressions.translation import Translation
from rmcx.expressions.vectors import Vector, entries_of

MAX_DEFINITIONS = 200
_MOST_LISTED = 12  # variables, in a message
_CONSTANTS = {"pi": math.pi, "e": math.e}
_VARIABLE = re.compile(r"[stuxyzX]|n[xyz]|[xn][1-9]\d*")


def coordinates(dimension: int) -> tuple[str, ...]:
    return tuple("xyz"[:dimension]) if dimension <= 3 else tuple(f"x{i + 1}" for i in range(dimension))


def normal_components(dimension: int) -> tuple[str, ...]:
    return (
        tuple(f"n{axis}" for axis in "xyz"[:dimension])
        if dimension <= 3
        else tuple(f"n{i + 1}" for i in range(dimension))
    )


def describe(value: Any) -> str:
    """A short name for a value of the wrong type."""
    if isinstance(value, str):
        return syntax.quote(value)
    if value is None or isinstance(value, numbers.Real):
        return "nothing" if value is None else str(value).lower()
    return {dict: "a mapping"}.get(type(value), "a file" if hasattr(value, "suffix") else f"a {type(value).__name__}")


def is_plain_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= sys.float_info.max


def _tree(value: Any) -> ast.expr:
    if isinstance(value, str):
        return syntax.parse(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return ast.Constant(value)  # type: ignore[arg-type]
    raise InputError(f"expected a number or an expression, but got {describe(value)}.")


@lru_cache(maxsize=64)
def _names_of(variables: tuple[str, ...]) -> tuple[dict[str, Value], int]:
    """What a formula may call them, and how many coordinates they begin with."""
    names: dict[str, Value] = {name: f"v_{name}" for name in variables}
    d = sum(name[0] in "xyz" for name in variables)
    if not d or variables[:d] != coordinates(d):
        return names, 0
    for i, name in enumerate(variables[:d][:3]):  # both x, y, z and x1, x2, x3 name the first coordinates
        names["xyz"[i]] = names[f"x{i + 1}"] = f"v_{name}"
    for i, name in enumerate([name for name in variables if name[0] == "n"][:3]):
        names[f"n{'xyz'[i]}"] = names[f"n{i + 1}"] = f"v_{name}"
    return names | {reductions.ALL: reductions.HELD}, d


class Scope:
    """The names of a problem's `define` block. Each may use the variables, and the names before it."""

    def __init__(self, define: Mapping[str, Any] | None = None) -> None:
        if len(define or {}) > MAX_DEFINITIONS:
            raise InputError(f"more than the limit of {MAX_DEFINITIONS} definitions.", ("define",))
        self._trees: dict[str, ast.expr] = {}
        for written, value in (define or {}).items():
            with under("define", written):
                name = unicodedata.normalize("NFKC", written)  # as Python's parser does
                if not name.isidentifier() or keyword.iskeyword(name):
                    raise InputError("cannot be a name. Use letters, digits and '_', and no word such as 'lambda'.")
                if name in _CONSTANTS:
                    raise InputError("is a built-in constant. Choose another name.")
                tree = _tree(value)
                for used in sorted(syntax.names_in(tree) - {*self._trees, *_CONSTANTS}):
                    if not _VARIABLE.fullmatch(used):
                        hint = suggest(used, self._trees, "A name must be defined above the line that uses it.")
                        raise InputError(f"unknown name '{used}'. {hint}")
                self._trees[name] = tree

    def function(self, key: str, value: Any, *variables: str) -> Function:
        """`value` as a function of `variables`. `key` is its name in messages."""
        with under(key):
            return self.entry(key, value, *variables)

    def entry(self, label: str, value: Any, *variables: str) -> Function:
        """As `function`, for a caller that has entered the value's key itself."""
        if callable(value):
            return python_function(label, value, variables)
        if is_plain_number(value):  # the quick way, for thousands of entries
            return Function.of_program(f"{label} = {describe(value)}", variables, Program((), float(value)))
        return self._entries(label, value, variables, may_be_vector=False)[0]

    def entry_or_vector(self, label: str, value: Any, *variables: str) -> tuple[Function, ...]:
        """One function; or if `X` stands in it unreduced, one for each coordinate."""
        if not isinstance(value, str):
            return (self.entry(label, value, *variables),)
        return self._entries(label, value, variables, may_be_vector=True)

    def _translated(self, tree: ast.expr, variables: tuple[str, ...]) -> Program:
        names = _CONSTANTS | _names_of(variables)[0]
        needed, wanted = self._needed(tree)
        self._refuse_unknown(wanted, names, variables)
        translation = Translation(names)
        for name in needed:
            translation.define(name, self._trees[name])
        return translation.program(tree)

    def _entries(
        self, label: str, value: Any, variables: tuple[str, ...], *, may_be_vector: bool
    ) -> tuple[Function, ...]:
        tree, label, d = _tree(value), f"{label} = {describe(value)}", _names_of(variables)[1]
        for name in sorted(self._trees.keys() & variables):
            raise InputError(f"'{name}' is a variable here, so 'define' cannot use that name. Rename it there.")
        try:
            program = self._translated(tree, variables)
            if reductions.is_vector(program) and d > 1:
                if not may_be_vector:
                    raise InputError(
                        f"X has {d} entries, but one number is needed. Reduce it, as in sum(X^2) or min(X)"
                    )
                return entries_of(label, Vector(program, variables, d))
            if reductions.uses_all(program):
                program = reductions.unrolled(program, variables, d)
        except InputError as error:
            raise InputError(f"in {describe(value)}: {error.problem.rstrip('.')}.") from None
        return (Function.of_program(label, variables, program),)

    def uses(self, value: Any, variable: str) -> bool:
        """Whether that expression does, also through a definition. A name that is defined is no variable."""
        return isinstance(value, str) and variable in self._needed(_tree(value))[1]

    def on_boundary(self, label: str, value: Any, dimension: int, *, timed: bool = False) -> Function:
        """As `entry`, of the coordinates; and then of t and of the outward normal too, if it asks for those."""
        plain, time, normal = coordinates(dimension), ("t",) * timed, normal_components(dimension)
        if callable(value):
            choices = [plain + time, plain + time + normal, plain]
            return self.entry(label, value, *next((each for each in choices if takes(value, each)), choices[0]))
        used = self._needed(_tree(value))[1]
        uses_normal = any(name[0] == "n" and _VARIABLE.fullmatch(name) for name in used)
        return self.entry(label, value, *plain, *(time if "t" in used else ()), *(normal if uses_normal else ()))

    def entries(self, label: str, items: Iterable[Any], *variables: str) -> tuple[Function, ...]:
        """As `entry`, for each item of a list."""
        functions = []
        for index, item in enumerate(items):
            with under(index):
                functions.append(self.entry(f"{label}[{index}]", item, *variables))
        return tuple(functions)

    def _needed(self, tree: ast.expr) -> tuple[list[str], set[str]]:
        """The definitions that `tree` relies on, in their order; and the other names that it and they use."""
        wanted, needed = syntax.names_in(tree), []
        for name in reversed(self._trees):
            if name in wanted:
                needed.append(name)
                wanted = (wanted - {name}) | syntax.names_in(self._trees[name])
        return needed[::-1], wanted

    def _refuse_unknown(self, wanted: set[str], known: Mapping[str, Value], variables: Sequence[str]) -> None:
        for name in sorted(wanted - known.keys()):
            listed = ", ".join(
                variables if len(variables) <= _MOST_LISTED else [*variables[:2], "...", *variables[-3:]]
            )
            allowed = f"The variables here are: {listed}" if variables else "A constant is needed here"
            raise InputError(f"unknown name '{name}'. {suggest(name, [*known, *self._trees], allowed)}")

    def number(self, value: Any) -> float:
        """The value of a number, or of an expression without variables."""
        if is_plain_number(value):
            return float(value)
        if callable(value):
            raise InputError("expected a number, but got a function.")
        constant = self.entry("", value).constant
        assert constant is not None
        return constant

    def positive(self, value: Any) -> float:
        if (number := self.number(value)) <= 0:
            raise InputError(f"must be greater than 0, but is {number:g}.")
        return number


def takes(function: Callable[..., Any], variables: tuple[str, ...]) -> bool:
    try:
        inspect.signature(function).bind(*variables)
    except TypeError:
        return False
    except ValueError:  # some built-in functions have no signature
        pass
    return True


def python_function(label: str, function: Callable[..., Any], variables: tuple[str, ...], size: int = 0) -> Function:
    if not takes(function, variables):
        raise InputError(f"the Python function must take the arguments ({', '.join(variables)}).")
    label = f"{label} = Python's {getattr(function, '__name__', 'function')}"
    return Function(label, variables, callback=Callback(label, function, size))
