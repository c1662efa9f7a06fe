"""Parses an expression and checks it against a whitelist. Nothing here evaluates the user's text."""

import ast
import re
import warnings

from rmcx.errors import InputError, suggest
from rmcx.expressions.elementary import ARITY
from rmcx.expressions.reductions import OPERATION
from rmcx.inputs.text import plain

MAX_CHARACTERS = 20_000
MAX_OPERATIONS = 2_000
MAX_NESTING = 100

OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.Mod: "%"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}
_ARITY = dict.fromkeys(OPERATION, 1) | ARITY
_ALLOWED = (
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.Call, ast.Name, ast.Constant, ast.Load),
    *(ast.UAdd, ast.USub, ast.Not, ast.And, ast.Or, *OPERATORS),
)
_REFUSALS: dict[type, str] = {
    ast.Attribute: "attributes are not allowed: write sin(x), not np.sin(x)",
    ast.Subscript: "subscripts are not allowed: write x1, x2, ... for coordinates, and group with ( )",
    ast.IfExp: "write where(condition, a, b) for a choice",
    ast.Tuple: "a comma stands outside a function's brackets: write decimals with a point, as in 0.5",
    ast.BitAnd: "write 'and' for '&'",
    ast.BitOr: "write 'or' for '|', and abs(x) for |x|",
    ast.FloorDiv: "write floor(a/b) for a//b",
}
# `^` is replaced in the text, so that it gets a power's precedence.
_SYMBOLS = str.maketrans({"^": "**", "×": "*", "·": "*", "π": "pi", "²": "**2", "³": "**3", "\n": " "})
_NUMBER = r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?+"
_JUXTAPOSED = re.compile(rf"({_NUMBER}|\))\s*(?!(?:and|or|if|else)\b)([^\W\d]\w*|\()")


def quote(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:77] + "...")


def parse(text: str) -> ast.expr:
    """The syntax tree of `text`, which holds only numbers, names, arithmetic, comparisons and known functions."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the expression is longer than the limit of {MAX_CHARACTERS:,} characters.")
    code = plain(text).translate(_SYMBOLS).strip()

    def refuse(reason: str) -> InputError:
        return InputError(f"in {quote(text)}: {reason}.")

    if match := _JUXTAPOSED.search(code):
        left, right = match.groups()
        raise refuse(f"a product needs its '*': write {left}*{right}{'...)' if right == '(' else ''}")
    if code.count("(") != code.count(")"):
        raise refuse("the brackets do not match. Inside a [list], put an expression with a comma in quotes")
    if "#" in code:
        raise refuse("a comment needs a space before its '#'")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(code, mode="eval").body
    except (SyntaxError, ValueError) as error:
        reason = getattr(error, "msg", str(error))
        if re.search(r"\d,\d", code) and "(" not in code:
            raise refuse(_REFUSALS[ast.Tuple]) from None
        if "too many nested" not in reason:
            raise refuse(f"not a valid expression ({reason.split(';')[0]}). An example: 2*sin(x)^2") from None
        raise refuse(f"nested deeper than the limit of {MAX_NESTING} levels") from None
    except (RecursionError, MemoryError):
        raise refuse(f"more than the limit of {MAX_OPERATIONS:,} operations") from None
    if reason := _fault(tree):
        raise refuse(reason)
    return tree


def _fault(tree: ast.expr) -> str:
    operations, stack = 0, [(tree, 0)]
    while stack:
        node, depth = stack.pop()
        operations += isinstance(node, ast.operator | ast.cmpop | ast.Call)
        if operations > MAX_OPERATIONS:
            return f"more than the limit of {MAX_OPERATIONS:,} operations"
        if depth > MAX_NESTING:
            return f"nested deeper than the limit of {MAX_NESTING} levels"
        if not isinstance(node, _ALLOWED):
            return _REFUSALS.get(type(node), "only numbers, names, arithmetic, comparisons and functions are allowed")
        if isinstance(node, ast.Constant) and type(node.value) not in (int, float):
            return f"{node.value!r} is not a real number"
        if isinstance(node, ast.Call) and (reason := _call_fault(node)):
            return reason
        for child in ast.iter_child_nodes(node):
            in_a_row = isinstance(node, ast.BinOp) and child is node.left  # a + b + c is long, not deep
            stack.append((child, depth + (not in_a_row)))  # type: ignore[arg-type]
    return ""


def _call_fault(call: ast.Call) -> str:
    if not isinstance(call.func, ast.Name):
        return _REFUSALS.get(type(call.func), "only a function's name can be called")
    name, given = call.func.id, len(call.args)
    if name not in _ARITY:
        return f"unknown function '{name}'. " + suggest(name, _ARITY, f"For a product write {name}*(...)").rstrip(".")
    if given != _ARITY[name] and not (name in ("min", "max") and given):
        return f"{name} takes {_ARITY[name]} argument{'s' * (_ARITY[name] > 1)}, not {given}"
    return ""


def names_in(tree: ast.expr) -> set[str]:
    """The names that stand for values."""
    called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in called}
