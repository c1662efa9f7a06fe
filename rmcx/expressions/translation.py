"""Turns a checked syntax tree into straight-line Python statements, and folds its constant parts."""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rmcx.errors import InputError
from rmcx.expressions.elementary import ON_ARRAYS
from rmcx.expressions.syntax import OPERATORS

Value = float | str  # a constant, or the name of the local variable that holds the value

_FOLD: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "**": operator.pow},
    **{"%": operator.mod, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne, **ON_ARRAYS},
}


def as_source(value: Value) -> str:
    return value if isinstance(value, str) else f"({value!r})"


def _finite(value: Any) -> float:
    try:
        if np.isfinite(number := float(value)):
            return number
    except OverflowError:
        pass
    raise InputError("a constant part is infinite, overflows or is not a number")


class Translation:
    """Collects `statements`. Intermediate values reuse the variables r0, r1, ..., so that few arrays are alive."""

    def __init__(self, names: Mapping[str, Value]) -> None:
        self.names = dict(names)
        self.statements: list[str] = []

    def define(self, name: str, tree: ast.expr) -> None:
        value = self.value(tree)
        if isinstance(value, str):
            self.statements.append(f"d{len(self.names)}_{name} = {value}")
            value = f"d{len(self.names)}_{name}"
        self.names[name] = value

    def _apply(self, operation: str, slot: int, *operands: Value) -> Value:
        if not any(isinstance(operand, str) for operand in operands):
            with np.errstate(all="ignore"):
                return _finite(_FOLD[operation](*map(np.float64, operands)))
        texts = [as_source(operand) for operand in operands]
        if operation == "**" and operands[1] in range(1, 17):
            texts[1] = str(int(operands[1]))  # a whole power becomes a few products
        text = f"{operation}({', '.join(texts)})" if operation in ON_ARRAYS else f" {operation} ".join(texts)
        self.statements.append(f"r{slot} = 1.0 * ({text})" if operation[0] in "<>=!" else f"r{slot} = {text}")
        return f"r{slot}"

    def _reduce(self, operation: str, slot: int, nodes: list[ast.expr]) -> Value:
        result = self.value(nodes[0], slot)
        for node in nodes[1:]:
            result = self._apply(operation, slot, result, self.value(node, slot + 1))
        return result

    def value(self, node: ast.expr, slot: int = 0) -> Value:
        """Emit what computes `node`, using the variables from r<slot> up."""
        match node:
            case ast.Constant(value=number):
                return _finite(number)
            case ast.Name(id=name):
                return self.names[name]
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return self._apply("==", slot, self.value(operand, slot), 0.0)
            case ast.UnaryOp(op=sign, operand=operand):
                return self._apply("*", slot, -1.0 if isinstance(sign, ast.USub) else 1.0, self.value(operand, slot))
            case ast.BoolOp(op=word, values=values):
                truths: list[ast.expr] = [ast.Compare(value, [ast.NotEq()], [ast.Constant(0)]) for value in values]
                return self._reduce("*" if isinstance(word, ast.And) else "max", slot, truths)
            case ast.Compare(left=left, ops=[comparison], comparators=[right]):
                return self._reduce(OPERATORS[type(comparison)], slot, [left, right])
            case ast.Compare(left=left, ops=comparisons, comparators=others):
                result: Value = 1.0
                sides = [self.value(side, slot + 2 + i) for i, side in enumerate([left, *others])]
                for i, comparison in enumerate(comparisons):
                    holds = self._apply(OPERATORS[type(comparison)], slot + 1, sides[i], sides[i + 1])
                    result = self._apply("*", slot, result, holds)
                return result
            case ast.Call(func=ast.Name(id="min" | "max" as name), args=arguments):
                return self._reduce(name, slot, arguments)
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return self._apply(name, slot, *(self.value(item, slot + i) for i, item in enumerate(arguments)))
        row = []  # a + b + c leans left; walk down it without recursion
        while isinstance(node, ast.BinOp):
            row.append(node)
            node = node.left
        result = self.value(node, slot)
        for link in reversed(row):
            result = self._apply(OPERATORS[type(link.op)], slot, result, self.value(link.right, slot + 1))
        return result
