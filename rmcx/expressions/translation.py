"""Turns a checked syntax tree into the steps of a program, and folds its constant parts."""

import ast
from collections.abc import Mapping
from typing import Any

import numpy as np

from rmcx.errors import InputError
from rmcx.expressions import reductions
from rmcx.expressions.programs import COPY, OPERATIONS, Program, Step, Value
from rmcx.expressions.syntax import OPERATORS


def _finite(value: Any) -> float:
    try:
        if np.isfinite(number := float(value)):
            return number
    except OverflowError:
        pass
    raise InputError("a constant part is infinite, overflows or is not a number")


class Translation:
    """Collects steps. Intermediate values reuse the variables r0, r1, ..., so that few arrays are alive."""

    def __init__(self, names: Mapping[str, Value]) -> None:
        self.names = dict(names)
        self._steps: list[Step] = []
        self._literals: list[float] = []

    def define(self, name: str, tree: ast.expr) -> None:
        value = self.value(tree)
        if isinstance(value, str):
            self._steps.append(Step(f"d{len(self.names)}_{name}", COPY, (value,)))
            value = self._steps[-1].target
        self.names[name] = value

    def program(self, tree: ast.expr) -> Program:
        result = self.value(tree)
        return Program(tuple(self._steps), result, tuple(self._literals))

    def _apply(self, operation: str, slot: int, *operands: Value) -> Value:
        if any(isinstance(operand, str) for operand in operands):
            self._steps.append(Step(f"r{slot}", operation, operands))
            return f"r{slot}"
        with np.errstate(all="ignore"):
            folded = _finite(OPERATIONS[operation](*map(np.float64, operands)))
        if operation == "**":  # 10^-9 is a way to write a number
            self._literals.append(folded)
        return folded

    def _reduce(self, operation: str, slot: int, nodes: list[ast.expr]) -> Value:
        result = self.value(nodes[0], slot)
        for node in nodes[1:]:
            result = self._apply(operation, slot, result, self.value(node, slot + 1))
        return result

    def value(self, node: ast.expr, slot: int = 0) -> Value:
        """Emit what computes `node`, using the variables from r<slot> up."""
        match node:
            case ast.Constant(value=number):
                self._literals.append(_finite(number))
                return self._literals[-1]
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
            case ast.Call(func=ast.Name(id=name), args=[argument]) if name in reductions.OPERATION:
                self._steps.append(Step(f"r{slot}", reductions.OPERATION[name], (self.value(argument, slot),)))
                return f"r{slot}"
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
