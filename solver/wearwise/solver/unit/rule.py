"""A policy in the form that people write into a procedure."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag, TypeAdapter

from wearwise.solver.errors import Fault, InputError, pointer_to, validated
from wearwise.solver.fields import Document, Number, Span
from wearwise.solver.unit.formulas import RULE_TERMS, Name, Takes, scope
from wearwise.solver.unit.spec import UnitModel

MAX_TUNED = 8

Test = Annotated[bool | float | str, Takes(RULE_TERMS, "any", test=True)]


def _is_span(value: Any) -> str:
    return "<span>" if isinstance(value, Mapping | Span) else "<number>"


Parameter = Annotated[Annotated[Number, Tag("<number>")] | Annotated[Span, Tag("<span>")], Discriminator(_is_span)]


class UnitRule(Document):
    """A rule for a unit. The empty rule runs to failure."""

    interval: Annotated[float | str, Takes(RULE_TERMS, "positive")] | None = None
    """To the next inspection, clipped to the range of the menu. By default the first of the menu."""
    visit_when: Test = False
    """Tested wherever a visit may be ordered."""
    wait: Annotated[float | str, Takes(RULE_TERMS)] | None = None
    """From ordering a visit to its start, clipped likewise. By default the shortest of the menu."""
    replace_when: Test = True
    """Otherwise the visit repairs."""
    parameters: dict[Name, Parameter] = Field(default={}, max_length=100)
    """Named numbers for these formulas. One given as a range is tuned."""

    @property
    def open_parameters(self) -> dict[str, Span]:
        return {name: value for name, value in self.parameters.items() if isinstance(value, Span)}

    def settled(self, setting: Mapping[str, float]) -> "UnitRule":
        return self.model_copy(update={"parameters": {**self.parameters, **setting}})


_RULE = TypeAdapter(UnitRule)


def parse_rule(model: UnitModel, rule: object) -> UnitRule:
    given = rule.get("parameters") if isinstance(rule, Mapping) else None
    numbers = [*model.constants, *(given if isinstance(given, Mapping) else ())]
    with scope(numbers, horizon=model.objective.horizon is not None, repair=model.repair is not None):
        parsed = validated(_RULE, rule, "/policy")
    faults = [
        Fault(pointer_to("policy", "parameters", name), "The model has a constant of this name; choose another.")
        for name in parsed.parameters
        if name in model.constants
    ]
    if len(parsed.open_parameters) > MAX_TUNED:
        faults.append(Fault("/policy/parameters", f"At most {MAX_TUNED} can be tuned; give the others a number."))
    if faults:
        raise InputError(faults)
    return parsed
