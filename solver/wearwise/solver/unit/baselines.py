"""The usual ways to maintain a unit, each at its own best settings."""

import math
from dataclasses import replace

from wearwise.solver.contract import Solution
from wearwise.solver.control import Control
from wearwise.solver.fields import Span
from wearwise.solver.options import Options
from wearwise.solver.tuning import Setting
from wearwise.solver.unit import spec
from wearwise.solver.unit.rule import UnitRule
from wearwise.solver.unit.rules import Appraiser, Budget, tune
from wearwise.solver.unit.unit import Unit

RUN_TO_FAILURE, WEAR_THRESHOLDS, AGE_REPLACEMENT = "run_to_failure", "wear_thresholds", "age_replacement"

_LINE = Budget(points=12, descents=2, finalists=1, rough_seconds=0.002, fine_seconds=0.004)
_THRESHOLDS = {1: _LINE, 2: replace(_LINE, points=40, descents=2), 3: replace(_LINE, points=64, descents=3)}


def baselines(unit: Unit, options: Options, control: Control) -> dict[str, Solution]:
    options = options.model_copy(update={"wear_nodes": None})
    appraiser = Appraiser(unit, options, control)
    return {
        RUN_TO_FAILURE: _run_to_failure(appraiser, options, control.part(0, 0.2)),
        WEAR_THRESHOLDS: _wear_thresholds(appraiser, options, control.part(0.2, 0.8)),
        AGE_REPLACEMENT: _age_replacement(unit, options, control.part(0.8, 1)),
    }


def beaten(name: str) -> str:
    if name == AGE_REPLACEMENT:
        return (
            "Replacing at a fixed age, with no inspections, is cheaper than this policy: inspecting does not pay, or "
            "the menus are too narrow. Allow longer intervals, or visits without an inspection."
        )
    return f"The baseline '{name}' is cheaper than this policy, though it keeps to the menus. Lower the tolerance."


def _span(start: float, end: float, step: float | None = None) -> Span:
    return Span.model_validate({"from": start, "to": end, "step": step})


def _menu_places(unit: Unit) -> dict[str, Span]:
    return {"place": _span(0, len(unit.intervals) - 1, 1)} if len(unit.intervals) > 1 else {}


def _interval(unit: Unit, setting: Setting) -> float:
    return float(unit.intervals[round(setting.get("place", 0))])


def _run_to_failure(appraiser: Appraiser, options: Options, control: Control) -> Solution:
    unit = appraiser.unit

    def candidate(setting: Setting) -> tuple[Appraiser, UnitRule]:
        return appraiser, UnitRule(interval=_interval(unit, setting))

    if spans := _menu_places(unit):
        solution, setting = tune(candidate, spans, _LINE, options, control)
    else:
        solution, setting = appraiser.solution(candidate({})[1], control), {}
    return replace(solution, parameters={"interval": _interval(unit, setting)})


def _wear_thresholds(appraiser: Appraiser, options: Options, control: Control) -> Solution:
    """The search is over shares of the way to the limit, so that it takes the same steps in any units."""
    unit = appraiser.unit

    def level(share: float) -> float:
        return float(f"{unit.new_level + unit.direction * share * unit.limit:.12g}")

    def levels(setting: Setting) -> dict[str, float]:
        visit = setting["visit"]
        replacing = {"replace_level": level(visit + (1 - visit) * setting["replace"])} if unit.repair else {}
        return {"visit_level": level(visit), **replacing}

    def candidate(setting: Setting) -> tuple[Appraiser, UnitRule]:
        tests = [f"level {'>=' if unit.direction > 0 else '<='} {value!r}" for value in levels(setting).values()]
        share = setting.get("replace", 0)
        return appraiser, UnitRule(
            interval=_interval(unit, setting), visit_when=tests[0], replace_when=share == 0 or (share < 1 and tests[1])
        )

    spans = _menu_places(unit) | {"visit": _span(0, 1)} | ({"replace": _span(0, 1)} if unit.repair else {})
    solution, setting = tune(candidate, spans, _THRESHOLDS[len(spans)], options, control)
    return replace(solution, parameters={"interval": _interval(unit, setting), **levels(setting)})


def _age_replacement(unit: Unit, options: Options, control: Control) -> Solution:
    """A unit with a `max_age` that comes before any inspection is replaced at that age."""
    model, latest = unit.model, min(unit.max_age, unit.horizon)
    longest = min(latest, (8 if model.failure.hidden else 64) * unit.lifetime)
    shortest = min(longest, unit.lifetime) / 32

    unrepaired = Unit(model.model_copy(update={"repair": None}))

    def age(setting: Setting) -> float:
        return min(longest * math.exp(setting["logarithm"] * math.log(shortest / longest)), longest)

    def candidate(setting: Setting) -> tuple[Appraiser, UnitRule]:
        changes = {
            "inspection": spec.Inspection(intervals=[2 * age(setting)]),
            "visit": spec.Visit(),
            "repair": None,
            "replacement": model.replacement.model_copy(update={"max_age": age(setting)}),
        }
        aged = Unit(model.model_copy(update=changes))
        aged.lifetime, aged.wear = unit.lifetime, unrepaired.wear
        return Appraiser(aged, options, control), UnitRule()

    solution, setting = tune(candidate, {"logarithm": _span(0, 1)}, replace(_LINE, points=24), options, control)
    return replace(solution, parameters={"age": age(setting)})
