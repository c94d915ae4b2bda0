"""A plant and a plan as arrays of records, for the look-up and the simulator.

Kernels also keep their working state in these records, so each call takes a `fresh` copy.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwise.solver.arrays import Floats
from wearwise.solver.equipment.plans import NEVER, AgePlan, Axis, Plan, RulePlan, TablePlan, all_ages
from wearwise.solver.equipment.plant import Plant

Records = NDArray[Any]

unsigned = np.uint64
"""As an index in a kernel, it spares the test for counting from the end."""

BY_RULE, BY_AGE, BY_TABLES = 0, 1, 2
KEEP, REPAIR, REPLACE = 0, 1, 2
_CALLING_MODE = {"degradation": 1, "failure": 2, "never": 3}


def record(floats: str, integers: str) -> np.dtype[Any]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()], align=True)


_SETTINGS = record(
    "visit_cost duration penalty cost_rate horizon discount delay threshold youngest later cheapest_work "
    "healthy_from healthy_to degraded_from degraded_to",
    "form calling_mode any_time idles states slice urgent",
)
# `born` and `ends` are on the clock of running time. `draws` to `column` belong to the simulator.
_PART = record("repair_cost born ends weight", "block warns mode work draws period")
_BLOCK = record("cost", "replaced choice")
# An axis's healthy ages are ages[first:split] and its degraded ones ages[split:end]. It stands `share` past `cell`.
_AXIS = record("share", "part block first split end stride cell renewed choice")
# Pieces are decided together up to `joined`, since they share a block. An `obliged` one must have work done.
_PIECE = record("", "first end offset joined repairs obliged")


class Look(NamedTuple):
    settings: Records
    parts: Records
    blocks: Records
    axes: Records
    pieces: Records
    ages: Floats
    times: Floats
    levels: Floats
    table: NDArray[np.float32]

    def fresh(self) -> "Look":
        names = ("settings", "parts", "blocks", "axes", "pieces")
        # As bytes, since NumPy copies records field by field.
        return self._replace(**{n: getattr(self, n).view(np.uint8).copy().view(getattr(self, n).dtype) for n in names})


def look_of(plant: Plant, plan: Plan) -> Look:
    parts = np.zeros(len(plant.parts), _PART)
    for name in ("repair_cost", "block", "warns"):
        parts[name] = [getattr(part, name) for part in plant.parts]
    blocks = np.zeros(len(plant.blocks), _BLOCK)
    blocks["cost"] = plant.block_costs
    if isinstance(plan, TablePlan):
        layout, ages = _layout(plant, plan.pieces), all_ages(plan.pieces)
        return Look(_settings(plant, plan), parts, blocks, *layout, ages, plan.times, plan.levels, plan.table.ravel())
    none = np.zeros(0)
    return Look(_settings(plant, plan), parts, blocks, *_layout(plant, []), none, none, none, none.astype(np.float32))


def _settings(plant: Plant, plan: Plan) -> Records:
    model = plant.model
    values: dict[str, float] = {
        "visit_cost": model.workshop.cost,
        "duration": model.workshop.duration,
        "penalty": model.failure.penalty,
        "cost_rate": model.failure.cost_rate,
        "horizon": plant.horizon,
        "discount": plant.discount,
        "cheapest_work": min(part.renewal_cost for part in plant.parts),
        "any_time": plant.any_time,
    }
    if isinstance(plan, RulePlan):
        values |= {"form": BY_RULE, "calling_mode": _CALLING_MODE[plan.visit_on], "delay": plan.delay}
    elif isinstance(plan, AgePlan):
        healthy, degraded = (*plan.windows, NEVER)[:2]
        values |= {"form": BY_AGE, "healthy_from": healthy[0], "healthy_to": healthy[1]}
        values |= {"degraded_from": degraded[0], "degraded_to": degraded[1]}
    else:
        values |= {"form": BY_TABLES, "threshold": plan.threshold, "youngest": plan.youngest, "idles": plan.idles}
        values |= {"states": plan.table.shape[1]}
    settings = np.zeros(1, _SETTINGS)
    for name, value in values.items():
        settings[name] = value
    return settings


def _layout(plant: Plant, pieces: list[list[Axis]]) -> tuple[Records, Records]:
    axis_rows: list[tuple[float, ...]] = []
    piece_rows = []
    first = offset = 0
    for number, piece in enumerate(pieces):
        piece_rows.append((len(axis_rows), len(axis_rows) + len(piece), offset, number + 1, 0, 0))
        stride = math.prod(axis.size for axis in piece)
        offset += stride
        for axis in piece:
            stride //= axis.size
            split, end = first + len(axis.healthy), first + axis.size
            axis_rows.append((0.0, axis.part, plant.parts[axis.part].block, first, split, end, stride, first, 0, 0))
            first = end
    axes, rows = np.array(axis_rows, _AXIS), np.array(piece_rows, _PIECE)
    for number in range(len(pieces) - 2, -1, -1):
        if axes["block"][rows["first"][number]] == axes["block"][rows["first"][number + 1]]:
            rows["joined"][number] = rows["joined"][number + 1]
    return axes, rows
