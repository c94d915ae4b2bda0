"""A policy and its model in a planner's words."""

import math
from collections.abc import Iterator

import numpy as np

from wearwise.solver import words
from wearwise.solver.equipment import bands
from wearwise.solver.equipment.plans import AgePlan, RulePlan
from wearwise.solver.equipment.plant import DEGRADED, HEALTHY, Part, Plant
from wearwise.solver.equipment.records import REPAIR, REPLACE
from wearwise.solver.equipment.simulator import Simulator, States

_MOST_NAMED = 4


def summary(simulator: Simulator) -> str:
    plant, plan = simulator.plant, simulator.plan
    if isinstance(plan, RulePlan):
        return " ".join(_rule(plant, plan))
    return " ".join(_ages(plant, plan) if isinstance(plan, AgePlan) else _tables(simulator))


def _time(plant: Plant, value: float) -> str:
    return words.duration(value, plant.model.units)


def _the(parts: list[Part], last: str = "and") -> str:
    names = [part.name for part in parts]
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} others"]
    return f"the {words.listed(names, last)}"


def _rule(plant: Plant, plan: RulePlan) -> Iterator[str]:
    if plan.visit_on == "never":
        yield "Never visit the workshop: after the first failure the equipment stays down."
        return
    warned = plan.visit_on == "degradation" and any(part.warns for part in plant.parts)
    when = f"{_time(plant, plan.delay)} after" if plan.delay and (warned or not plant.endless) else "as soon as"
    yield f"Visit the workshop {when} a component {'degrades' if warned else 'fails'}."
    if warned:
        yield f"After a failure, visit {'at once' if plant.endless or not plan.delay else 'with the same delay'}."
    repairs = any(part.warns and part.repair_cost < math.inf for part in plant.parts)
    yield f"Do only the work that is due{', and repair where that is possible' if repairs else ''}."


def _ages(plant: Plant, plan: AgePlan) -> Iterator[str]:
    part = plant.parts[0]
    verb = "repair" if part.repair_cost <= part.replace_cost else "replace"
    start, end = plan.windows[HEALTHY]
    if start == 0:
        yield f"Keep the {part.name} in the workshop: as priced, that is cheaper than running it."
    elif start < math.inf:
        event = "degrades" if part.warns else "fails"
        yield f"{verb.capitalize()} the {part.name} at {_time(plant, start)}, unless it {event} first."
        lasting = math.exp(-float(part.stages[HEALTHY].hazard(start)))
        yield f"About {100 * lasting:.2g}% last that long." if lasting < 0.995 else "Nearly all last that long."
        yield from _too_late(plant, part, HEALTHY, end)
    elif not part.warns:
        reason = "replacing it early cannot pay" if plant.any_time else "visits are allowed only when needed"
        yield f"Run the {part.name} until it fails, and then replace it: {reason}."
    else:
        yield f"Leave the {part.name} alone while it is healthy."
    if part.warns:
        start, end = plan.windows[DEGRADED]
        if start == math.inf:
            yield "Once it is degraded, run it until it fails, and then replace it: replacing it early cannot pay."
        else:
            yield f"{verb.capitalize()} it {f'{_time(plant, start)} after' if start else 'as soon as'} it degrades."
            yield from _too_late(plant, part, DEGRADED, end)


def _too_late(plant: Plant, part: Part, mode: int, end: float) -> Iterator[str]:
    if end < math.inf and part.stages[mode].hazard(end) < 7:
        yield f"If it has already lasted over {_time(plant, end)}, its risk has fallen: leave it running."


