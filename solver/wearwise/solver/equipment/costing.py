"""Costs a plan by simulation, to the precision that stands in for a solver's.

Luck (see `events`) has mean 0 and explains much of what a path costs, so its part is taken out by regression. That
spares most of the paths. The audit does without it, and so checks it.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearwise.solver import refine
from wearwise.solver.arrays import Floats
from wearwise.solver.contract import EVENTS, Solution
from wearwise.solver.control import Control
from wearwise.solver.equipment.plans import Plan, TablePlan
from wearwise.solver.equipment.plant import Plant, worth
from wearwise.solver.equipment.policy import EquipmentPolicy
from wearwise.solver.equipment.simulator import Paths, Simulator
from wearwise.solver.options import Options

CHUNK_EFFORT = 2e6
"""Effort counts events, weighed by how long each takes. A unit is roughly ten nanoseconds."""
_MOST_EFFORT = 4e9
_LEAST_PATHS = 96
_COSTING_STREAM = 0xC057


@dataclass(frozen=True)
class Figure:
    cost: float
    error: float


class Tally:
    """Sums of products of (1, cost, weight, luck...) over paths."""

    def __init__(self, simulator: Simulator, first: Paths) -> None:
        self._simulator = simulator
        # Costs are kept around a first estimate, or nearly equal paths would lose their variance to rounding.
        self._centre = float(first.sample.costs.sum() / first.sample.weights.sum())
        self._products = np.zeros((3 + first.luck.shape[1],) * 2)
        self.effort = self._failures = 0.0
        self.add(first)

    @property
    def paths(self) -> int:
        return int(self._products[0, 0])

    def add(self, paths: Paths) -> None:
        sample = paths.sample
        off = sample.costs.sum(axis=1) - self._centre * sample.weights
        columns = np.vstack([np.ones(len(off)), off, sample.weights, paths.luck.T])
        self._products += np.einsum("ik,jk->ij", columns, columns)  # BLAS would sum differently on more threads
        self._failures += float(sample.events[:, EVENTS.index("failures")].sum())
        self.effort += effort(self._simulator, paths)

    def figure(self) -> Figure:
        count = self.paths
        means = self._products[0] / count
        covariance = self._products / count - np.outer(means, means)
        mix = np.zeros(len(means))
        mix[1:3] = 1, -means[1] / means[2]
        mix[3:] = -self._slopes(means, covariance, mix)
        spread = max(float(mix @ covariance @ mix), 0.0) * count / max(count - len(means), 1)
        cost = self._centre + float(means[1] + mix[3:] @ means[3:]) / means[2]
        error = math.hypot(math.sqrt(spread / max(count - len(means), 1)), self._rare_cost() / count)
        return Figure(max(float(cost), 0.0), error / float(means[2]))

    def _rare_cost(self) -> float:
        """What luck would not tell of one failure too rare to have been seen. The error allows for it."""
        plant = self._simulator.plant
        failure, longest = plant.model.failure, max(part.mean_life for part in plant.parts)
        cost = plant.model.workshop.cost + max(plant.block_costs) + failure.penalty * min(plant.discount * longest, 1)
        stays_down = not plant.endless and (self._failures < 30 or plant.discount * longest > 5)
        return cost + (failure.cost_rate * worth(plant.horizon, plant.discount) if stays_down else 0.0)

    def _slopes(self, means: Floats, covariance: Floats, mix: Floats) -> Floats:
        # Luck that is far from 0 on average belongs to events too rare to have been seen. No slope can be fitted to
        # it, but it tells what their penalties come to.
        spreads = np.sqrt(np.maximum(covariance.diagonal()[3:], 0))
        seen = np.abs(means[3:]) * math.sqrt(self.paths) < 4 * spreads
        slopes = np.where(seen, 0.0, self._simulator.penalty_shares[: len(seen)])
        if seen.any():
            fitted = 3 + np.flatnonzero(seen)
            target = covariance[fitted] @ np.concatenate([mix[:3], -slopes]) / spreads[seen]
            scaled = covariance[np.ix_(fitted, fitted)] / np.outer(spreads[seen], spreads[seen])
            slopes[seen] = np.linalg.solve(scaled + 1e-9 * np.eye(len(fitted)), target) / spreads[seen]
        return slopes


def effort(simulator: Simulator, paths: Paths) -> float:
    plant = simulator.plant
    per_event = 40 + 10 * len(plant.parts) if isinstance(simulator.plan, TablePlan) else 8 + len(plant.parts) / 2
    hidden = 5 if plant.endless and plant.discount and not plant.renews else 1  # the stretches from new
    return float(hidden * per_event * (2 * paths.visits.sum() + len(paths.visits)))


def paths_for(simulator: Simulator, wanted: float) -> int:
    """How many paths take about this effort. Where each is long, it is up to five times as much."""
    each = effort(simulator, simulator.paths(4, np.random.default_rng(0))) / 4
    if each < wanted / 256:
        each = effort(simulator, simulator.paths(64, np.random.default_rng(0))) / 64
    return max(math.ceil(wanted / each), min(32, math.ceil(5 * wanted / each)), 3)


def figure_on(simulator: Simulator, seed: int, paths: int, control: Control) -> Figure:
    """The cost on twice so many paths. One seed gives every plan the same lives."""
    first, second = control.map(
        lambda half: simulator.paths(paths, np.random.default_rng([seed, half]), paths >= 32), (0, 1)
    )
    tally = Tally(simulator, first)
    tally.add(second)
    return tally.figure()


def simulated(plant: Plant, plan: Plan, options: Options, control: Control, exact: bool = True) -> Solution:
    """Aims at a standard error of a quarter of the tolerance. A third counts as converged."""
    policy = EquipmentPolicy(plant, plan)
    simulator, seed = policy.simulator, np.random.SeedSequence([options.seed, _COSTING_STREAM])
    tally = Tally(simulator, simulator.paths(8, np.random.default_rng(seed.spawn(1)[0]), True))
    while True:
        paths = max(int(min(CHUNK_EFFORT * (1 + tally.effort / 4e7), 3e7) * tally.paths / tally.effort), 1)
        chunks = [(min(paths, 200_000), np.random.default_rng(child), True) for child in seed.spawn(4)]
        for more in control.map(lambda chunk: simulator.paths(*chunk), chunks):
            tally.add(more)
        figure = tally.figure()
        wanted = options.tolerance * figure.cost / 4
        hopeless = tally.effort > _MOST_EFFORT / 8 and figure.error**2 * tally.effort > 16 * wanted**2 * _MOST_EFFORT
        spent = tally.effort > _MOST_EFFORT or hopeless or control.out_of_time()
        if spent or (figure.error <= wanted and tally.paths >= _LEAST_PATHS):
            break
        control.tick((wanted / figure.error) ** 2 if figure.error else 1.0)

    warnings = []
    if 3 * figure.error > options.tolerance * figure.cost:
        reason = "the time limit came first" if control.out_of_time() else "it would take too many simulated lives"
        warnings.append(refine.missed(figure.cost, 3 * figure.error, options.tolerance, reason))
    elif tally.paths < _LEAST_PATHS:
        warnings.append("Too few lives were simulated to trust the standard error.")
    if not simulator.settles:
        warnings.append(
            "The lives are so unequal, or so spread out, that no simulation reaches the long run of the slowest "
            "component. The cost may be off by more than its standard error."
        )
    return Solution(policy, figure.cost, figure.error, not warnings, exact, warnings=warnings)
