"""Equipment as a kind of model. Kernels are imported only by the functions that need them."""

from dataclasses import replace

from pydantic import TypeAdapter

from wearwise.solver.contract import Arrays, Policy, Row, Solution
from wearwise.solver.control import Control
from wearwise.solver.equipment.spec import EquipmentModel, EquipmentRule
from wearwise.solver.errors import InputError, validated
from wearwise.solver.options import Options

_RULE = TypeAdapter(EquipmentRule)


def parse_rule(model: EquipmentModel, rule: object) -> EquipmentRule:
    parsed = validated(_RULE, rule, "/policy")
    if parsed.visit_on == "never" and model.objective.horizon is None:
        raise InputError.at("/policy/visit_on", "'never' needs a horizon; set objective.horizon, or use 'failure'.")
    return parsed


def check(model: EquipmentModel, options: Options, memory: int) -> list[str]:
    from wearwise.solver.equipment import checks, plant

    return checks.check(plant.Plant(model), options, memory)


def optimise(model: EquipmentModel, options: Options, control: Control) -> Solution:
    from wearwise.solver.equipment import checks, optimum, plant

    equipment = plant.Plant(model)
    solution = optimum.optimise(equipment, options, control)
    return replace(solution, warnings=solution.warnings + checks.artefacts(equipment, solution.cost))


def evaluate(model: EquipmentModel, rule: EquipmentRule, options: Options, control: Control) -> Solution:
    from wearwise.solver.equipment import plant, rules

    return rules.evaluate(plant.Plant(model), rule, options, control)


def baselines(model: EquipmentModel, options: Options, control: Control) -> dict[str, Solution]:
    from wearwise.solver.equipment import plant, rules

    return rules.baselines(plant.Plant(model), options, control)


def beaten(model: EquipmentModel, name: str) -> str:
    return (
        f"The rule '{name}' is cheaper than this policy. A rule may leave failed equipment waiting, which the optimal "
        "policy may not: if that pays, failure.cost_rate is too low."
    )


def load(model: EquipmentModel, header: Row, arrays: Arrays) -> Policy:
    from wearwise.solver.equipment import plans, plant, policy

    return policy.EquipmentPolicy(plant.Plant(model), plans.loaded(header, arrays))


def warm_up() -> None:
    part = {"name": "part", "life": {"distribution": "weibull", "scale": 1, "shape": 2}, "replace_cost": 1}
    model = EquipmentModel.model_validate({"kind": "equipment", "components": [part], "objective": {"horizon": 1}})
    policy = optimise(model, Options(tolerance=0.5), Control()).policy
    policy.summary()
    evaluate(model, EquipmentRule(), Options(tolerance=0.5), Control())
