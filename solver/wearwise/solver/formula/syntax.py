"""From text to a tree that holds only numbers, names and known operations."""

import ast
import functools
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from wearwise.solver.fields import suggest

MAX_LENGTH = 10_000
MAX_DEPTH = 100

# The least and the most arguments of each function.
FUNCTIONS = {
    **dict.fromkeys(("exp", "log", "sqrt", "floor", "ceil", "abs", "rul_quantile"), (1, 1)),
    "min": (2, MAX_LENGTH),
    "max": (2, MAX_LENGTH),
    "where": (3, 3),
}
TRUTHS = {"true": 1.0, "false": 0.0}

_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.USub: "negative",
    ast.UAdd: "positive",
    ast.Not: "not",
    ast.And: "and",
    ast.Or: "or",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_FOREIGN = re.compile(r"[^A-Za-z0-9_.,()+\-*/<>=! ]")
_HINTS = {"^": "Write a power as **.", "&": "Write 'and'.", "|": "Write 'or'.", "×": "Write *.", "−": "Write -."}
_GRAMMAR = (
    "A formula holds numbers, names, + - * / **, comparisons, and, or, not, brackets, "
    "and exp, log, sqrt, floor, ceil, abs, min, max and where."
)
_TOO_DEEP = f"The formula is nested or chained more than {MAX_DEPTH} deep; simplify it."


class FormulaError(ValueError):
    pass


@dataclass(frozen=True)
class Operation:
    name: str
    operands: tuple["Tree", ...]


Tree = float | str | Operation


@functools.lru_cache(maxsize=1024)
def parse(text: str) -> Tree:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"The formula is longer than {MAX_LENGTH:,} characters; shorten it.")
    text = " ".join(text.split())
    if foreign := _FOREIGN.search(text):
        raise FormulaError(f"The character {foreign[0]!a} has no meaning here. {_HINTS.get(foreign[0], _GRAMMAR)}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _tree(ast.parse(text, mode="eval").body, MAX_DEPTH)
    except SyntaxError as error:
        place = f" near character {error.offset}" if error.offset else ""
        raise FormulaError(f"This is no number, and it cannot be read as a formula{place}. {_GRAMMAR}") from None
    except (RecursionError, MemoryError):
        raise FormulaError(_TOO_DEEP) from None


def parts(tree: Tree) -> Iterator[Tree]:
    yield tree
    if isinstance(tree, Operation):
        for operand in tree.operands:
            yield from parts(operand)


def names(tree: Tree) -> frozenset[str]:
    return frozenset(part for part in parts(tree) if isinstance(part, str))


def calls(tree: Tree, function: str) -> list[Operation]:
    return [part for part in parts(tree) if isinstance(part, Operation) and part.name == function]


def _tree(node: ast.expr, depth: int) -> Tree:
    if depth == 0:
        raise FormulaError(_TOO_DEEP)

    def operation(operator: ast.AST | str, *operands: ast.expr) -> Operation:
        name = operator if isinstance(operator, str) else _OPERATORS.get(type(operator))
        if name is None:
            raise FormulaError(f"The formula uses an unknown operator. {_GRAMMAR}")
        return Operation(name, tuple(_tree(operand, depth - 1) for operand in operands))

    match node:
        case ast.Constant(value=int() | float() as value):
            if abs(value) > 1e308 or not math.isfinite(value):
                raise FormulaError("A number in the formula is too large.")
            return float(value)
        case ast.Name(id=name):
            return TRUTHS.get(name.lower(), name)
        case ast.UnaryOp():
            return operation(node.op, node.operand)
        case ast.BinOp():
            return operation(node.op, node.left, node.right)
        case ast.BoolOp():
            return operation(node.op, *node.values)
        case ast.Compare():
            sides = [node.left, *node.comparators]
            if len(sides) > 2 and any(isinstance(inner, ast.Compare) for side in sides for inner in ast.walk(side)):
                raise FormulaError("A chain of comparisons may not hold another comparison; join them with 'and'.")
            links = tuple(operation(op, sides[at], sides[at + 1]) for at, op in enumerate(node.ops))
            return links[0] if len(links) == 1 else Operation("and", links)
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            _check_call(name, len(node.args))
            return operation(name, *node.args)
        case ast.Tuple():
            raise FormulaError("A comma only separates the arguments of a function. Write decimals with a point.")
    raise FormulaError(f"This is not arithmetic. {_GRAMMAR}")


def _check_call(name: str, count: int) -> None:
    if name not in FUNCTIONS:
        raise FormulaError(f"Unknown function '{name[:80]}'. {suggest(name, FUNCTIONS)}")
    least, most = FUNCTIONS[name]
    if not least <= count <= most:
        wanted = f"{least} or more arguments" if most > least else f"{least} argument{'s' * (least > 1)}"
        raise FormulaError(f"{name}() takes {wanted}, and has {count} here.")
