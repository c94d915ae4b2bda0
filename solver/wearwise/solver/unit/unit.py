"""A unit's spec in the form that the solver and the simulator both work from."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.fit.spec import FitReference
from wearwise.solver.formula.syntax import Tree
from wearwise.solver.unit import spec
from wearwise.solver.unit.leaves import Leaves, read_leaves
from wearwise.solver.unit.terms import Term, Vocabulary
from wearwise.solver.unit.wear import PROCESSES


@dataclass(frozen=True)
class Work:
    """A repair or a replacement."""

    cost: Term
    duration: Term


@dataclass(frozen=True)
class Repair(Work):
    leaves: Leaves
    cost_if_failed: Term


class Unit:
    """Wear is the distance from new towards `limit`, whichever way the gauge reads."""

    def __init__(self, model: spec.UnitModel) -> None:
        degradation = model.degradation
        assert not isinstance(degradation, FitReference)
        self.model = model
        self.new_level = degradation.new_level
        self.direction = math.copysign(1.0, model.failure.level - self.new_level)
        self.limit = abs(model.failure.level - self.new_level)
        self.intervals = np.unique(spec.entries(model.inspection.intervals))
        self.waits = np.unique(spec.entries(model.visit.waits))
        self.horizon = model.objective.horizon or math.inf
        self.discount_rate = model.objective.discount_rate
        self.max_age = model.replacement.max_age or math.inf
        most = model.repair.max_count if model.repair else 0
        self.max_repairs = math.inf if most is None else most

        process = PROCESSES[degradation.process]
        signed = Vocabulary({}).with_meanings(**(model.constants | self._known_history()))
        self.names = (signed if process.monotone else signed.at_no_negative_wear()).with_gauge(*self.gauge)
        self.wear = process(degradation, self.names, self.limit)
        self.running_cost = self.names.term("/model/running_cost", model.running_cost)
        self.failure = self.work("failure", model.failure)
        self.replacement = self.work("replacement", model.replacement)
        self.repair = None
        if model.repair is not None and self.max_repairs > 0:
            self.repair = self._repair(model.repair, None if process.monotone else signed.with_gauge(*self.gauge))

    @property
    def gauge(self) -> tuple[float, float]:
        return self.new_level, self.direction

    def level(self, wear: Floats) -> Floats:
        return self.new_level + self.direction * wear

    @property
    def failure_terms(self) -> list[Term]:
        return [self.failure.duration, self.failure.cost, *([self.repair.cost_if_failed] if self.repair else [])]

    @property
    def repair_terms(self) -> list[Term]:
        return [self.repair.duration, self.repair.cost, *self.repair.leaves.terms] if self.repair else []

    @property
    def other_terms(self) -> list[Term]:
        return [*self.wear.terms, self.running_cost, self.replacement.duration, self.replacement.cost]

    def uses(self, *, repairable: bool = True) -> frozenset[str]:
        """The state variables on which the future depends, for a policy that may repair or one that never does."""
        terms = self.other_terms + self.failure_terms + (self.repair_terms if repairable else [])
        bounds = {"time": self.horizon, "age": self.max_age, "repairs": self.max_repairs if self.repair else math.inf}
        bounded = (name for name, bound in bounds.items() if bound < math.inf)
        return self.wear.uses.union(["wear"], bounded, *(term.uses for term in terms))

    @cached_property
    def lifetime(self) -> float:
        """Roughly how long a new unit lasts: the scale of time for every grid and search."""
        lifetime = self.wear.lifetime()
        return lifetime if math.isfinite(lifetime) else 10 * float(max(self.intervals[-1], self.waits[-1]))

    def _known_history(self) -> dict[str, Tree]:
        if self.max_repairs == 0:
            return {"repairs": 0.0, "residual": 0.0, "since_repair": "age"}
        assert self.model.repair is not None
        leaves = self.model.repair.leaves
        constants = Vocabulary({}).with_meanings(**self.model.constants)
        perfect = isinstance(leaves, float | str) and constants.term("", leaves).constant == 0
        return {"residual": 0.0} if perfect else {}

    def work(self, name: str, given: spec.Failure | spec.Replacement | spec.Repair) -> Work:
        duration = self.names.term(f"/model/{name}/duration", given.duration)
        return Work(self.names.with_meanings(duration=duration.tree).term(f"/model/{name}/cost", given.cost), duration)

    def _repair(self, given: spec.Repair, signed: Vocabulary | None) -> Repair:
        work = self.work("repair", given)
        if_failed = self.failure.cost
        if given.cost_if_failed is not None:
            failed = self.names.with_meanings(duration=self.failure.duration.tree, wear=self.limit)
            if_failed = failed.with_gauge(*self.gauge).term("/model/repair/cost_if_failed", given.cost_if_failed)
        return Repair(work.cost, work.duration, read_leaves(given.leaves, self.names, signed, self.limit), if_failed)


def discounted_length(length: Floats, rate: float) -> Floats:
    """The integral of exp(-rate * t) from 0 to `length`."""
    return -np.expm1(-rate * length) / rate if rate > 0 else length
