"""One request solved at every crossing of some values, each put in at a dotted path.

A path leads into the model (`repair.cost`, `components.1.life.scale`), unless it starts with `policy`, `compare` or
`options`. Values go into the request as its user wrote it, so that a default which follows another field still does.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wearwise.solver import engine
from wearwise.solver.contract import Row
from wearwise.solver.control import Control
from wearwise.solver.errors import Fault, InputError, pointer_to
from wearwise.solver.fields import Criterion, suggest
from wearwise.solver.result import Answer, Baseline

_BESIDE_THE_MODEL = ("policy", "compare", "options")
_MOST_STEPS = 12
_STRONG_AUDIT = 0.005  # a point stores no policy and has its neighbours as a check, so a quarter of the paths do


class Point(Answer):
    """One crossing of the values. Its figures are null if it could not be solved."""

    values: dict[str, Any]
    """By path."""
    criterion: Criterion | None = None
    cost: float | None = None
    error_estimate: float | None = None
    converged: bool = False
    agrees: bool = False
    """Whether the simulation of its policy agrees with its cost."""
    availability: float | None = None
    meets_availability: bool = True
    """False if it misses the model's `min_availability`."""
    parameters: dict[str, float] = {}  # noqa: RUF012
    baselines: list[Baseline] = []  # noqa: RUF012
    """Those of `compare`."""
    summary: str | None = None
    warnings: list[str] = []  # noqa: RUF012


@dataclass(frozen=True)
class Sweep:
    vary: Mapping[str, Sequence[Any]]

    @classmethod
    def parse(cls, vary: object) -> "Sweep":
        if not isinstance(vary, Mapping) or not vary:
            raise InputError.at("/vary", 'Give each path to vary its values, as in {"repair.cost": [100, 200]}.')
        faults = [
            Fault(pointer_to("vary", path), detail)
            for path, values in vary.items()
            if (detail := _fault_in(path, values)) is not None
        ]
        if faults:
            raise InputError(faults)
        return cls(vary)

    @property
    def count(self) -> int:
        return math.prod(len(values) for values in self.vary.values())

    def values(self, index: int) -> Row:
        """Those of one point. The last path varies fastest."""
        chosen = {}
        for path, values in reversed(list(self.vary.items())):
            index, position = divmod(index, len(values))
            chosen[path] = values[position]
        return {path: chosen[path] for path in self.vary}

    def check_paths(self, filled: Row) -> None:
        """Refuses paths that lead nowhere in a request with its defaults filled in: they would vary nothing."""
        faults = []
        for path in self.vary:
            outer = [other for other in self.vary if _steps(other) == _steps(path)[:-1][: len(_steps(other))]]
            documents = [changed(filled, {other: self.vary[other][0] for other in outer})] if outer else []
            details = [_dead_end(document, _steps(path)) for document in [*documents, filled]]
            if all(details):
                faults.append(Fault(pointer_to("vary", path), str(details[0])))
        if faults:
            raise InputError(faults)

    def blamed(self, error: InputError) -> InputError:
        """A point's faults, moved to the path in `vary` that put the value there."""
        places = {pointer_to(*_steps(path)) + "/": pointer_to("vary", path) for path in self.vary}
        return InputError(
            Fault(
                next((to for at, to in places.items() if f"{fault.pointer}/".startswith(at)), fault.pointer),
                fault.detail,
            )
            for fault in error.faults
        )

    def singly(self, body: Row) -> Iterator[Row]:
        """The request with each value put in by itself."""
        return (changed(body, {path: value}) for path, values in self.vary.items() for value in values)


def changed(body: Row, values: Mapping[str, Any]) -> Row:
    """A request with values put in, outer paths first. It shares all that it does not change."""
    for path in sorted(values, key=lambda path: len(_steps(path))):
        body = _with(body, _steps(path), values[path], path)
    return body


def task_at(body: Row, values: Mapping[str, Any]) -> engine.Task:
    return engine.parse(_with(changed(body, values), ["options", "baselines"], False, "options"))


def solve_point(body: Row, values: Row, control: Control) -> Point:
    result = engine.solve(task_at(body, values), control, _STRONG_AUDIT).result
    shared = result.model_dump(include=set(Point.model_fields))
    return Point(values=values, agrees=result.simulation.agrees, **shared)


def best(points: Sequence[Row]) -> Row | None:
    """The cheapest point that meets any required availability; of those that the audit bears out, if there are any.

    None where the points differ in their criterion, since a cost rate cannot be ranked against a total.
    """
    if len({point["criterion"] for point in points} - {None}) > 1:
        return None
    allowed = [point for point in points if point["cost"] is not None and point["meets_availability"]]
    return min(allowed, key=lambda point: (not point["agrees"], point["cost"]), default=None)


def _steps(path: str) -> list[str]:
    steps = path.split(".")
    return steps if steps[0] in (*_BESIDE_THE_MODEL, "model") else ["model", *steps]


def _fault_in(path: str, values: object) -> str | None:
    if not isinstance(values, list) or not values:
        return "Must be a list of one or more values."
    if "" in _steps(path) or len(_steps(path)) > _MOST_STEPS:
        return "Must be a path such as 'repair.cost' or 'components.1.life.scale'."
    try:
        json.dumps(values, allow_nan=False)
    except ValueError:
        return "Every value must be finite."
    return None


def _position(step: str, items: list[Any]) -> int | None:
    return int(step) if step.isdecimal() and len(step) < 10 and int(step) < len(items) else None


def _dead_end(node: Any, steps: list[str]) -> str | None:
    for depth, step in enumerate(steps):
        here = ".".join(steps[:depth]).removeprefix("model.")
        if node is None or (isinstance(node, dict) and "fit" in node):
            return None  # what belongs here is not known yet; parsing the point will tell
        if isinstance(node, list):
            if (position := _position(step, node)) is None:
                return f"'{here}' is a list of {len(node)}, counted from 0; '{step}' is not in it."
            node = node[position]
        elif not isinstance(node, dict):
            return f"'{here}' is a single value, with no '{step}' inside it."
        elif step not in node:
            return f"'{here}' has no '{step}'. {suggest(step, node)}"
        else:
            node = node[step]
    return None


def _with(node: Any, steps: list[str], value: Any, path: str) -> Any:
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    if isinstance(node, list) and (position := _position(step, node)) is not None:
        return [*node[:position], _with(node[position], rest, value, path), *node[position + 1 :]]
    if node is None and step == "0":
        return [_with(None, rest, value, path)]
    if node is None or isinstance(node, dict):
        return {**(node or {}), step: _with((node or {}).get(step), rest, value, path)}
    raise InputError.at(pointer_to("vary", path), f"There is no '{step}' to vary here.")
