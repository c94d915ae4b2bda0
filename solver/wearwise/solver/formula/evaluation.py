"""Formulas on arrays. True is 1 and false is 0; what is undefined is NaN, and stays so unless it is not needed."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.formula.syntax import Operation, Tree, names, parts

Values = Mapping[str, Any]

# Sums of decimal steps carry dust: 0.1 + 0.2 must count as 0.3 in a test, whatever the units.
DUST = 1e-12


def _defined(outcome: Any, *operands: Any) -> Any:
    outcome = np.asarray(outcome, dtype=np.float64)
    for operand in operands:
        if math.isnan(operand if isinstance(operand, float) else np.min(operand, initial=0.0)):
            outcome = np.where(np.isnan(operand), np.nan, outcome)
    return outcome


def _comparison(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def compare(left: Any, right: Any) -> Any:
        size = abs(right) if isinstance(right, float) else np.minimum(np.abs(left), np.abs(right))
        dust = DUST * np.minimum(size, 1e300)
        return _defined(test(left - right, dust), left, right)

    return compare


def _where(test: Any, then: Any, otherwise: Any) -> Any:
    return _defined(np.where(test != 0, then, otherwise), test)


def _and(left: Any, right: Any) -> Any:
    return np.where((left == 0) | (right == 0), 0.0, _defined(1.0, left, right))


def _or(left: Any, right: Any) -> Any:
    return np.where((np.abs(left) > 0) | (np.abs(right) > 0), 1.0, _defined(0.0, left, right))


def _folded(pair: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: functools.reduce(pair, operands)


_SMOOTH: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "negative": np.negative,
    "positive": np.positive,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
}
_JUMPING: dict[str, Callable[..., Any]] = {
    "<": _comparison(lambda gap, dust: gap < -dust),
    "<=": _comparison(lambda gap, dust: gap <= dust),
    ">": _comparison(lambda gap, dust: gap > dust),
    ">=": _comparison(lambda gap, dust: gap >= -dust),
    "==": _comparison(lambda gap, dust: np.abs(gap) <= dust),
    "!=": _comparison(lambda gap, dust: np.abs(gap) > dust),
    "floor": lambda value: np.floor(value + np.minimum(DUST * np.abs(value), 1e-6)),
    "ceil": lambda value: np.ceil(value - np.minimum(DUST * np.abs(value), 1e-6)),
    "not": lambda value: _defined(value == 0, value),
    "and": _folded(_and),
    "or": _folded(_or),
}
_OPERATIONS = {**_SMOOTH, **_JUMPING, "where": _where}


def evaluate(tree: Tree, values: Values) -> Floats:
    """The names are looked up in `values`, and broadcast against each other."""
    with np.errstate(all="ignore"):
        return np.asarray(_evaluate(tree, values), dtype=np.float64)


def _evaluate(tree: Tree, values: Values) -> Any:
    if isinstance(tree, Operation):
        return _OPERATIONS[tree.name](*(_evaluate(operand, values) for operand in tree.operands))
    return values[tree] if isinstance(tree, str) else tree


def substituted(tree: Tree, known: Mapping[Tree, Tree]) -> Tree:
    """With the known names or parts replaced, and all that is then constant worked out."""
    if isinstance(tree, Operation):
        tree = Operation(tree.name, tuple(substituted(operand, known) for operand in tree.operands))
        if tree.name in _OPERATIONS and all(isinstance(operand, float) for operand in tree.operands):
            return float(evaluate(tree, {}))
    return known.get(tree, tree)


def jumps_in(tree: Tree) -> frozenset[str]:
    """The names in which a formula may be discontinuous."""
    steps = (part for part in parts(tree) if isinstance(part, Operation) and part.name in _JUMPING)
    return frozenset(name for step in steps for name in names(step))
