"""A spec's formulas, reduced to the state variables that really matter, and evaluated with their checks."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wearwise.solver.arrays import Flags, Floats
from wearwise.solver.errors import InputError
from wearwise.solver.formula import syntax
from wearwise.solver.formula.evaluation import evaluate, jumps_in, substituted
from wearwise.solver.formula.syntax import Operation, Tree
from wearwise.solver.unit.formulas import Sign

VARIABLES = ("time", "repairs", "age", "since_repair", "residual", "wear")

State = dict[str, Any]
"""Arrays by the names in `VARIABLES`, which broadcast against each other."""

_LARGEST = 1e150  # so that squares, which the audit takes, stay finite
_FLOORS = {"any": -_LARGEST, "non_negative": 0.0, "positive": 1 / _LARGEST}


def picked(state: State, which: Any) -> State:
    return {name: values[which] for name, values in state.items()}


def new_units(count: int) -> State:
    return {name: np.zeros(count) for name in VARIABLES}


@dataclass(frozen=True)
class Term:
    """One field of a spec or rule."""

    pointer: str
    tree: Tree
    sign: Sign
    ceiling: float = _LARGEST

    @cached_property
    def uses(self) -> frozenset[str]:
        return syntax.names(self.tree)

    @cached_property
    def jumps(self) -> frozenset[str]:
        return jumps_in(self.tree)

    @property
    def constant(self) -> float | None:
        return self.tree if isinstance(self.tree, float) else None

    def __call__(self, state: State) -> Floats:
        """Its values at states that can be reached, in a shape that broadcasts against them."""
        values = self.unchecked(state)
        if not self.all_right(values):
            raise self.fault(values, self.wrong(values), {name: state[name] for name in self.uses})
        return values

    def unchecked(self, state: State) -> Floats:
        return np.array(self.tree) if isinstance(self.tree, float) else evaluate(self.tree, state)

    def all_right(self, values: Floats) -> bool:
        if values.ndim == 0:
            return _FLOORS[self.sign] <= float(values) <= self.ceiling
        return not values.size or bool(values.min() >= _FLOORS[self.sign] and values.max() <= self.ceiling)

    def wrong(self, values: Floats) -> Flags:
        return ~((values >= _FLOORS[self.sign]) & (values <= self.ceiling))

    def fault(self, values: Floats, wrong: Flags, state: State) -> InputError:
        """Names the first state at which the value is wrong."""
        first = np.unravel_index(np.argmax(wrong), wrong.shape)

        def there(array: Any) -> float:
            return float(np.broadcast_to(array, wrong.shape)[first])

        value = there(values)
        where = ", ".join(f"{name} = {there(state[name]):.6g}" for name in VARIABLES if name in state)
        if not abs(value) <= _LARGEST:
            demand = "It must be finite"
        elif value > self.ceiling:
            demand = f"It must be at most {self.ceiling:.6g}, the wear at which the unit fails"
        else:
            demand = "It must be above 0" if self.sign == "positive" else "It must be 0 or more"
        remedy = " at every state that can be reached; bound it with min(), max() or where()" if where else ""
        return InputError.at(self.pointer, f"The formula gives {value:.6g}{where and ' at '}{where}. {demand}{remedy}.")


@dataclass(frozen=True)
class Vocabulary:
    """What each name in a formula stands for."""

    meanings: Mapping[Tree, Tree]

    def term(self, pointer: str, given: bool | float | str, sign: Sign = "non_negative") -> Term:
        tree = syntax.parse(given) if isinstance(given, str) else float(given)
        return Term(pointer, substituted(tree, self.meanings), sign)

    def with_meanings(self, /, **meanings: Tree) -> "Vocabulary":
        return Vocabulary(dict([*self.meanings.items(), *meanings.items()]))

    def with_gauge(self, new_level: float, direction: float) -> "Vocabulary":
        wear = self.meanings.get("wear", "wear")
        return self.with_meanings(level=Operation("+" if direction > 0 else "-", (new_level, wear)))

    def at_no_negative_wear(self) -> "Vocabulary":
        floored = {name: Operation("max", (name, 0.0)) for name in ("wear", "residual") if name not in self.meanings}
        return self.with_meanings(**floored)