def _tables(simulator: Simulator) -> Iterator[str]:
    plant = simulator.plant
    (after,), (work,) = simulator.consult(States.new(plant))
    if after == 0:
        yield "Keep the equipment in the workshop: as priced, that is cheaper than running it."
    elif after < math.inf:
        jobs = [
            f"{verb} {_the(parts)}"
            for job, verb in ((REPLACE, "replace"), (REPAIR, "repair"))
            if (parts := [plant.parts[index] for index in np.flatnonzero(work == job)])
        ]
        yield f"From new, {', and '.join(jobs)} at {_time(plant, after)}, unless something degrades or fails first."
    elif plant.any_time:
        yield "Plan no visit while everything is healthy: replacing early cannot pay for a visit of its own."
    else:
        yield "Visit only when something is degraded or failed."
    yield from _on_degradation(simulator)
    if len(plant.parts) > 1:
        yield from _while_there(simulator)
    if not plant.endless:
        yield from _near_the_end(simulator)
    if sum(part.has_state for part in plant.parts) > 1:
        yield "These figures shift with the state of the other components, so ask for a decision before acting."


def _on_degradation(simulator: Simulator) -> Iterator[str]:
    plant = simulator.plant
    waits = {
        part: float(simulator.consult(bands.alone(simulator, part, DEGRADED, np.zeros(1), 0.0))[0][0])
        for part in plant.parts
        if part.warns
    }
    if at_once := [part for part, wait in waits.items() if wait == 0]:
        yield f"Visit as soon as {_the(at_once, 'or')} degrades."
    later = [part for part, wait in waits.items() if 0 < wait < math.inf]
    if len(later) > _MOST_NAMED:
        yield f"When {_the(later, 'or')} degrades, visit within {_time(plant, max(waits[part] for part in later))}."
    else:
        yield from (f"Visit {_time(plant, waits[part])} after the {part.name} degrades." for part in later)
    if never := [part for part, wait in waits.items() if wait == math.inf]:
        yield f"Keep running when {_the(never, 'or')} degrades."


def _while_there(simulator: Simulator) -> Iterator[str]:
    plant = simulator.plant
    chances: list[str] = []
    for part in sorted((part for part in plant.parts if part.stages[HEALTHY].wears), key=lambda part: part.mean_life):
        if len(chances) > _MOST_NAMED:
            break
        if band := next((band for band in bands.bands(simulator, part, HEALTHY, 0.0) if band.work), None):
            whole = " with its block" if band.work == "replace" and len(plant.blocks[part.block]) > 1 else ""
            chances.append(f"{band.work} the {part.name}{whole} if it is older than {_time(plant, band.start)}")
    if chances:
        more = ["treat others likewise, as the policy's table shows"] if len(chances) > _MOST_NAMED else []
        yield f"At any visit, also {words.listed(chances[:_MOST_NAMED] + more)}."


def _near_the_end(simulator: Simulator) -> Iterator[str]:
    plant = simulator.plant
    by_cost = sorted(plant.parts, key=lambda part: part.replace_cost)
    soonest, latest = (bands.retirement(simulator, part) for part in (by_cost[0], by_cost[-1]))
    if min(soonest, latest) >= plant.horizon:
        yield "After any failure, retire the equipment."
    elif latest > 1e-4 * plant.horizon:
        left = words.span(soonest, latest, plant.model.units)
        varies = ", depending on what failed" * (words.number(soonest) != words.number(latest))
        yield f"After a failure, retire the equipment if the time that remains is under {left}{varies}."


def assumptions(plant: Plant) -> list[str]:
    model = plant.model
    said = [
        "The equipment is watched all the time, so every degradation and failure is known at once.",
        "It starts new, and a repair or a replacement makes a component as good as new.",
        "Nothing ages while the equipment is down or in the workshop.",
        "The workshop, its crew and its spares are always available, and a visit's length does not depend on its work.",
        "The laws of the lives and the costs are taken as known; errors in them are not part of the stated accuracy.",
    ]
    if len(plant.parts) > 1:
        said.insert(0, "Components age and fail independently, and the failure of any one stops the equipment.")
    if model.blocks:
        said.append("The members of a block are replaced together.")
    if not plant.any_time:
        said.append("The workshop takes the equipment only while a component is degraded or failed.")
    if not plant.endless:
        said.append(f"Costs count for {_time(plant, plant.horizon)}, and the equipment is worth nothing after that.")
    if plant.discount:
        said.append(f"A cost counts for half if it is put off by {_time(plant, math.log(2) / plant.discount)}.")
    return said
