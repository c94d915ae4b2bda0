"""The three forms that a policy for equipment takes, and how each is stored."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearwise.solver.arrays import Floats
from wearwise.solver.contract import Arrays, Row

URGE, GAIN, VALUE = 0, 1, 2


@dataclass(frozen=True)
class RulePlan:
    visit_on: str
    delay: float = 0.0


@dataclass(frozen=True)
class AgePlan:
    """For one component and no horizon: in each mode, visit while the age is between two limits."""

    windows: tuple[tuple[float, float], ...]


NEVER = (math.inf, math.inf)


@dataclass(frozen=True)
class Axis:
    """The ages at which one component is tabulated. A mode that does not age has one, and an absent mode none."""

    part: int
    healthy: Floats
    degraded: Floats

    @property
    def size(self) -> int:
        return len(self.healthy) + len(self.degraded)


@dataclass(frozen=True)
class TablePlan:
    """Tables over the time left and the states of pieces of the equipment. An exact policy has one piece.

    A visit is due when any piece's urge reaches 0, or when the pieces' gains add up to `threshold`. Its work is that
    which makes its own cost plus the pieces' values least.
    """

    pieces: list[list[Axis]]
    """The pieces of one block are neighbours. In a piece's states the last axis changes fastest."""
    times: Floats
    """Left to the horizon, rising. Without a horizon there is one."""
    table: NDArray[np.float32]
    """[time, state, channel]. URGE rises through 0 where waiting stops paying. GAIN is what a free visit would save.
    VALUE is the cost to come on entering the workshop to leave it in this state, less that of leaving it new."""
    levels: Floats
    """By time, the cost to come on entering the workshop to leave it new. It is set against that of retiring."""
    youngest: float
    """Renewing a healthy component younger than this is no reason for a visit."""
    idles: bool
    """Whether it ever pays to visit only to pass the time."""
    threshold: float = math.inf


Plan = RulePlan | AgePlan | TablePlan


def stored(plan: Plan) -> tuple[Row, Arrays]:
    if isinstance(plan, RulePlan):
        return {"form": "rule", "visit_on": plan.visit_on, "delay": plan.delay}, {}
    if isinstance(plan, AgePlan):
        return {"form": "ages"}, {"windows": np.array(plan.windows)}
    header = {
        "form": "tables",
        "pieces": [[[axis.part, len(axis.healthy), len(axis.degraded)] for axis in piece] for piece in plan.pieces],
        "youngest": plan.youngest,
        "idles": plan.idles,
        "threshold": plan.threshold if math.isfinite(plan.threshold) else None,
    }
    channels = np.ascontiguousarray(np.moveaxis(plan.table, 2, 0))  # like with like compresses better
    return header, {"ages": all_ages(plan.pieces), "times": plan.times, "levels": plan.levels, "table": channels}


def loaded(header: Row, arrays: Arrays) -> Plan:
    if header["form"] == "rule":
        return RulePlan(header["visit_on"], header["delay"])
    if header["form"] == "ages":
        return AgePlan(tuple((start, end) for start, end in arrays["windows"].tolist()))
    counts = [count for piece in header["pieces"] for axis in piece for count in axis[1:]]
    ages = iter(np.split(arrays["ages"], np.cumsum(counts, dtype=int)))
    return TablePlan(
        pieces=[[Axis(axis[0], next(ages), next(ages)) for axis in piece] for piece in header["pieces"]],
        times=arrays["times"],
        table=np.ascontiguousarray(np.moveaxis(arrays["table"], 0, 2)),
        levels=arrays["levels"],
        youngest=header["youngest"],
        idles=header["idles"],
        threshold=math.inf if header["threshold"] is None else header["threshold"],
    )


def all_ages(pieces: list[list[Axis]]) -> Floats:
    return np.concatenate([[], *(ages for piece in pieces for axis in piece for ages in (axis.healthy, axis.degraded))])
