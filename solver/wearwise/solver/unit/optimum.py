"""The best of all policies for a unit.

A least availability is met by putting a price on downtime, and raising it until the best policy just complies.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wearwise.solver import words
from wearwise.solver.arrays import Floats
from wearwise.solver.contract import Solution
from wearwise.solver.control import Control
from wearwise.solver.errors import InputError
from wearwise.solver.options import Options
from wearwise.solver.unit.codes import MAINTENANCE
from wearwise.solver.unit.grid.axes import Grid, Scope
from wearwise.solver.unit.grid.hats import bracket
from wearwise.solver.unit.grid.iteration import annuity, availability_of, follow, improve
from wearwise.solver.unit.grid.ladder import Ladder
from wearwise.solver.unit.grid.problem import Problem
from wearwise.solver.unit.grid.refinement import Costed, converge
from wearwise.solver.unit.grid.switches import Switches
from wearwise.solver.unit.policy.policy import UnitPolicy
from wearwise.solver.unit.policy.remarks import remarks_on_optimum
from wearwise.solver.unit.unit import Unit

_MOST_FIRST_CHOICES = 12
_DEAREST = 1e9  # times the natural price of downtime


@dataclass(frozen=True)
class _Best(Costed):
    switches: Switches
    rate: float
    landing: Floats
    price: float = 0.0
    """Of downtime."""
    floor: float = math.inf
    """No policy that meets the availability costs less."""


def optimise(unit: Unit, options: Options, control: Control) -> Solution:
    target = unit.model.objective.min_availability

    def work(grid: Grid, before: _Best | None) -> _Best:
        problem = Problem(grid, control)
        if target is None:
            return _priced(problem, 0.0, options.tolerance, before)
        return _Compliance(problem, target, options.tolerance, before).best()

    refined = converge(Ladder(Scope.of_all_policies(unit), options, control.memory), work, options, control)
    best, warnings = refined.finest, refined.warnings
    if target is not None and best.availability is not None and best.availability < target:
        raise InputError.at(
            "/model/objective/min_availability",
            f"No policy is available {target:g} of the time; the best possible is "
            f"{_short_of(best.availability, target)}. Ask for less, shorten the durations, or allow shorter intervals.",
        )
    exact = best.cost - best.floor <= options.tolerance * best.cost
    if not exact:
        warnings.append(
            "No policy was found that meets the availability with nothing to spare, so a cheaper one may exist; "
            f"none costs less than {words.number(best.floor, 5)}."
        )
    policy = UnitPolicy(unit, best.switches.bands())
    remarks = partial(remarks_on_optimum, policy, best.cost / annuity(best.problem))
    return Solution(
        policy, refined.cost, refined.error_estimate, refined.converged, exact, warnings=warnings, remarks=remarks
    )


def _short_of(best: float, target: float) -> str:
    """Rounded down, so that asking for it succeeds."""
    digits = max(4, 1 - math.floor(math.log10(max(target - best, 1e-12))))
    return f"{math.floor(best * 10**digits) / 10**digits:.{digits}f}"


def _priced(problem: Problem, price: float, tolerance: float, before: _Best | None, first_choice: int = -1) -> _Best:
    """The best policy with a price on downtime. Its cost includes that price."""
    prices, landing = problem.prices(money=1, downtime=price), None
    if before is not None and before.landing.shape[:3] == problem.values.landing.shape[:3]:
        known, wanted = (grid.wear[grid.landing_nodes] for grid in (before.problem.grid, problem.grid))
        below, up = bracket(known, wanted)
        landing = (1 - up) * before.landing[..., below] + up * before.landing[..., below + 1]
    plan, rate = improve(problem, prices, tolerance, before.rate if before else 0.0, landing, first_choice)
    switches = Switches.of_best(problem, plan, prices._replace(time=-rate.credit))
    cost = max(rate.value, 0.0) * annuity(problem)
    return _Best(problem, plan, cost, None, rate.settled, switches, rate.value, problem.values.landing.copy(), price)


class _Compliance:
    """The cheapest policy on one grid that is available enough."""

    def __init__(self, problem: Problem, target: float, tolerance: float, before: _Best | None) -> None:
        self._problem, self._target, self._tolerance, self._last = problem, target, tolerance, before
        self._known_price = before.price if before else 0.0

    def best(self) -> _Best:
        best = self._search(-1)
        if not self._complies(best):
            return replace(best, cost=best.availability or 0.0)  # it is the availability that must now be accurate
        if best.cost - best.floor <= self._tolerance * best.cost / 2:
            return best
        # Every life starts with the same choice, so a change in it makes the availability jump. Hold it still.
        layout = self._problem.layout
        usual = best.switches.choices[MAINTENANCE, layout.new_residual, layout.new_node]
        allowed = np.flatnonzero(self._problem.menu.after_maintenance)
        nearest = allowed[np.argsort(np.abs(allowed - usual), kind="stable")[:_MOST_FIRST_CHOICES]]
        self._known_price = best.price
        others = [other for choice in nearest if self._complies(other := self._search(int(choice)))]
        floor = max(best.floor, min((other.floor for other in others), default=0.0))
        return replace(min([best, *others], key=lambda other: other.cost), floor=floor)

    def _complies(self, policy: _Best) -> bool:
        return self._spare(policy) >= 0

    def _spare(self, policy: _Best) -> float:
        assert policy.availability is not None
        return policy.availability - self._target

    def _search(self, first_choice: int) -> _Best:
        low = high = self._trial(0.0, first_choice)
        natural = max(low.rate, 1e-300) / max(1 - self._target, 1e-6)
        price, growth = (self._known_price, 1.05) if self._known_price else (natural / 100, 4.0)
        while not self._complies(high):
            if high.price >= _DEAREST * natural:
                return high
            low, high = high, self._trial(min(price, _DEAREST * natural), first_choice)
            price, growth = price * growth, min(growth**2, 1e3)
        floor = max(low.floor, high.floor)
        for step in range(40):
            if (
                high.cost - high.floor <= self._tolerance * high.cost / 20
                or high.price - low.price <= 1e-4 * high.price
            ):
                break
            # False position is quick where availability is smooth in the price, and halving is sure where it jumps.
            share = (
                0.5
                if step % 3 == 2
                else min(max(self._spare(low) / (self._spare(low) - self._spare(high)), 0.05), 0.95)
            )
            trial = self._trial(low.price + share * (high.price - low.price), first_choice)
            low, high = (low, trial) if self._complies(trial) else (trial, high)
            floor = max(floor, trial.floor)
        if high.cost - floor > self._tolerance * high.cost / 4:
            high = self._spliced(high, low, floor)
        return replace(high, floor=floor)

    def _spliced(self, high: _Best, low: _Best, floor: float) -> _Best:
        """Where the availability jumps, both policies are best at one price, and so is any mixture of them by state."""
        best, short, enough = high, 0.0, self._problem.grid.wear_count - 1.0
        for _ in range(16):
            middle = (short + enough) / 2
            trial = self._costed(replace(high, switches=high.switches.until(middle, low.switches)))
            short, enough = (short, middle) if self._complies(trial) else (middle, enough)
            best = trial if self._complies(trial) and trial.cost < best.cost else best
            if best.cost - floor <= self._tolerance * best.cost / 20:
                break
        return best

    def _trial(self, price: float, first_choice: int) -> _Best:
        self._last = _priced(self._problem, price, self._tolerance, self._last, first_choice)
        return self._costed(self._last)

    def _costed(self, best: _Best) -> _Best:
        """In money alone."""
        problem, plan = self._problem, best.switches.plan()
        money, availability = follow(problem, plan, problem.prices(money=1)), availability_of(problem, plan)
        cost, span = money.value * annuity(problem), problem.unit.horizon if problem.unit.horizon < math.inf else 1.0
        floor = cost - best.price * span * (availability - self._target)
        return replace(
            best, plan=plan, cost=cost, availability=availability, settled=best.settled and money.settled, floor=floor
        )
