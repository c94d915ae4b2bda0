"""Formulas inside kernels: a list of steps on registers, which one kernel interprets, so none is ever compiled.

Each step means what it does in `evaluation`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.formula.evaluation import DUST
from wearwise.solver.formula.syntax import Operation, Tree
from wearwise.solver.jit import bare

_NAMES = "+ - * / ** negative positive exp log sqrt abs floor ceil min max and or not where < <= > >= == !="
_CODES = {name: code for code, name in enumerate(_NAMES.split())}
(
    _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER, _NEGATIVE, _POSITIVE, _EXP, _LOG, _SQRT, _ABS, _FLOOR, _CEIL, _MIN,
    _MAX, _AND, _OR, _NOT, _WHERE, _BELOW, _AT_MOST, _ABOVE, _AT_LEAST, _EQUAL, _UNEQUAL,
) = _CODES.values()  # fmt: skip


class Program(NamedTuple):
    steps: Ints
    """[step]: the operation, the register that it writes, and three that it may read."""
    registers: Floats
    """The variables come first. A run writes to them, so threads cannot share a program."""
    results: Ints
    """The register of each formula."""


def program_for(trees: Sequence[Tree], variables: Sequence[str]) -> Program:
    registers, steps = [0.0] * len(variables), []

    def new_register(value: float = 0.0) -> int:
        registers.append(value)
        return len(registers) - 1

    def step(name: str, *operands: int) -> int:
        steps.append([_CODES[name], new_register(), *operands, 0, 0][:5])
        return steps[-1][1]

    def register_of(tree: Tree) -> int:
        if not isinstance(tree, Operation):
            return variables.index(tree) if isinstance(tree, str) else new_register(tree)
        first, *others = map(register_of, tree.operands)
        if tree.name not in ("min", "max", "and", "or"):
            return step(tree.name, first, *others)
        for other in others:
            first = step(tree.name, first, other)
        return first

    results = np.array([register_of(tree) for tree in trees], dtype=np.int64)
    return Program(np.array(steps, dtype=np.int64).reshape(-1, 5), np.array(registers), results)


@bare()
def execute(steps: Ints, registers: Floats) -> None:
    for step in range(len(steps)):
        code, first, second = steps[step, 0], registers[steps[step, 2]], registers[steps[step, 3]]
        if code == _ADD:
            value = first + second
        elif code == _SUBTRACT:
            value = first - second
        elif code == _MULTIPLY:
            value = first * second
        elif code == _DIVIDE:
            value = first / second
        elif code == _WHERE:
            value = first if math.isnan(first) else second if first != 0 else registers[steps[step, 4]]
        else:
            value = _arithmetic(code, first, second) if code <= _CEIL else _choice(code, first, second)
        registers[steps[step, 1]] = value


@bare(inline=True)
def _arithmetic(code: int, first: float, second: float) -> float:
    if code == _POWER:
        return math.pow(first, second)
    if code == _EXP:
        return math.exp(first)
    if code == _LOG:
        return math.log(first)
    if code == _SQRT:
        return math.sqrt(first)
    if code == _FLOOR:
        return float(np.floor(first + min(DUST * abs(first), 1e-6)))
    if code == _CEIL:
        return float(np.ceil(first - min(DUST * abs(first), 1e-6)))
    return abs(first) if code == _ABS else -first if code == _NEGATIVE else first


@bare(inline=True)
def _choice(code: int, first: float, second: float) -> float:
    if code == _AND and (first == 0 or second == 0):
        return 0.0
    if code == _OR and (abs(first) > 0 or abs(second) > 0):
        return 1.0
    if math.isnan(first) or (math.isnan(second) and code != _NOT):
        return math.nan
    if code <= _MAX:
        return min(first, second) if code == _MIN else max(first, second)
    if code <= _NOT:
        return 1.0 if code == _AND or (code == _NOT and first == 0) else 0.0
    gap, dust = first - second, DUST * min(abs(first), abs(second), 1e300)
    if code <= _AT_MOST:
        holds = gap < -dust if code == _BELOW else gap <= dust
    elif code <= _AT_LEAST:
        holds = gap > dust if code == _ABOVE else gap >= -dust
    else:
        holds = abs(gap) <= dust if code == _EQUAL else abs(gap) > dust
    return 1.0 if holds else 0.0
