"""Draws paths of steady wear plus shocks, with no grid.

Wear and the cumulative hazard of a shock are integrated together by Merson's method, each path with its own
step. A shock comes when the hazard has used up an exponential draw.
"""

import math
from collections.abc import Callable

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.errors import InputError
from wearwise.solver.formula.program import Program, execute, program_for
from wearwise.solver.jit import bare
from wearwise.solver.unit.terms import State, Term, picked

_TOLERANCE = 3e-5  # per step
_MOST_STEPS = 50_000
_MOST_SHOCKS = 50_000
_JUST_SHORT = 1 - 1e-12

_ENDED, _SHOCKED, _WORN_OUT, _UNDEFINED, _STALLED = range(5)


def follow(
    start: State,
    length: Floats,
    limit: float,
    drift: Term,
    rate: Term,
    damage: Callable[[State], Floats],
    random: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The wear after each length of time, and the time to failure, which is infinite if there is none."""
    names = ["wear", *sorted(start.keys() - {"wear"})]
    program = program_for([drift.tree, rate.tree], names)
    final, failure = start["wear"].copy(), np.full(len(length), np.inf)
    paths = np.flatnonzero(length > 0)
    variables, left = np.stack([start[name][paths] for name in names]), length[paths]
    for _ in range(_MOST_SHOCKS):
        if not len(paths):
            return final, failure
        outcome, state = np.full(len(paths), _ENDED), dict(zip(names, variables, strict=True))
        _flow_all(program, limit, variables, left, random.standard_exponential(len(paths)), outcome)
        if outcome.max() > _WORN_OUT:
            there = picked(state, outcome > _WORN_OUT)
            drift(there), rate(there)  # each names what is wrong with its own value
            detail = "The drift or the rate of shocks changes too sharply with the wear to be simulated. Smooth it."
            raise InputError.at(drift.pointer, detail)
        shocked = np.flatnonzero(outcome == _SHOCKED)
        state["wear"][shocked] += damage(picked(state, shocked))
        final[paths] = state["wear"]
        failed = np.flatnonzero(state["wear"] >= limit)
        failure[paths[failed]] = length[paths[failed]] - left[failed]
        going = shocked[state["wear"][shocked] < limit]
        paths, variables, left = paths[going], variables.take(going, axis=1), left[going]
    raise InputError.at(
        rate.pointer,
        f"More than {_MOST_SHOCKS:,} shocks fall between two inspections, too many to simulate. "
        "Describe such fine wear as gamma or inverse Gaussian.",
    )


@bare()
def _flow_all(program: Program, limit: float, variables: Floats, left: Floats, patience: Floats, outcome: Ints) -> None:
    """Moves each path's wear and time left on to its next shock, its failure or its end. Stops at the first fault."""
    for path in range(len(left)):
        for variable in range(1, len(variables)):
            program.registers[variable] = variables[variable, path]
        outcome[path], variables[0, path], left[path] = _flow(
            program, limit, variables[0, path], left[path], patience[path]
        )
        if outcome[path] > _WORN_OUT:
            return


@bare(inline=True)
def _flow(program: Program, limit: float, wear: float, left: float, patience: float) -> tuple[int, float, float]:
    step, shortest, top = left, 1e-9 * left, limit * _JUST_SHORT
    for _ in range(_MOST_STEPS):
        speed1, rate1 = _slopes(program, wear, True)
        step = min(step, left, limit / 5 / speed1)
        speed2, _ = _slopes(program, min(wear + step / 3 * speed1, top), speed1 >= 0)
        speed3, rate3 = _slopes(program, min(wear + step / 6 * (speed1 + speed2), top), speed2 >= 0)
        speed4, rate4 = _slopes(program, min(wear + step / 8 * (speed1 + 3 * speed3), top), speed3 >= 0)
        rough_gain = step / 2 * (speed1 - 3 * speed3 + 4 * speed4)
        speed5, rate5 = _slopes(program, min(wear + max(rough_gain, 0.0), top), speed4 >= 0)
        if speed5 < 0:
            return _UNDEFINED, program.registers[0], left
        gain, hazard = step / 6 * (speed1 + 4 * speed4 + speed5), step / 6 * (rate1 + 4 * rate4 + rate5)
        rough_hazard = step / 2 * (rate1 - 3 * rate3 + 4 * rate4)
        excess = max(abs(gain - rough_gain) / (wear + gain + limit / 1000), abs(hazard - rough_hazard)) / 5 / _TOLERANCE
        if excess <= 1 or step <= shortest:
            if wear + gain >= top or hazard > patience:
                worn = _share_to(limit - wear, gain, step * speed1, step * speed5)
                shocked = _share_to(patience, hazard, step * rate1, step * rate5)
                if shocked >= worn:
                    return _WORN_OUT, limit, left - worn * step
                wear += max(_cubic(shocked, gain, step * speed1, step * speed5), 0.0)
                return _SHOCKED, min(wear, top), left - shocked * step
            wear, patience, left = wear + gain, patience - hazard, left - step
            if left <= 0:
                return _ENDED, wear, 0.0
        step *= min(max(0.85 / math.sqrt(math.sqrt(excess + 1e-9)), 0.2), 4.0)
    return _STALLED, wear, left


@bare(inline=True)
def _slopes(program: Program, wear: float, sound: bool) -> tuple[float, float]:
    """The drift and the rate of shocks. After a wrong value the drift is -1, and the registers keep its state."""
    if sound:
        program.registers[0] = wear
        execute(program.steps, program.registers)
        speed, rate = program.registers[program.results[0]], program.registers[program.results[1]]
        if 0 <= speed <= 1e150 and 0 <= rate <= 1e150:
            return abs(speed), rate
    return -1.0, 0.0


@bare(inline=True)
def _cubic(share: float, change: float, first: float, last: float) -> float:
    """Hermite's curve from 0 to `change` with these slopes at its ends."""
    return share * (first + share * (3 * change - 2 * first - last + share * (first + last - 2 * change)))


@bare()
def _share_to(target: float, change: float, first: float, last: float) -> float:
    """The share of the step at which the curve reaches the target, or 1 if it does not."""
    if change <= target:
        return 1.0
    share = target / change
    for _ in range(5):
        share = min(max(share - (_cubic(share, change, first, last) - target) / change, 0.0), 1.0)
    return share
