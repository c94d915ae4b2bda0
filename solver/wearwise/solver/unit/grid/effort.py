"""What a grid would take, known before any of its tables is built. The clock never decides, so answers repeat."""

import math
from dataclasses import dataclass

from wearwise.solver.errors import InputError
from wearwise.solver.unit.grid.axes import Grid
from wearwise.solver.unit.grid.stretches import distinct_cases, failures_need_timing, stretch_ends
from wearwise.solver.unit.terms import VARIABLES

_BYTES_PER_STATE = 64
_BYTES_PER_CONTEXT = 200
_HOPELESS_SECONDS = 3600

_REMEDIES = {
    "time": ("/model/objective/horizon", "Shorten the horizon or drop it, or lengthen the shortest interval or wait"),
    "repairs": ("/model/repair/max_count", "Allow fewer repairs"),
    "age": ("/model/replacement/max_age", "Lower max_age, or use age in fewer places"),
    "since_repair": ("/model/degradation", "Use since_repair in fewer places"),
    "residual": ("/model/repair/leaves", "Use residual in fewer places"),
    "wear": ("/options/wear_nodes", "Lower wear_nodes, or leave it out"),
    "menu": ("/model/inspection/intervals", "Shorten the menus of intervals and waits"),
}


@dataclass(frozen=True)
class Effort:
    memory: float
    """Bytes."""
    seconds: float
    """Roughly, on one core of today."""
    axis: str
    """The longest."""
    length: int

    def refuse_if_over(self, memory: int) -> None:
        pointer, remedy = _REMEDIES[self.axis]
        blame = f"The axis to blame is {self.axis}, with {self.length:,} nodes. {remedy}."
        if self.memory > memory:
            need = f"{self.memory / 2**30:,.3g} GiB of memory, and the limit is {memory / 2**30:,.3g} GiB"
            raise InputError.at(pointer, f"The tables of this model would need {need}. {blame}")
        if self.seconds > _HOPELESS_SECONDS:
            raise InputError.at(
                pointer, f"This model would take some {self.seconds / 3600:,.0f} hours to solve. {blame}"
            )


def effort_of(grid: Grid, *, choices: int | None = None) -> Effort:
    """`choices` is how many are weighed at each state; by default the whole menu."""
    unit, nodes = grid.unit, grid.wear_count
    if nodes > 1e6 or grid.calendar.count > 1e6:  # too many even to list
        axis, length = ("wear", nodes) if nodes > 1e6 else ("time", grid.calendar.count)
        return Effort(float(nodes) * grid.calendar.count * 20 * _BYTES_PER_STATE, math.inf, axis, length)

    contexts, durations, ends = math.prod(grid.shape), len(grid.durations), len(stretch_ends(grid))
    speeds, cases = unit.wear.speed_count(grid.fineness), len(distinct_cases(grid)[0])
    row = nodes * nodes if unit.wear.dense else nodes * (1 if unit.wear.monotone else 4)
    tables = 16 * cases * speeds * (durations * (row + 2 * nodes) + 4 * ends * nodes) + 200 * row
    if unit.repair and grid.scope.repairable and unit.repair.leaves.share:
        uses = frozenset().union(*(term.uses for term in unit.repair.leaves.terms))
        tables += 64 * math.prod(grid.shape_for(uses)) * nodes * len(grid.landing_nodes)
    memory = contexts * (nodes * _BYTES_PER_STATE + _BYTES_PER_CONTEXT) + tables

    menu = len(grid.intervals) + 2 * len(grid.waits)
    per_choice = 15 + nodes * (0.04 if unit.wear.monotone else 0.2) + (ends / 4 if failures_need_timing(grid) else 0)
    sweeps = 1 if unit.horizon < math.inf else (3 if unit.wear.monotone else 6) + 10 / (choices or menu)
    live = (0.6 if grid.clocks_are_tied else 1) * (0.7 if grid.has_residual else 1)
    if grid.repair_count > 1 and (grid.has_residual or grid.scope.splits_age):
        live *= 1 - 0.9 / grid.repair_count
    nanoseconds = live * contexts * nodes * (30 + sweeps * (choices or menu) * speeds * per_choice) + tables / 8
    nanoseconds += 100 * cases * speeds * nodes * 2 * (ends + 4 * grid.fineness)
    if unit.wear.dense:
        nanoseconds += (
            math.prod(grid.shape_for(unit.wear.case_variables)) * (60 + durations) * nodes**2 * (nodes / 20 + 8)
        )

    lengths = dict(zip(VARIABLES, grid.shape, strict=False)) | {"menu": menu}
    if grid.resolution.wear_nodes:
        lengths["wear"] = nodes
    axis = max(lengths, key=lambda name: lengths[name])
    return Effort(memory, nanoseconds / 1e9, axis, lengths[axis])
