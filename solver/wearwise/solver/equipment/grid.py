"""The exact solver: all the equipment as one piece, on ever finer grids."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.contract import Solution
from wearwise.solver.control import Control
from wearwise.solver.equipment import lattice, meshes, sweeps, values
from wearwise.solver.equipment.lattice import Line, Member
from wearwise.solver.equipment.plant import HEALTHY, Plant
from wearwise.solver.equipment.policy import EquipmentPolicy
from wearwise.solver.equipment.records import Records
from wearwise.solver.options import Options
from wearwise.solver.refine import Refined, missed, refine

MOST_AXES = 3
_MOST_UPDATES = 1e9
"""Of states, on one grid at the default tolerance. Each takes about 25 ns."""
_QUICK_UPDATES = 2e7


@dataclass(frozen=True)
class _Level:
    fineness: int
    lines: list[Line]
    times: Floats | None
    updates: float
    most_sweeps: int


@dataclass(frozen=True)
class _Costed:
    level: _Level
    solved: values.Solved
    cost: float


def solve(plant: Plant, options: Options, control: Control) -> Solution | None:
    """None if there is no room for three grids, which it takes to measure the error."""
    if sum(part.ages for part in plant.parts) > MOST_AXES:
        return None
    members, outside = _split(plant)
    prices = np.array([(plant.model.workshop.cost, plant.model.workshop.cost, 0, 0, len(outside))], sweeps.PRICES)
    timescale = min(meshes.cycle(plant, part) for part in plant.parts)

    def on_grid(level: _Level, last: _Costed | None) -> _Costed:
        grid = values.Grid(plant, [level.lines], level.times, timescale)
        if level.times is not None:
            # Little of this reaches the cost, and it shrinks with the steps, so that refining measures that too.
            accuracy = options.tolerance * min(0.2 + grid.states / 5000, 4) * min(8 / level.fineness, 1)
            solved = values.to_horizon(grid, prices, outside, accuracy, control)
        else:
            guess = None if last is None else _interpolated(last.solved.values, last.level.lines, level.lines)
            solved = values.long_run(grid, prices, outside, guess, options.tolerance / 50, level.most_sweeps, control)
        return _Costed(level, solved, float(solved.costs[0]))

    stakes = max(plant.failure_cost(part) for part in plant.parts)
    negligible = 1e-12 * stakes / (timescale if plant.model.objective.criterion == "cost_rate" else 1)
    # The edge of the region where healthy components are renewed falls between nodes, so convergence is uneven.
    caution = 1.5 if plant.any_time and any(part.stages[HEALTHY].wears for part in plant.parts) else 1.0
    refined = None
    for levels in _ladders(plant, members, len(outside), options, control.memory):
        again = refine(levels, on_grid, options.tolerance / caution, control, negligible=negligible)
        complete = again.finest.level is levels[-1]
        if refined is not None and complete:
            again = _with_both_ladders(refined, again, options.tolerance / caution)
        if refined is None or complete:
            refined = again
        if refined.converged or not complete or control.out_of_time():
            break
    if refined is None:
        return None
    finest = refined.finest
    error, warnings = caution * refined.error_estimate + finest.solved.unsettled, []
    if not refined.converged or error > max(options.tolerance * finest.cost, caution * negligible):
        reason = (
            "a finer grid would be too large" if complete and not control.out_of_time() else "the time limit came first"
        )
        warnings.append(
            missed(
                finest.cost, error, options.tolerance, "the iteration did not settle" if refined.converged else reason
            )
        )
    return Solution(EquipmentPolicy(plant, finest.solved.plan), finest.cost, error, not warnings, warnings=warnings)


def _with_both_ladders(first: Refined[_Costed], second: Refined[_Costed], tolerance: float) -> Refined[_Costed]:
    """The second's finest grid has two thirds of the steps of the first's, which bounds its error at first order."""
    change = abs(second.finest.cost - first.finest.cost)
    error = min(second.error_estimate, max(2 / 3 * first.error_estimate, 2 * change))
    return replace(second, error_estimate=error, converged=second.converged or error <= tolerance * second.finest.cost)


def _split(plant: Plant) -> tuple[list[Member], Records]:
    """The components that have a state, and the failures of blocks that have none."""
    members: list[Member] = []
    rates: Counter[float] = Counter()
    for block in plant.blocks:
        parts = [plant.parts[index] for index in block]
        timeless = tuple(part for part in parts if not part.has_state)
        followed = [part for part in parts if part.has_state]
        members += [Member(part, timeless if part is followed[0] else ()) for part in followed]
        if not followed:
            rates[parts[0].replace_cost] += sum(1 / part.mean_life for part in parts)  # type: ignore[assignment]
    if plant.endless and rates:  # with no retirement to choose, only their mean cost matters
        total = sum(rates.values())
        rates = Counter({sum(cost * rate for cost, rate in rates.items()) / total: total})
    model = plant.model
    events = [(rate, model.failure.penalty, model.workshop.cost + cost, 1) for cost, rate in rates.items()]
    return members, np.array(events, sweeps.OUTSIDE)


def _ladders(
    plant: Plant, members: list[Member], outside: int, options: Options, memory: int
) -> Iterator[list[_Level]]:
    """Runs of grids that each halve the steps of the last. The second is for when the first falls short: it ends
    between the first's finest grid and the next, which is too large."""
    per_state = 0.25 + len(members) / 4 + outside / 20
    most = _MOST_UPDATES * min(max(1e-3 / options.tolerance, 1), 3) / per_state

    def level(fineness: int) -> _Level | None:
        lines = [Line.of(plant, member, fineness) for member in members]
        states = lattice.size(lines)
        times = None if plant.endless else meshes.time_mesh(plant, fineness)
        held = 0
        if times is not None:
            held = int((np.arange(len(times)) - times.searchsorted(times - plant.model.workshop.duration)).max())
        updates = (states + 1000) * (50 if times is None else 2.5 * len(times))
        if updates > most or states * (values.BYTES_PER_STATE + 8 * held + 16 * len(lines)) > 0.7 * memory:
            return None
        return _Level(fineness, lines, times, updates, min(int(most / (states + 1000)), 5000))

    levels = list(takewhile(bool, (level(2**halvings) for halvings in range(1, 11))))
    usual = [found for found in levels if found is not None]
    if len(usual) < 3:
        coarsest = level(1)
        usual = usual if coarsest is None else [coarsest, *usual]
    # Coarse grids can agree by luck, so where finer ones cost next to nothing they are taken in any case.
    quick = _QUICK_UPDATES * min(1e-3 / options.tolerance, 1) ** 2 / per_state
    while len(usual) > 3 and usual[3].updates <= quick and usual[3].fineness <= 32:
        del usual[0]
    if len(usual) >= 3:
        yield usual
        between = [found for share in (3, 6, 12) if (found := level(usual[-1].fineness * share // 8))]
        if len(between) == 3 and usual[-1].fineness >= 8:
            yield between


def _interpolated(found: Floats, coarse: list[Line], fine: list[Line]) -> Floats:
    """Values from a grid with every other node, as a first guess."""
    table = found[:-1].reshape([line.size for line in coarse])
    for axis, (old, new) in enumerate(zip(coarse, fine, strict=True)):
        firsts = np.cumsum([0, *(len(mesh.ages) for mesh in old.meshes[:-1])])
        places = np.concatenate(
            [first + np.arange(len(mesh.ages)) / 2 for first, mesh in zip(firsts, new.meshes, strict=True)]
        )
        table = (table.take(np.floor(places).astype(int), axis) + table.take(np.ceil(places).astype(int), axis)) / 2
    return np.append(table, found[-1])
