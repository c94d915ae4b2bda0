"""The approximate solver, for equipment that is too large for one grid.

Each piece is solved exactly as if the rest of the equipment failed, and went to the workshop, at the steady rates that
simulation shows. A visit that it calls or causes is priced below the workshop's cost, by what the others gain from it.
The equipment goes in when the pieces' gains add up to enough. A few factors on all this are tuned by simulation.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.control import Control
from wearwise.solver.equipment import costing, meshes, surroundings, sweeps, values
from wearwise.solver.equipment.plans import RulePlan, TablePlan
from wearwise.solver.equipment.plant import Plant, worth
from wearwise.solver.equipment.simulator import Simulator
from wearwise.solver.fields import Span
from wearwise.solver.tuning import Search, Setting

_STREAM = 0xDEC0
_RANGES = {
    "chances": (-2.0, 2.0),
    "calling": (-0.5, 3.0),
    "causing": (-1.0, 3.0),
    "threshold": (0.3, 2.5),
    "retiring": (0.0, 2.0),
}
_NEUTRAL = {"chances": 0.3, "calling": 0.7, "causing": 0.9, "threshold": 1.2, "retiring": 1.0}


class _Pieces:
    def __init__(self, plant: Plant, control: Control) -> None:
        self._plant, self._control = plant, control
        self._pieces = surroundings.pieces_of(plant)
        times = (
            None
            if plant.endless
            else meshes.time_mesh(plant, 8 if len(plant.parts) <= 6 else 4 if len(plant.parts) <= 12 else 2)
        )
        # The last piece is empty: it is the equipment seen as nothing but surroundings.
        self._grid = values.Grid(
            plant, [*self._pieces, []], times, min(meshes.cycle(plant, part) for part in plant.parts)
        )
        self._guess: Floats | None = None
        self._benefits = np.zeros(len(self._pieces) + 1)

    def calibrate(self, simulator: Simulator, setting: Setting, random: np.random.Generator) -> None:
        """Takes the surroundings from a policy, and finds what each piece gains from one more visit."""
        plant = self._plant
        self._seen = seen = surroundings.observe(simulator, self._pieces, random)
        duration = worth(plant.model.workshop.duration, plant.discount)
        visits = seen.failures[-1] + seen.other_visits[-1]
        self._saved = min(seen.spending[-1] / (1 + visits * duration) * duration, plant.model.workshop.cost)
        self._net_cost = plant.model.workshop.cost - self._saved
        more = 0.05 * visits + 1e-3 / self._grid.timescale
        usual = self._solve(setting)
        self._guess = usual.values
        exposure = seen.running_share * (
            worth(plant.horizon, plant.discount) if plant.discount or not plant.endless else 1
        )
        gains = (usual.costs - self._solve(setting, more).costs) / (more * exposure)
        gains = np.clip(gains - gains[-1], 0, self._net_cost)
        self._benefits = gains.sum() - gains

    def plan(self, setting: Setting) -> TablePlan:
        solved = self._solve(setting)
        whole = solved.levels[:, -1]
        levels = np.maximum(whole + (solved.levels - whole[:, None]).sum(axis=1), 0) * setting["retiring"]
        threshold = setting["threshold"] * self._net_cost
        table = np.ascontiguousarray(solved.plan.table[:, :-1])
        return replace(
            solved.plan, pieces=solved.plan.pieces[:-1], table=table, levels=levels, threshold=threshold or math.inf
        )

    def _solve(self, setting: Setting, more: float = 0.0) -> values.Solved:
        model, seen, count = self._plant.model, self._seen, len(self._benefits)
        prices, outside = np.zeros(count, sweeps.PRICES), np.zeros((count, 2), sweeps.OUTSIDE)
        prices["first"], prices["end"] = 2 * np.arange(count), 2 * np.arange(1, count + 1)
        for name in ("calling", "causing"):
            prices[name] = self._saved + self._net_cost * np.exp(
                -setting[name] * np.minimum(self._benefits / (self._net_cost or 1), 1)
            )
        visits = (seen.failures + seen.other_visits) * math.exp(setting["chances"])
        failures, others = outside[:, 0], outside[:, 1]
        failures["rate"], failures["penalty"], failures["fails"] = (
            np.minimum(seen.failures, visits),
            model.failure.penalty,
            1,
        )
        failures["cost"] = model.workshop.cost + seen.failed_work
        others["rate"], others["cost"] = visits - failures["rate"] + more, self._saved
        # Whatever else the rest costs is charged as it runs, so that each piece sees the cost of the whole.
        usual = seen.failures + seen.other_visits
        prices["running"] = seen.spending - failures["rate"] * (failures["penalty"] + failures["cost"])
        prices["running"] -= (usual - failures["rate"]) * self._saved
        own_failures, own_visits = seen.failures[-1] - seen.failures, seen.other_visits[-1] - seen.other_visits
        prices["running"] += own_failures * (model.workshop.cost - prices["causing"]) + own_visits * (
            model.workshop.cost - prices["calling"]
        )
        if self._plant.endless:
            return values.long_run(self._grid, prices, outside.ravel(), self._guess, 1e-4 / count, 150, self._control)
        return values.to_horizon(self._grid, prices, outside.ravel(), 0.01 / count, self._control)


def plan(plant: Plant, seed: int, control: Control) -> tuple[TablePlan, bool]:
    """The tuned plan, and whether the time limit cut the tuning short."""
    pieces, random = _Pieces(plant, control), np.random.default_rng([seed, _STREAM])
    simulator = Simulator(plant, RulePlan("degradation"))
    for _ in range(3):
        pieces.calibrate(simulator, _NEUTRAL, random)
        simulator = Simulator(plant, pieces.plan(_NEUTRAL))
    paths, tried = costing.paths_for(simulator, 1.5 * costing.CHUNK_EFFORT), itertools.count()

    def cost(setting: Setting) -> float:
        control.tick(next(tried) / 130)
        return costing.figure_on(Simulator(plant, pieces.plan(_NEUTRAL | setting)), seed ^ _STREAM, paths, control).cost

    spans = {
        name: Span.model_validate({"from": low, "to": high})
        for name, (low, high) in _RANGES.items()
        if name != "retiring" or not plant.endless
    }
    search = Search(cost, spans, control)
    search.polish(_NEUTRAL, 0.2)
    return pieces.plan(_NEUTRAL | search.best()[0][1]), search.cut_short
