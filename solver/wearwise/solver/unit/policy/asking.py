"""From the states that users send to arrays, with every fault named."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from wearwise.solver.arrays import Ints
from wearwise.solver.errors import Fault, InputError, validated
from wearwise.solver.unit.codes import ARRIVAL, MAINTENANCE, MOMENTS
from wearwise.solver.unit.states import UnitState
from wearwise.solver.unit.terms import VARIABLES, State
from wearwise.solver.unit.unit import Unit

_STATES = TypeAdapter(list[UnitState])
_FIELDS = [name if name != "wear" else "level" for name in VARIABLES]
_MOMENTS = {name: code for code, name in enumerate(MOMENTS)}
_MOST_FAULTS = 100


def read_states(
    unit: Unit, states: Sequence[Mapping[str, Any]], needs: frozenset[str]
) -> tuple[State, Ints, list[Any]]:
    """The variables, the moments and the assets. Those of `needs` must be there; the rest are 0 if left out."""
    parsed: list[UnitState] = validated(_STATES, states)
    table = np.array(
        [(one.time, one.repairs, one.age, one.since_repair, one.residual, one.level) for one in parsed], float
    )
    state = dict(zip(VARIABLES, table.reshape(-1, len(VARIABLES)).T.copy(), strict=True))
    moment = np.array([_MOMENTS[one.moment] for one in parsed], dtype=np.int64)

    state["wear"] = unit.direction * (state["wear"] - unit.new_level)
    if unit.wear.monotone:
        state["wear"], state["residual"] = np.maximum(state["wear"], 0), np.maximum(state["residual"], 0)
    state["since_repair"] = np.where(moment == MAINTENANCE, 0, state["since_repair"])
    if unit.repair is None:  # the two clocks are then one
        state["age"] = np.where(np.isnan(state["age"]), table[:, 3] if len(table) else 0, state["age"])

    faults, failed = [], state["wear"] >= unit.limit
    for name, field in zip(VARIABLES, _FIELDS, strict=True):
        absent = np.isnan(state[name])
        state[name][absent] = 0
        if name in needs:
            lacking = (absent & ~failed).nonzero()[0][:_MOST_FAULTS]
            faults += [Fault(f"/{index}/{field}", f"This policy needs '{field}'; add it.") for index in lacking]
    if not unit.model.visit.choose_on_arrival:
        remedy = "The crew chooses only where visit.choose_on_arrival is true; use 'inspection' or 'maintenance'."
        faults += [Fault(f"/{index}/moment", remedy) for index in np.flatnonzero(moment == ARRIVAL)[:_MOST_FAULTS]]
    if faults:
        raise InputError(faults)
    return state, moment, [one.asset for one in parsed]
