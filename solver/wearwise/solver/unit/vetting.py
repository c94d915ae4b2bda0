"""What can be known to be wrong with a model or a rule before it is solved."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from wearwise.solver.errors import Fault, InputError
from wearwise.solver.options import Options
from wearwise.solver.unit.grid.axes import Caps, Grid, Resolution, Scope
from wearwise.solver.unit.grid.ladder import Ladder
from wearwise.solver.unit.grid.tabulate import Tabulator
from wearwise.solver.unit.policy.procedure import Procedure
from wearwise.solver.unit.rule import UnitRule
from wearwise.solver.unit.terms import Term, new_units
from wearwise.solver.unit.unit import Unit

_VETTED_REPAIRS = 64


def vet_model(unit: Unit, options: Options, memory: int) -> list[str]:
    """Returns warnings."""
    terms = [*unit.other_terms, *unit.failure_terms, *unit.repair_terms]
    _refuse_faults([term for term in terms if not term.uses], lambda term: term({}))
    if not unit.wear.dense:
        _refuse_faults(list(unit.wear.terms), lambda term: term(new_units(1)))
    scope = Scope.of_all_policies(unit)
    ladder = Ladder(scope, options, memory)
    ladder.first_resolutions()
    _refuse_faults(terms, partial(_Probe(scope, ladder.caps).values, averaged=False))
    if unit.max_age < unit.intervals[0]:
        return ["Every interval is longer than replacement.max_age, so the unit is never inspected."]
    return []


def vet_rule(unit: Unit, rule: UnitRule) -> None:
    if not rule.open_parameters:
        procedure = Procedure(unit, rule, lambda _: None)
        _refuse_faults([term for term in procedure.terms if not term.uses], lambda term: term({}))


def _refuse_faults(terms: list[Term], evaluate: Callable[[Term], object]) -> None:
    faults: list[Fault] = []
    for term in terms:
        try:
            evaluate(term)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)


class _Probe(Tabulator):
    """A coarse grid that reaches further in repairs than a policy is likely to, and has few times."""

    def __init__(self, scope: Scope, caps: Caps) -> None:
        grid = Grid(scope, replace(caps, repairs=min(scope.bounds.repairs, _VETTED_REPAIRS)), Resolution.even(1))
        for name in ("time", "age", "since_repair"):
            nodes = grid.nodes[name]
            grid.nodes[name] = nodes[np.unique(np.linspace(0, len(nodes) - 1, 9).round().astype(int))]
        super().__init__(grid)
