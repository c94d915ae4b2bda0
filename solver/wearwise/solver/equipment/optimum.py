"""Chooses the solver for the optimal policy: quadrature, the grid, or the decomposition."""

from dataclasses import replace

from wearwise.solver.contract import Solution
from wearwise.solver.control import Control
from wearwise.solver.equipment import costing, decomposition, grid, rules
from wearwise.solver.equipment.plans import Plan, RulePlan
from wearwise.solver.equipment.plant import Plant
from wearwise.solver.equipment.policy import EquipmentPolicy
from wearwise.solver.equipment.renewal import Renewal
from wearwise.solver.equipment.simulator import Simulator
from wearwise.solver.options import Options

_USEFUL_GRID = 0.002
"""A grid that misses the tolerance is still the better answer if its relative error is below this."""
_CHOICE_STREAM = 0xC401


def optimise(plant: Plant, options: Options, control: Control) -> Solution:
    if rules.by_quadrature(plant):
        return rules.from_quadrature(plant, Renewal(plant).optimum(), options)
    exact = grid.solve(plant, options, control)
    if exact is None:
        return decomposed(plant, options, control)
    if exact.converged or exact.error_estimate <= _USEFUL_GRID * exact.cost or control.out_of_time():
        return exact
    assert isinstance(exact.policy, EquipmentPolicy)
    return decomposed(plant, options, control.part(0.9, 1), exact.policy.plan)


def decomposed(plant: Plant, options: Options, control: Control, rival: Plan | None = None) -> Solution:
    """The best of the decomposition, a rival and the built-in rules, costed on lives that it was not tuned on."""
    plans, cut_short = [] if rival is None else [rival], False
    if any(part.has_state for part in plant.parts):
        plan, cut_short = decomposition.plan(plant, options.seed, control.part(0, 0.6))
        plans.append(plan)

    def rough(plan: Plan) -> costing.Figure:
        simulator = Simulator(plant, plan)
        paths = costing.paths_for(simulator, costing.CHUNK_EFFORT * (1 if isinstance(plan, RulePlan) else 10))
        return costing.figure_on(simulator, options.seed ^ _CHOICE_STREAM, paths, control)

    chosen = plans[0] if len(plans) == 1 else min(plans or [RulePlan("failure")], key=lambda plan: rough(plan).cost)
    best = costing.simulated(plant, chosen, options, control.part(0.6, 0.85))
    for rule in rules.built_in(plant, options, control.part(0.85, 1)).values():
        figure = rough(rule)
        if figure.cost - 6 * figure.error <= best.cost * (1 + options.tolerance):
            # Costed just as its baseline will be, so that no baseline can come out cheaper.
            best = min(rules.cost(plant, rule, options, control.part(1, 1)), best, key=lambda solution: solution.cost)
    warnings = ["The time limit cut the tuning short, so a better policy may be within reach."] * cut_short
    return replace(best, exact=False, warnings=best.warnings + warnings)
