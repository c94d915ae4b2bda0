"""The simulator's kernel: exact lives from event to event, with no step in time.

Each component has its own stream of random numbers, so two policies that are run on one seed meet the same lives.
"""

import math
from typing import Any, Final

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.equipment.lookup import next_visit
from wearwise.solver.equipment.plant import DEGRADED, FAILED, HEALTHY
from wearwise.solver.equipment.records import KEEP, REPAIR, Look, Records, record
from wearwise.solver.jit import bare

CAUSES = ("workshop", "repair", "replacement", "failure", "downtime")
WORKSHOP_COST, REPAIR_COST, REPLACEMENT_COST, FAILURE_COST, DOWNTIME_COST = range(5)
UPTIME, REPAIRS, REPLACEMENTS, FAILURES, VISITS, LUCK = range(5, 11)
"""Columns of the ledger. From LUCK on, they sum stake * (1 if a stage ran out, less its hazard), which has mean 0."""
LOGGED: Final = ("degradation", "failure", "repair", "replacement")

STAGE = record("scale shape stake", "lognormal column")
# Each path is booked in `periods` of length `period`, after `skip`. A path with `cycle` ends with its first visit.
COURSE = record("skip period discount reached", "paths periods cycle seed most_events logged")


@bare()
def _uniform(key: np.uint64) -> float:
    """SplitMix64's output function, which makes a random number in (0, 1) of a counter."""
    key *= np.uint64(0x9E3779B97F4A7C15)
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((key ^ (key >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@bare()
def _hazard(stage: Any, age: float) -> float:
    if stage.shape == 1 and not stage.lognormal:
        return float(age / stage.scale)
    if age <= 0:
        return 0.0
    score = stage.shape * math.log(age / stage.scale)
    if not stage.lognormal:
        return math.exp(min(score, 600.0))
    if score > 30:
        return float(score * score / 2 + math.log(score * math.sqrt(2 * math.pi)) + 1 / (score * score))
    return -math.log(math.erfc(score / math.sqrt(2)) / 2)


@bare()
def _begin(part: Any, stage: Any, stream: int, clock: float, age: float) -> None:
    """Draws the end of a stage that has lasted `age`."""
    key = np.uint64(stream + 2 * part.draws)
    part.draws += 1
    hazard = -math.log(_uniform(key))
    if not stage.lognormal:
        hazard += _hazard(stage, age)
        length = stage.scale * (hazard if stage.shape == 1 else math.exp(math.log(hazard) / stage.shape))
    elif age == 0:
        normal = math.sqrt(2 * hazard) * math.cos(2 * math.pi * _uniform(key + np.uint64(1)))
        length = stage.scale * math.exp(normal / stage.shape)
    else:
        hazard += _hazard(stage, age)
        short, length = age, max(age, stage.scale) * math.exp(9 / stage.shape)
        for _ in range(50):
            middle = math.sqrt(short) * math.sqrt(length)
            short, length = (middle, length) if _hazard(stage, middle) < hazard else (short, middle)
    part.born, part.ends = clock - age, clock + max(length - age, 0.0)


@bare()
def _accrue(
    course: Any, ledger: Floats, row: int, column: int, start: float, end: float, rate: float, discount: float
) -> None:
    """Books a rate from one time to another, both counted from the start of the first period."""
    period = int(max(start, 0.0) / course.period)
    while period < course.periods and period * course.period < end:
        low, high = max(start, period * course.period), min(end, (period + 1) * course.period)
        length = high - low
        if discount > 0:
            length = -math.exp(-discount * low) * math.expm1(-discount * length) / discount
        ledger[row + period, column] += rate * length
        period += 1


@bare()
def _note(course: Any, log: Floats, time: float, clock: float, part: int, event: int) -> None:
    if course.logged < len(log):
        log[course.logged, 0], log[course.logged, 1] = time, clock
        log[course.logged, 2], log[course.logged, 3] = part, event
        course.logged += 1


@bare()
def _close(part: Any, stage: Any, ledger: Floats, clock: float, ran_out: float) -> None:
    if part.period >= 0 and ledger.shape[1] > LUCK:
        surprise = ran_out - _hazard(stage, clock - part.born)
        ledger[part.period, LUCK + stage.column] += part.weight * stage.stake * surprise


@bare()
def run(
    look: Look, stages: Records, courses: Records, modes: Ints, ages: Floats, times: Floats, ledger: Floats, log: Floats
) -> bool:
    """Runs each asset, from its row of the states, once for each path. Returns False if it gave up after `most_events`.

    `reached` is left at the time at which the last path ended. The log takes time, clock, part and event till full.
    """
    settings, parts, blocks, course = look.settings[0], look.parts, look.blocks, courses[0]
    for number in range(course.paths * len(times)):
        asset, row = number % len(times), number // len(times) * course.periods
        streams = course.seed + (number << 40)
        time = times[asset]
        origin = time + course.skip
        end = min(origin + course.period * course.periods, settings.horizon)
        clock, down = 0.0, False
        for index in range(len(parts)):
            part = parts[index]
            part.mode, part.draws, part.weight, part.period = modes[asset, index], 0, 1.0, -1 if course.skip else row
            if part.mode == FAILED:
                part.born, down = -ages[asset, index], True
            else:
                _begin(part, stages[2 * index + part.mode], streams + (index << 30), clock, ages[asset, index])

        for events in range(course.most_events + 1):
            if events == course.most_events:
                course.reached = time
                return False
            next_part, soonest = 0, math.inf
            if not down:
                for index in range(len(parts)):
                    if parts[index].ends < soonest:
                        next_part, soonest = index, parts[index].ends
            limit = soonest - clock
            after = next_visit(look, clock, time, limit, False)
            wait = min(after if after >= 0 else math.inf, limit)
            until = min(time + wait, end)
            if down:
                _accrue(
                    course,
                    ledger,
                    row,
                    DOWNTIME_COST,
                    time - origin,
                    until - origin,
                    settings.cost_rate,
                    course.discount,
                )
            else:
                _accrue(course, ledger, row, UPTIME, time - origin, until - origin, 1.0, 0.0)
                clock += wait if until < end else end - time
            time = until
            if time >= end:
                break
            entry = row + min(int((time - origin) / course.period), course.periods - 1) if time >= origin else -1
            weight = math.exp(-course.discount * (time - origin)) if course.discount > 0 else 1.0

            if limit <= wait:
                part, clock = parts[next_part], soonest
                _close(part, stages[2 * next_part + part.mode], ledger, clock, 1.0)
                down = part.mode == DEGRADED or not part.warns
                _note(course, log, time, clock, next_part, int(down))
                if down:
                    part.mode, part.born = FAILED, clock
                    if entry >= 0:
                        ledger[entry, FAILURES] += 1
                        ledger[entry, FAILURE_COST] += weight * settings.penalty
                else:
                    part.mode, part.weight, part.period = DEGRADED, weight, entry
                    _begin(part, stages[2 * next_part + 1], streams + (next_part << 30), clock, 0.0)
                continue

            for index in range(len(parts)):
                part = parts[index]
                if part.work == KEEP:
                    continue
                if part.mode != FAILED:
                    _close(part, stages[2 * index + part.mode], ledger, clock, 0.0)
                _note(course, log, time, clock, index, 1 + part.work)
                if entry >= 0 and part.work == REPAIR:
                    ledger[entry, REPAIRS] += 1
                    ledger[entry, REPAIR_COST] += weight * part.repair_cost
                elif entry >= 0:
                    ledger[entry, REPLACEMENTS] += 1
                    ledger[entry, REPLACEMENT_COST] += weight * blocks[part.block].cost * blocks[part.block].replaced
                    blocks[part.block].replaced = 0  # its other members are paid for
                part.mode, part.weight, part.period, part.born = HEALTHY, weight, entry, clock
                if not course.cycle:
                    _begin(part, stages[2 * index], streams + (index << 30), clock, 0.0)
            if entry >= 0:
                ledger[entry, VISITS] += 1
                ledger[entry, WORKSHOP_COST] += weight * settings.visit_cost
            time, down = time + settings.duration, False
            if course.cycle or time >= end:
                break

        for index in range(len(parts)):
            if parts[index].mode != FAILED:
                _close(parts[index], stages[2 * index + parts[index].mode], ledger, clock, 0.0)
        course.reached = time
    return True
