"""Warnings that an optimum is an artefact of its model."""

from wearwise.solver import words
from wearwise.solver.unit.codes import ARRIVAL, INSPECT
from wearwise.solver.unit.policy.policy import UnitPolicy

_OFTEN = 0.1


def remarks_on_optimum(policy: UnitPolicy, cost_rate: float) -> list[str]:
    unit, model, remarks = policy.unit, policy.model, []
    if model.failure.hidden and model.failure.cost_rate < cost_rate:
        remarks.append(
            f"A hidden failure costs {words.number(model.failure.cost_rate)} per unit of time, less than the "
            f"{words.number(cost_rate)} of maintaining the unit, so never looking at it would be cheapest. "
            "Raise failure.cost_rate to what downtime really costs."
        )
    for noun, field, menu in (
        ("interval", "inspection.intervals", unit.intervals),
        ("wait", "visit.waits", unit.waits),
    ):
        if len(menu) == 1:
            continue
        usual = policy.usual
        chosen = (usual["moment"] != ARRIVAL) & ((usual["action"] == INSPECT) == (noun == "interval"))
        times = usual["after"][chosen & (usual["time"] + usual["after"] < unit.horizon)]
        for end, more, time in (("shortest", "shorter", menu[0]), ("longest", "longer", menu[-1])):
            if time > 0 and len(times) and (times == time).mean() >= _OFTEN:
                remarks.append(
                    f"The policy often takes the {end} {noun} on the menu, {words.duration(time, model.units)}. "
                    f"A {more} one in {field} may be cheaper."
                )
    return remarks
