"""Finds grids that are fine enough and long enough for the tolerance, for the optimum and for rules alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from wearwise.solver.control import Control
from wearwise.solver.options import Options
from wearwise.solver.refine import Course, Refined, refine, refine_by_axis
from wearwise.solver.unit.grid.axes import Grid, Resolution
from wearwise.solver.unit.grid.iteration import follow
from wearwise.solver.unit.grid.ladder import Ladder
from wearwise.solver.unit.grid.problem import Problem
from wearwise.solver.unit.grid.tables import Plan
from wearwise.solver.unit.terms import VARIABLES

_GROWTH = {"since_repair": 1.4}  # few units outlast a few lifetimes; other axes double
_TRUSTED_NODES = 100  # coarser grids can agree with a fine one by luck
_NOTHING = 1e-250  # a cost that a discount has all but wiped out


@dataclass(frozen=True)
class Costed:
    """A plan and what it comes to on one grid."""

    problem: Problem
    plan: Plan
    cost: float
    availability: float | None
    """Only where the model asks for one."""
    settled: bool


Outcome = TypeVar("Outcome", bound=Costed)


def converge(
    ladder: Ladder,
    work: Callable[[Grid, Outcome | None], Outcome],
    options: Options,
    control: Control,
    course: Course = "second order",
) -> Refined[Outcome]:
    lengthener = _Lengthener(ladder, work, options.tolerance, control)
    first, tolerance = ladder.first_resolutions(), options.tolerance
    if options.wear_nodes:
        refined = _on_pinned_grid(first, lengthener.solve, tolerance, control)
    else:
        spent = "a finer grid would take too much memory or time"
        refined = refine_by_axis(
            first[0], ladder.ways, lengthener.solve, tolerance, control, _NOTHING, spent, course=course
        )
    cost, warnings = refined.cost, [*refined.warnings]
    if lengthener.doubt > options.tolerance * abs(cost):
        warnings.append(
            f"The policy goes on past the longest axis of {' and '.join(sorted(lengthener.frozen))} that could be "
            "solved, and the cost was still moving there. Bound it with repair.max_count or replacement.max_age."
        )
    if not refined.finest.settled:
        warnings.append("The solver's iteration did not settle, so the cost may miss the tolerance.")
    error = max(refined.error_estimate, lengthener.doubt)
    return replace(refined, error_estimate=error, converged=not warnings, warnings=warnings)


def _on_pinned_grid(
    levels: list[Resolution], solve: Callable[[Resolution, Outcome | None], Outcome], tolerance: float, control: Control
) -> Refined[Outcome]:
    """`levels` have a quarter, half and all of its nodes. The second is spared where even the first is accurate."""
    quarter, half, whole = levels
    known = {quarter: solve(quarter, None)}
    if (quarter.wear_nodes or 0) >= _TRUSTED_NODES and not control.out_of_time():
        known[whole] = finest = solve(whole, known[quarter])
        if (change := abs(finest.cost - known[quarter].cost)) <= tolerance * abs(finest.cost) / 2:
            return Refined(finest, change, True, [])

    def solve_once(level: Resolution, before: Outcome | None) -> Outcome:
        return known.get(level) or solve(level, before)

    reason = "wear_nodes pins the grid"
    return refine([quarter, half, whole], solve_once, tolerance, control, negligible=_NOTHING, last_grid=reason)


class _Lengthener(Generic[Outcome]):
    """Lengthens each capped axis until the policy hardly gets to its end, or the cost stops moving far out."""

    def __init__(
        self, ladder: Ladder, work: Callable[[Grid, Outcome | None], Outcome], tolerance: float, control: Control
    ) -> None:
        self._ladder, self._work, self._tolerance, self._control = ladder, work, tolerance, control
        self.frozen: set[str] = set()
        self.doubt = 0.0
        self._empty: set[str] = set()

    def solve(self, resolution: Resolution, before: Outcome | None) -> Outcome:
        ladder, change = self._ladder, math.inf
        outcome = self._work(ladder.grid(resolution), before)
        while crowded := {axis: share for axis, share in self._shares(outcome).items() if share > self._tolerance / 3}:
            bounds = outcome.problem.grid.scope.bounds
            grown = {
                axis: min(_GROWTH.get(axis, 2) * getattr(ladder.caps, axis), getattr(bounds, axis)) for axis in crowded
            }
            longer, far = replace(ladder.caps, **grown), min(self._how_far(axis) for axis in crowded)
            steady = change <= self._tolerance * abs(outcome.cost) / 10
            endless = all(getattr(bounds, axis) > 32 * grown[axis] for axis in crowded)
            finer = replace(resolution, wear=2 * resolution.wear)
            spent = self._control.out_of_time() or not ladder.affords(finer, caps=longer)
            if (steady and far >= 1 and endless) or far >= 64 or spent:
                self.frozen |= set(crowded)
                self.doubt += min(change, max(crowded.values()) * abs(outcome.cost))
                break
            ladder.caps, cost = longer, outcome.cost
            outcome = self._work(ladder.grid(resolution), outcome)
            change = abs(outcome.cost - cost)
        return outcome

    def _how_far(self, axis: str) -> float:
        """A cap, in units of what is far out on its axis."""
        unit = self._ladder.scope.unit
        far = {"repairs": 64, "wear": 4 * unit.limit}.get(axis, 64 * unit.lifetime)
        return float(getattr(self._ladder.caps, axis) / far)

    def _shares(self, outcome: Outcome) -> dict[str, float]:
        """The share of time that starts at the end of each capped axis."""
        problem, grid = outcome.problem, outcome.problem.grid
        shares = {}
        for axis in sorted((grid.scope.axes - {"time", "residual"}) - self.frozen - self._empty):
            if getattr(grid.caps, axis) >= getattr(grid.scope.bounds, axis):
                continue
            contexts, nodes = np.full(grid.shape, axis == "wear"), np.full(grid.wear_count, axis != "wear")
            if axis == "wear":
                nodes[grid.wear <= 0.9 * grid.wear[0]] = True
            else:
                np.moveaxis(contexts, VARIABLES.index(axis), 0)[-1] = True
            shares[axis] = follow(problem, outcome.plan, problem.prices(marks=(contexts.ravel(), nodes))).value
        # What a fair grid all but never reaches, a finer one need not be asked about.
        self._empty |= {axis for axis, share in shares.items() if grid.fineness >= 1 and share < self._tolerance / 1e3}
        return shares
