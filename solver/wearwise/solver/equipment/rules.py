"""Costs rules and tunes their delay. The built-in baselines are rules too."""

from collections.abc import Callable
from dataclasses import replace

from wearwise.solver import refine
from wearwise.solver.contract import Solution
from wearwise.solver.control import Control
from wearwise.solver.equipment import costing
from wearwise.solver.equipment.plans import RulePlan
from wearwise.solver.equipment.plant import DEGRADED, Plant
from wearwise.solver.equipment.policy import EquipmentPolicy
from wearwise.solver.equipment.renewal import Costed, Renewal
from wearwise.solver.equipment.simulator import Simulator
from wearwise.solver.equipment.spec import EquipmentRule
from wearwise.solver.fields import Span
from wearwise.solver.options import Options
from wearwise.solver.tuning import Search, at_the_ends

_TUNING_STREAM = 0x7E57


def by_quadrature(plant: Plant) -> bool:
    return len(plant.parts) == 1 and plant.endless


def from_quadrature(plant: Plant, costed: Costed, options: Options) -> Solution:
    warnings = []
    if costed.error > options.tolerance * costed.cost:
        reason = "the quadrature is no finer" if costed.attained else "there is no best age when renewing is free"
        warnings.append(refine.missed(costed.cost, costed.error, options.tolerance, reason))
    return Solution(EquipmentPolicy(plant, costed.plan), costed.cost, costed.error, not warnings, warnings=warnings)


def cost(plant: Plant, plan: RulePlan, options: Options, control: Control) -> Solution:
    if by_quadrature(plant):
        return from_quadrature(plant, Renewal(plant).rule(plan), options)
    return costing.simulated(plant, plan, options, control)


def evaluate(plant: Plant, rule: EquipmentRule, options: Options, control: Control) -> Solution:
    name, delay = rule.setting
    warnings = []
    if isinstance(delay, Span):
        spans, trial = {name: delay}, _trial(plant, rule.visit_on, options, control, 2 * costing.CHUNK_EFFORT)
        search = Search(lambda setting: trial(setting[name]), spans, control.part(0, 0.6))
        search.explore(options.seed, points=16, descents=2)
        if by_quadrature(plant):  # its costs are free of noise, so a finer search is not wasted
            search.polish(search.best()[0][1], 0.005)
        setting = search.best()[0][1]
        # A delay of 0 is the end of all ranges, not only of this one.
        warnings = at_the_ends(setting, spans) if setting[name] > 0.002 * delay.to else []
        warnings += ["The time limit cut the tuning short, so a better delay may exist."] * search.cut_short
        delay = setting[name]
    solution = cost(plant, RulePlan(rule.visit_on, delay), options, control.part(0.6, 1))
    return replace(
        solution,
        parameters={name: delay},
        tuned=isinstance(rule.setting[1], Span),
        warnings=solution.warnings + warnings,
    )


def built_in(plant: Plant, options: Options, control: Control) -> dict[str, RulePlan]:
    """Each rule that applies to this equipment, with its best delay."""
    names = {"run_to_failure": "failure"}
    if any(part.warns for part in plant.parts):
        names["visit_on_degradation"] = "degradation"
    plans = {name: RulePlan(event, _best_delay(plant, event, options, control)) for name, event in names.items()}
    return plans if plant.endless else plans | {"never_visit": RulePlan("never")}


def baselines(plant: Plant, options: Options, control: Control) -> dict[str, Solution]:
    plans = built_in(plant, options, control.part(0, 0.3))
    solutions = {}
    for done, (name, plan) in enumerate(plans.items()):
        share = control.part(0.3 + 0.7 * done / len(plans), 0.3 + 0.7 * (done + 1) / len(plans))
        solutions[name] = replace(cost(plant, plan, options, share), parameters={"delay": plan.delay})
    return solutions


def _best_delay(plant: Plant, event: str, options: Options, control: Control) -> float:
    if event == "failure" and plant.endless:
        return 0.0
    waits = [float(part.stages[DEGRADED].age_at(5.0)) for part in plant.parts if part.warns and event != "failure"]
    longest = min(max(waits), plant.horizon) if waits else plant.horizon
    trial = _trial(plant, event, options, control, costing.CHUNK_EFFORT / 4)

    def delay(setting: dict[str, float]) -> float:  # short delays need the finer search
        return float(f"{longest * setting['root'] ** 3:.3g}")

    search = Search(lambda setting: trial(delay(setting)), {"root": Span.model_validate({"from": 0, "to": 1})}, control)
    search.explore(options.seed, points=8, descents=1)
    least, setting = search.best()[0]
    return delay(setting) if least < trial(0.0) * (1 - options.tolerance / 10) else 0.0


def _trial(plant: Plant, event: str, options: Options, control: Control, effort: float) -> Callable[[float], float]:
    """The cost of a delay, on the same lives for every delay."""
    if by_quadrature(plant):
        renewal = Renewal(plant)
        return lambda delay: renewal.rule(RulePlan(event, delay)).cost
    paths = costing.paths_for(Simulator(plant, RulePlan(event)), effort)
    seen: dict[float, float] = {}

    def trial(delay: float) -> float:
        if delay not in seen:
            delayed = Simulator(plant, RulePlan(event, delay))
            seen[delay] = costing.figure_on(delayed, options.seed ^ _TUNING_STREAM, paths, control).cost
        return seen[delay]

    return trial
