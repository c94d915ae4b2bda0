"""Reads users' states, and words the look-up's answers as decisions."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.contract import Row
from wearwise.solver.equipment import remaining
from wearwise.solver.equipment.plans import AgePlan, Plan, RulePlan, TablePlan
from wearwise.solver.equipment.plant import DEGRADED, FAILED, HEALTHY, MODES, Part, Plant
from wearwise.solver.equipment.records import KEEP
from wearwise.solver.equipment.simulator import States
from wearwise.solver.equipment.states import EquipmentState
from wearwise.solver.errors import Fault, InputError, pointer_to, validated
from wearwise.solver.fields import suggest

WORK = ("", "repair", "replace")
_STATE = TypeAdapter(EquipmentState)
_MOST_FAULTS = 1000
_EXPLAINED_AT_ONCE = 20_000


def read_states(
    plant: Plant, plan: Plan, given: Sequence[Mapping[str, Any]], foresee: bool
) -> tuple[States, list[Any]]:
    """The states and their assets. To `foresee` failures takes every age that matters to a law."""
    states, assets = States.new(plant, len(given)), []
    faults: list[Fault] = []
    named = {part.name: part for part in plant.parts}
    needs = {part.name: [_needs_age(plant, plan, part, mode, foresee) for mode in range(3)] for part in plant.parts}
    for row, raw in enumerate(given):
        if len(faults) >= _MOST_FAULTS:
            break
        try:
            state = validated(_STATE, raw, f"/{row}")
        except InputError as error:
            faults += error.faults
            continue
        faults += [
            Fault(pointer_to(row, *where), detail) for where, detail in _faults(plant, plan, named, needs, state)
        ]
        if not faults:
            found = [state.components[name] for name in named]
            states.modes[row] = [MODES.index(component.mode) for component in found]
            states.ages[row] = [component.age or 0.0 for component in found]
            states.times[row] = 0.0 if plant.endless else state.time or 0.0
            assets.append(state.asset)
    if faults:
        raise InputError(faults)
    return states, assets


def _needs_age(plant: Plant, plan: Plan, part: Part, mode: int, foresee: bool) -> bool:
    ages = mode < len(part.stages) and part.stages[mode].ages
    if isinstance(plan, RulePlan):
        return (ages and foresee) or (mode == DEGRADED and plan.visit_on == "degradation" and plan.delay > 0)
    if isinstance(plan, AgePlan):
        return ages and (foresee or (plan.windows[mode][0] < math.inf and plan.windows[mode] != (0, math.inf)))
    return ages


def _faults(
    plant: Plant, plan: Plan, named: dict[str, Part], needs: dict[str, list[bool]], state: EquipmentState
) -> Iterator[tuple[tuple[str, ...], str]]:
    if state.time is None and not plant.endless and isinstance(plan, TablePlan):
        yield ("time",), "This policy depends on the time since the start of its horizon; add it."
    if state.time is not None and state.time > plant.horizon:
        yield ("time",), f"This is past the policy's horizon of {plant.horizon:g}; solve for a longer one."
    for name, component in state.components.items():
        mode = MODES.index(component.mode)
        if name not in named:
            yield ("components", name), f"Unknown component. {suggest(name, named)}"
        elif mode == DEGRADED and not named[name].warns:
            yield (
                ("components", name, "mode"),
                f"The mode 'degraded' is impossible: '{name}' has no degraded stage. Use 'healthy' or 'failed'.",
            )
        elif component.age is None and needs[name][mode]:
            yield ("components", name, "age"), "The answer depends on the time spent in this mode; add it."
    for name in named:
        if name not in state.components:
            yield ("components", name), "This component is missing; give its mode and age."


def decisions(plant: Plant, states: States, assets: list[Any], after: Floats, work: Ints, explain: bool) -> list[Row]:
    failed = (states.modes == FAILED).any(axis=1)
    rows = []
    for asset, wait, jobs, down in zip(assets, after.tolist(), work.tolist(), failed.tolist(), strict=True):
        row: Row = {"asset": asset, "action": action(wait), "after": None}
        if row["action"] == "visit":
            row |= {
                "after": wait,
                "work": {p.name: WORK[job] for p, job in zip(plant.parts, jobs, strict=True) if job != KEEP},
            }
        rows.append(row | {"failed": True} if down else row)
    if explain:
        for index in np.flatnonzero(failed):
            rows[index] |= {"failure_probability": 1.0, "rul": dict.fromkeys(("mean", "p05", "p50", "p95"), 0.0)}
        working = np.flatnonzero(~failed)
        size = max(_EXPLAINED_AT_ONCE // (20 + len(plant.parts)), 1)
        for start in range(0, len(working), size):
            chosen = working[start : start + size]
            for index, explanation in zip(chosen, _explanations(plant, states[chosen], after[chosen]), strict=True):
                rows[index] |= explanation
    return rows


def action(after: float) -> str:
    return "retire" if after < 0 else "run" if after == math.inf else "visit"


def _explanations(plant: Plant, states: States, after: Floats) -> Iterator[Row]:
    # An age changes nothing where there is no ageing, and a great one would only cost digits.
    matters = np.array([[part.stages[min(mode, len(part.stages) - 1)].ages for part in plant.parts] for mode in (0, 1)])
    ages = states.ages * np.where(states.modes == HEALTHY, matters[HEALTHY], matters[DEGRADED])
    exposed = np.minimum(after, plant.horizon - states.times)
    ends = np.isfinite(exposed)
    chances = np.where(ends, -np.expm1(-remaining.hazard(plant, states.modes, ages, np.where(ends, exposed, 0))), 1.0)
    lives = remaining.remaining_lives(plant, states.modes, ages)
    for chance, life in zip(np.maximum(chances, 0).tolist(), lives.tolist(), strict=True):
        yield {"failure_probability": chance, "rul": dict(zip(("mean", "p05", "p50", "p95"), life, strict=True))}
