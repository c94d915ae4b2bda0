"""The cost of a rule, and its best parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from wearwise.solver import words
from wearwise.solver.audit import estimate, events_needed
from wearwise.solver.contract import Solution
from wearwise.solver.control import Control
from wearwise.solver.errors import InputError
from wearwise.solver.fields import Span
from wearwise.solver.options import Options
from wearwise.solver.refine import Course, missed
from wearwise.solver.tuning import Search, Setting, at_the_ends
from wearwise.solver.unit.grid.axes import Grid, Resolution
from wearwise.solver.unit.grid.effort import effort_of
from wearwise.solver.unit.grid.iteration import annuity, availability_of, follow
from wearwise.solver.unit.grid.ladder import Ladder
from wearwise.solver.unit.grid.problem import Problem
from wearwise.solver.unit.grid.refinement import Costed, converge
from wearwise.solver.unit.grid.rule_plan import grid_for, plan_for, scope_of
from wearwise.solver.unit.policy.life_table import LifeSurvey
from wearwise.solver.unit.policy.policy import UnitPolicy
from wearwise.solver.unit.policy.procedure import Procedure
from wearwise.solver.unit.rule import UnitRule
from wearwise.solver.unit.unit import Unit

_CHOICES = 2  # weighed at a state, as a rule
_ALWAYS_WORTH = 1.0  # seconds on a grid
_FINEST_SIMULATED = 5e-4  # a tolerance
_KEPT_PROBLEMS = 16
_SMALL = 20e6  # bytes of a problem worth keeping


@dataclass(frozen=True)
class Budget:
    """How hard a search tries."""

    points: int
    descents: int
    finalists: int
    rough_seconds: float
    """Allowed for one cost while exploring."""
    fine_seconds: float
    """And while polishing."""


class Appraiser:
    """Costs rules for one unit, and keeps what they can share."""

    def __init__(self, unit: Unit, options: Options, control: Control) -> None:
        self.unit, self._options, self._control = unit, options, control
        self._may_simulate = options.wear_nodes is None and options.tolerance >= _FINEST_SIMULATED
        self._survey = LifeSurvey(unit, control)
        self._problems: dict[object, Problem] = {}

    def procedure(self, rule: UnitRule) -> Procedure:
        return Procedure(self.unit, rule, self._survey.table)

    def solution(self, rule: UnitRule, control: Control) -> Solution:
        procedure = self.procedure(rule)
        # A rule's values jump, and a stretch with no shock carries each jump on unblurred.
        course: Course = "uneven" if self.unit.wear.rests else "second order"
        refined = converge(
            self.ladder(procedure), lambda grid, _: self.costed(procedure, grid), self._options, control, course
        )
        policy, availability = UnitPolicy(self.unit, procedure), refined.finest.availability
        solution = Solution(policy, refined.cost, refined.error_estimate, refined.converged, warnings=refined.warnings)
        if not refined.converged and self._may_simulate and not control.out_of_time():
            solution, availability = self._simulated(solution, availability, control)

        warnings, target = solution.warnings + _clippings(procedure), self.unit.model.objective.min_availability
        if misses := target is not None and availability is not None and availability < target:
            warnings.insert(
                0, f"This rule misses the required availability of {target:g}: it reaches {availability:.6g}."
            )
        parameters = {name: value for name, value in rule.parameters.items() if isinstance(value, float)}
        return replace(solution, parameters=parameters, meets_availability=not misses, warnings=warnings)

    def _simulated(
        self, on_grid: Solution, availability: float | None, control: Control
    ) -> tuple[Solution, float | None]:
        """For rules that no grid resolves, such as one that repairs ever sooner and ever nearer to the limit."""
        tolerance = self._options.tolerance
        simulated = estimate(on_grid.policy, np.random.SeedSequence(self._options.seed), tolerance / 4, control)
        cost, error = simulated.cost, simulated.standard_error
        if 3 * error > max(on_grid.error_estimate, tolerance * cost):
            return on_grid, availability
        converged = 3 * error <= tolerance * cost
        warnings = ["No grid resolves this rule, so its cost is simulated, and the audit is only a second simulation."]
        warnings += [] if converged else [missed(cost, 3 * error, tolerance, "the simulation would take too long")]
        return Solution(on_grid.policy, cost, error, converged, warnings=warnings), simulated.availability

    def ladder(self, procedure: Procedure) -> Ladder:
        @cache
        def simulation() -> float:
            """Seconds that simulating the cost would take, by a short trial."""
            events = events_needed(UnitPolicy(self.unit, procedure), self._options.tolerance / 4)
            return events * (2e-6 if self.unit.wear.dense else 3e-7)

        def worth(seconds: float) -> bool:
            return seconds <= _ALWAYS_WORTH or not self._may_simulate or seconds <= simulation() / 2

        grids = partial(grid_for, procedure)
        return Ladder(scope_of(procedure), self._options, self._control.memory, grids, _CHOICES, worth)

    def costed(self, procedure: Procedure, grid: Grid) -> Costed:
        scope = grid.scope
        key = scope.axes, scope.repairable, scope.intervals.tobytes(), scope.waits.tobytes(), grid.caps, grid.resolution
        problem = self._problems.pop(key, None)
        if problem is None:
            effort_of(grid, choices=_CHOICES).refuse_if_over(self._control.memory)
            problem = Problem(grid, self._control)
        if problem.values.working.nbytes + problem.stretches.moves.weights.nbytes < _SMALL:
            self._problems = dict([*self._problems.items(), (key, problem)][-_KEPT_PROBLEMS:])
        plan = plan_for(procedure, problem.grid, problem.tabulator)
        rate = follow(problem, plan, problem.prices(money=1))
        asked = self.unit.model.objective.min_availability is not None
        availability = availability_of(problem, plan) if asked else None
        return Costed(problem, plan, max(rate.value, 0.0) * annuity(problem), availability, rate.settled)


def _clippings(procedure: Procedure) -> list[str]:
    warnings = []
    for name, term in (("interval", procedure.interval), ("wait", procedure.wait)):
        if term.constant is not None and (used := float(procedure.clipped(term, term({})))) != term.constant:
            given, taken = (words.duration(value, procedure.unit.model.units, 6) for value in (term.constant, used))
            warnings.append(f"The rule's {name} of {given} is outside its menu's range, so {taken} was used.")
    return warnings


Candidate = Callable[[Setting], tuple[Appraiser, UnitRule]]


def tune(
    candidate: Candidate, spans: Mapping[str, Span], budget: Budget, options: Options, control: Control
) -> tuple[Solution, Setting]:
    """Explores on a rough grid, polishes the best few on a finer one, and costs them to the tolerance."""
    faults: list[InputError] = []
    margin = 0.0

    def cost_on(resolution: Resolution) -> Callable[[Setting], float]:
        def cost(setting: Setting) -> float:
            try:
                appraiser, rule = candidate(setting)
                procedure = appraiser.procedure(rule)
                costed = appraiser.costed(procedure, appraiser.ladder(procedure).grid(resolution))
            except InputError as fault:  # a corner of the ranges may make no sense, and the rest still do
                faults.append(fault)
                return math.inf
            target = appraiser.unit.model.objective.min_availability
            missing = 0.0 if target is None or costed.availability is None else target + margin - costed.availability
            return costed.cost if missing <= 0 else 1e200 * (1 + missing)

        return cost

    rough, fine = _resolutions(candidate, spans, budget)
    search = Search(cost_on(rough), spans, control.part(0, 0.6))
    search.explore(options.seed, budget.points, budget.descents)
    if search.best()[0][0] >= 1e300:
        raise faults[0]
    starts = [setting for cost, setting in search.best(budget.finalists) if cost <= 1.03 * search.best()[0][0]]
    while True:
        polisher = Search(cost_on(fine), spans, control.part(0.6, 0.9))
        for start in starts:
            polisher.polish(start, 0.02)
        solutions = []
        for _, setting in polisher.best(len(starts)):
            appraiser, rule = candidate(setting)
            solutions.append((appraiser.solution(rule, control.part(0.9, 1)), setting))
        solution, setting = min(solutions, key=lambda pair: (not pair[0].meets_availability, pair[0].cost))
        # What just complies on one grid may just miss on a finer one.
        if solution.meets_availability or polisher.best()[0][0] >= 1e200 or margin > 1e-3:
            break
        margin, starts = max(4 * margin, 2e-5), [setting]
    if search.cut_short or polisher.cut_short:
        cut = "The time limit cut the search for parameters short, so a cheaper setting may exist."
        solution = replace(solution, converged=False, warnings=[*solution.warnings, cut])
    return replace(solution, tuned=True), setting


def _resolutions(candidate: Candidate, spans: Mapping[str, Span], budget: Budget) -> tuple[Resolution, Resolution]:
    middle = {
        name: span.value(span.count // 2) if span.step else (span.start + span.to) / 2 for name, span in spans.items()
    }
    appraiser, rule = candidate(middle)
    ladder = appraiser.ladder(appraiser.procedure(rule))
    levels = [Resolution.even(2.0**level / 2) for level in range(5)]
    rough = max((level for level in (1, 2) if ladder.affords(levels[level], budget.rough_seconds)), default=0)
    finer = (level for level in range(rough + 2, 5) if ladder.affords(levels[level], budget.fine_seconds))
    return levels[rough], levels[max(finer, default=rough + 1)]


def evaluate(unit: Unit, rule: UnitRule, options: Options, control: Control) -> Solution:
    appraiser, spans = Appraiser(unit, options, control), rule.open_parameters
    if not spans:
        return appraiser.solution(rule, control)
    budget = Budget(min(48 * 2 ** len(spans), 512), 3 + len(spans), 2, rough_seconds=0.012, fine_seconds=0.06)
    solution, setting = tune(lambda setting: (appraiser, rule.settled(setting)), spans, budget, options, control)
    return replace(solution, warnings=solution.warnings + at_the_ends(setting, spans))
