"""The fields of a spec or rule that take a number or a formula, and the names that each may use."""

import keyword
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from wearwise.solver.fields import suggest
from wearwise.solver.formula import syntax

HISTORY = frozenset({"repairs", "residual"})
READING = frozenset({"wear", "level"})
CLOCKS = frozenset({"age", "since_repair", "time"})
STATE = HISTORY | READING | CLOCKS
REPAIR_TERMS = frozenset({"repair_cost", "repair_duration"})
LIFE_TERMS = frozenset({"rul_mean", "rul_sd"})
RULE_TERMS = STATE | REPAIR_TERMS | LIFE_TERMS
_RESERVED = RULE_TERMS | {"duration", *syntax.FUNCTIONS}

Sign = Literal["any", "non_negative", "positive"]


@dataclass(frozen=True)
class _Scope:
    numbers: frozenset[str] = frozenset()
    lacking: frozenset[str] = frozenset()


_SCOPE: ContextVar[_Scope | None] = ContextVar("scope", default=None)


@contextmanager
def scope(numbers: Iterable[str], *, horizon: bool, repair: bool = True) -> Iterator[None]:
    """Lets each formula check its own names as it is validated, so that its faults come with all the others."""
    lacking = (frozenset() if horizon else frozenset({"time"})) | (frozenset() if repair else REPAIR_TERMS)
    token = _SCOPE.set(_Scope(frozenset(numbers), lacking))
    try:
        yield
    finally:
        _SCOPE.reset(token)


@dataclass(frozen=True)
class Takes:
    """Marks a field as a number or a formula of these variables."""

    variables: frozenset[str]
    sign: Sign = "non_negative"
    test: bool = False

    def __get_pydantic_core_schema__(self, source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self._checked)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        return {"anyOf": [{"type": name} for name in ("boolean", "number", "string")[0 if self.test else 1 :]]}

    def _checked(self, value: object) -> bool | float | str:
        if isinstance(value, bool) and self.test:
            return value
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise ValueError(f"Must be {'true, false' if self.test else 'a number'} or a formula.")
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        except ValueError:
            self._check_names(syntax.parse(str(value)))
            return str(value)
        if not math.isfinite(number):
            raise ValueError("Must be a finite number.")
        if (self.sign == "positive" and number <= 0) or (self.sign == "non_negative" and number < 0):
            raise ValueError(f"Must be {'above 0' if self.sign == 'positive' else '0 or more'}, and is {number:g}.")
        return number

    def _check_names(self, tree: syntax.Tree) -> None:
        for call in syntax.calls(tree, "rul_quantile"):
            if not self.variables >= LIFE_TERMS:
                raise ValueError("Only a rule may use rul_quantile().")
            if syntax.names(call) & RULE_TERMS or syntax.calls(call.operands[0], "rul_quantile"):
                raise ValueError("The probability in rul_quantile() may hold only numbers, constants and parameters.")
        if (known := _SCOPE.get()) is None:
            return
        allowed = (self.variables - known.lacking) | known.numbers
        for name in sorted(syntax.names(tree) - allowed):
            if name in self.variables:
                raise ValueError(
                    f"'{name}' needs {'objective.horizon' if name == 'time' else 'a repair'} in the model."
                )
            if name in _RESERVED:
                raise ValueError(f"This formula may not use '{name}'. It may use: {', '.join(sorted(allowed))}.")
            raise ValueError(f"Unknown name '{name[:80]}'. {suggest(name, allowed)}")


def _free_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise ValueError("A name starts with a letter and has at most 64 letters, digits and underscores.")
    if name in _RESERVED or name.lower() in syntax.TRUTHS or keyword.iskeyword(name):
        raise ValueError(f"'{name}' already has a meaning in formulas; choose another name.")
    return name


Name = Annotated[str, AfterValidator(_free_name)]
