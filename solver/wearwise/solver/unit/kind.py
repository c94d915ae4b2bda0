"""The unit's side of `contract.Kind`. Only solving loads numba."""

from wearwise.solver.contract import Arrays, Policy, Row, Solution
from wearwise.solver.control import Control
from wearwise.solver.fit.spec import FitReference
from wearwise.solver.options import Options
from wearwise.solver.unit import rule as rules
from wearwise.solver.unit.policy.policy import UnitPolicy
from wearwise.solver.unit.rule import UnitRule
from wearwise.solver.unit.spec import UnitModel
from wearwise.solver.unit.unit import Unit
from wearwise.solver.unit.vetting import vet_model, vet_rule


def parse_rule(model: UnitModel, rule: object) -> UnitRule:
    parsed = rules.parse_rule(model, rule)
    if not isinstance(model.degradation, FitReference):
        vet_rule(Unit(model), parsed)
    return parsed


def check(model: UnitModel, options: Options, memory: int) -> list[str]:
    return vet_model(Unit(model), options, memory)


def optimise(model: UnitModel, options: Options, control: Control) -> Solution:
    from wearwise.solver.unit.optimum import optimise

    return optimise(Unit(model), options, control)


def evaluate(model: UnitModel, rule: UnitRule, options: Options, control: Control) -> Solution:
    from wearwise.solver.unit.rules import evaluate

    return evaluate(Unit(model), rule, options, control)


def baselines(model: UnitModel, options: Options, control: Control) -> dict[str, Solution]:
    from wearwise.solver.unit.baselines import baselines

    return baselines(Unit(model), options, control)


def beaten(model: UnitModel, name: str) -> str:
    from wearwise.solver.unit.baselines import beaten

    return beaten(name)


def load(model: UnitModel, header: Row, arrays: Arrays) -> Policy:
    return UnitPolicy.load(model, header, arrays)


def warm_up() -> None:
    """Between them, these two small models run every kernel."""
    shocks = {
        "process": "shocks",
        "drift": 0.2,
        "shock_rate": 1,
        "damage": {"distribution": "exponential", "mean": 0.1},
    }
    for degradation in (shocks, {"process": "gamma", "shape": 1, "rate": 5}):
        model = {
            "kind": "unit",
            "degradation": degradation,
            "running_cost": "wear",
            "failure": {"level": 1, "cost": 5, "hidden": False},
            "inspection": {"intervals": [1]},
            "replacement": {"cost": 1},
        }
        optimise(UnitModel.model_validate(model), Options(wear_nodes=9), Control(threads=1))
