"""Figures as a manager would read them."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from wearwise.solver import words
from wearwise.solver.contract import Row
from wearwise.solver.fields import Objective, Units

_FIELD_NAME = re.compile(r"[a-z_]+")
_BETWEEN_SENTENCES = re.compile(r"(?<=\.)\s+(?=[A-Z])")


@dataclass(frozen=True)
class Costs:
    """What the costs of one model mean."""

    objective: Objective
    units: Units

    @classmethod
    def of(cls, model: Row) -> Self:
        """From a spec as JSON."""
        objective = model.get("objective") or {}
        shared = {name: value for name, value in objective.items() if name in Objective.model_fields}
        return cls(Objective.model_validate(shared), Units.model_validate(model.get("units") or {}))

    @property
    def per_time(self) -> str:
        return f"per {self.units.time or 'unit of time'}"

    @property
    def period(self) -> str:
        horizon = self.objective.horizon
        return self.per_time if horizon is None else f"over {words.duration(horizon, self.units, 6)}"

    @property
    def unit(self) -> str:
        """Such as "EUR per year". It may be empty."""
        rate = self.per_time if self.objective.criterion == "cost_rate" else ""
        return f"{self.units.money or ''} {rate}".strip()

    @property
    def name(self) -> str:
        if self.objective.criterion == "cost_rate":
            return "Average cost"
        if self.objective.horizon is None:
            return "Present value of all costs"
        return f"{'Present value of costs' if self.objective.discount_rate else 'Total cost'} {self.period}"

    @property
    def label(self) -> str:
        return with_unit(self.name, self.unit)

    def amount(self, cost: float, digits: int = 4) -> str:
        return words.amount(cost, self.unit, digits)

    def meaning(self, cost: float) -> str:
        rate, horizon = self.objective.discount_rate, self.objective.horizon
        if not rate:
            return "For one asset, in the long run." if horizon is None else "Expected for one asset, from new."
        steady = cost * rate / (1 if horizon is None else -math.expm1(-rate * horizon))
        return (
            f"For one asset from new, discounted at {words.number(100 * rate)}% {self.per_time}. "
            f"A steady {words.amount(steady, self.units.money)} {self.per_time} is worth the same."
        )

    def frequency(self, expected: float) -> tuple[str, str]:
        """Of an event, given its entry in a result's `events`: a figure, and the words that follow it."""
        if expected == 0:
            return "None", "in the simulation"
        if self.objective.horizon is not None or expected >= 1:
            return words.number(expected, 2), self.period
        figure, _, unit = words.duration(float(f"{1 / expected:.2g}"), self.units).partition(" ")
        return f"1 in {figure}", unit


def title_of(name: str | None, record: Row) -> str:
    """A spec's own name, or else the name that a job or a policy knows it by."""
    return name or record["model_name"] or "Unnamed asset"


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} ({unit})" if unit else text


def percent(share: float) -> str:
    """With as many decimals as it takes not to pass for none or for all."""
    gap = min(abs(share), abs(1 - share))
    decimals = min(max(1, math.ceil(-math.log10(gap)) - 1), 6) if gap else 0
    return f"{share:z,.{decimals}%}"


def moment(stamp: str) -> str:
    return f"{stamp[:10]} {stamp[11:16]} UTC"


def heading(name: str) -> str:
    """A name such as `run_to_failure` in words. Any other text stays as it is."""
    return name.replace("_", " ").capitalize() if _FIELD_NAME.fullmatch(name) else name


def sentences(text: str) -> list[str]:
    return _BETWEEN_SENTENCES.split(text)


def cell(value: object, digits: int = 10) -> str:
    """Any JSON value, for a table."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return words.number(value, digits)
    if isinstance(value, list) and not any(isinstance(item, dict | list) for item in value):
        return "; ".join(cell(item, digits) for item in value)
    return json.dumps(value, ensure_ascii=False)


def flattened(node: object, path: str = "") -> Iterator[tuple[str, object]]:
    """A document's values by dotted path, leaving out what is empty."""
    if isinstance(node, list) and any(isinstance(item, dict | list) for item in node):
        node = dict(enumerate(node))
    if isinstance(node, dict):
        for step, inner in node.items():
            yield from flattened(inner, f"{path}.{step}" if path else str(step))
    elif node is not None and node != []:
        yield path, node
