"""A policy read off along the age of one component at a time, with all the others new."""

import math
from dataclasses import dataclass

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.contract import Row
from wearwise.solver.equipment.decisions import WORK, action
from wearwise.solver.equipment.plans import AgePlan, RulePlan, TablePlan
from wearwise.solver.equipment.plant import FAILED, MODES, Part
from wearwise.solver.equipment.simulator import Simulator, States

ACTIONS = ("run", "visit", "retire")


@dataclass(frozen=True)
class Band:
    start: float
    end: float
    action: str
    """Now: `run` also covers a visit that is planned for later."""
    work: str
    """On this component, if a visit is made for whatever reason."""


def modes_of(part: Part) -> list[int]:
    return [*range(len(part.stages)), FAILED]


def alone(simulator: Simulator, part: Part, mode: int, ages: Floats, times: Floats | float) -> States:
    states = States.new(simulator.plant, len(ages))
    states.modes[:, part.index], states.ages[:, part.index], states.times[:] = mode, ages, times
    return states


def verdicts(simulator: Simulator, states: States, part: Part) -> Ints:
    """For each state, 3 * the index in ACTIONS of what to do now + the index in WORK of what a visit does to `part`."""
    after, work = simulator.consult(states, limit=0.0)
    now = np.where(after < 0, 2, after == 0)
    if len(simulator.plant.parts) > 1:
        work = np.where((after == 0)[:, None], work, simulator.consult(states, anyway=True)[1])
        return np.asarray(3 * now + work[:, part.index])
    return np.asarray(3 * now + work[:, part.index] * (after == 0))


def bands(simulator: Simulator, part: Part, mode: int, time: float) -> list[Band]:
    ages = _scanned_ages(simulator, part, mode)
    found = verdicts(simulator, alone(simulator, part, mode, ages, time), part)
    changes = np.flatnonzero(np.diff(found))
    low, high = ages[changes], ages[changes + 1]
    for _ in range(24 if len(changes) else 0):
        middle = (low + high) / 2
        same = verdicts(simulator, alone(simulator, part, mode, middle, time), part) == found[changes]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    edges = [0.0, *(float(f"{edge:.6g}") for edge in np.where(low > 0, high, 0)), math.inf]
    return [
        Band(start, end, ACTIONS[verdict // 3], WORK[verdict % 3])
        for start, end, verdict in zip(edges[:-1], edges[1:], found[[0, *(changes + 1)]].tolist(), strict=True)
        if end > start
    ]


def _scanned_ages(simulator: Simulator, part: Part, mode: int) -> Floats:
    plan = simulator.plan
    if isinstance(plan, RulePlan):
        return np.unique([0.0, plan.delay])
    if mode == FAILED or not part.stages[mode].ages:
        return np.zeros(1)
    if isinstance(plan, AgePlan):
        start, end = plan.windows[mode]
        return np.unique([age for age in (0.0, start, end, 2 * end) if age < math.inf])
    return np.append(0.0, part.stages[mode].age_at(np.geomspace(1e-5, 9, 48)))


def moments(simulator: Simulator, count: int) -> list[float]:
    """Times at which to show a policy."""
    if simulator.plant.endless or not isinstance(simulator.plan, TablePlan):
        return [0.0]
    return [float(f"{simulator.plant.horizon * step / count:.12g}") for step in range(count)]


def table(simulator: Simulator) -> list[Row]:
    plant = simulator.plant
    times = moments(simulator, 10 if len(plant.parts) <= 30 else 2)
    return [
        {
            "time": time if len(times) > 1 else None,
            "component": part.name,
            "mode": MODES[mode],
            "age_from": band.start,
            "age_to": band.end if band.end < math.inf else None,
            "action": band.action,
            "work": band.work or None,
        }
        for time in times
        for part in plant.parts
        for mode in modes_of(part)
        for band in bands(simulator, part, mode, time)
    ]


def retirement(simulator: Simulator, part: Part) -> float:
    """With up to this long left, a failure of this component, the others being new, ends the equipment's service."""
    horizon = simulator.plant.horizon
    low, high = 0.0, horizon
    for _ in range(4):
        left = np.linspace(low, high, 65)[1:]
        after, _ = simulator.consult(alone(simulator, part, FAILED, np.zeros(len(left)), horizon - left))
        kept = [index for index, wait in enumerate(after.tolist()) if action(wait) == "visit"]
        if not kept:
            return high
        low, high = float(left[kept[0] - 1]) if kept[0] else low, float(left[kept[0]])
    return low
