"""Chooses the solver for the optimal policy."""

from dataclasses import replace

from wearwise.solver.contract import Solution
from wearwise.solver.control import Control
from wearwise.solver.equipment import rules
from wearwise.solver.equipment.plant import Plant
from wearwise.solver.equipment.renewal import Renewal
from wearwise.solver.options import Options


def optimise(plant: Plant, options: Options, control: Control) -> Solution:
    if rules.by_quadrature(plant):
        return rules.from_quadrature(plant, Renewal(plant).optimum(), options)
    best = min(rules.baselines(plant, options, control).values(), key=lambda solution: solution.cost)
    return replace(best, exact=False)
