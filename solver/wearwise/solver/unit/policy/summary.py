"""A unit's policy in a planner's words."""

import math
import re

import numpy as np

from wearwise.solver import words
from wearwise.solver.arrays import Flags, Floats
from wearwise.solver.unit.codes import ARRIVAL, DUST, INSPECT, INSPECTION, MAINTENANCE, REPAIR, REPLACE, VISIT
from wearwise.solver.unit.policy.bands import Bands
from wearwise.solver.unit.policy.procedure import Procedure
from wearwise.solver.unit.policy.showing import NOUNS
from wearwise.solver.unit.terms import State, Term, picked
from wearwise.solver.unit.unit import Unit

_RUN_TO_FAILURE = "Do no preventive maintenance: replace the unit when it has failed."
_VERBS = {REPAIR: "Repair", REPLACE: "Replace", VISIT: "Call the crew"}


def of_bands(unit: Unit, bands: Bands, usual: State) -> str:
    """Describes the decisions that are taken in practice, not the corners of the table that no unit reaches."""
    cut = (usual["action"] == REPLACE) & (usual["age"] + usual["after"] >= unit.max_age * (1 - DUST))
    in_time = usual["time"] + usual["after"] < unit.horizon
    if not in_time.any():
        return "Do nothing: no inspection or visit is worth making before the horizon."
    taken = picked(usual, in_time & ~cut)
    ordered = picked(taken, (taken["action"] != INSPECT) & (taken["moment"] != ARRIVAL))
    sentences = [_inspections(unit, usual, picked(taken, taken["action"] == INSPECT))]
    if len(ordered["wear"]):
        sentences += [*_orders(unit, bands, taken, ordered), _waits(unit, ordered)]
    elif not cut.any():
        sentences.append(_RUN_TO_FAILURE)
    return " ".join(filter(None, [*sentences, _age_limit(unit, alone=not len(taken["wear"]))]))


def _level(unit: Unit, wear: float, *, named: bool = True) -> str:
    level = unit.new_level + unit.direction * wear
    digits = max(math.ceil(math.log10(max(abs(level) / unit.limit, 1e-9) * 100)), 3)
    return words.amount(level, unit.model.units.level if named else None, digits)


def _past(unit: Unit) -> str:
    return "above" if unit.direction > 0 else "below"


def _bulk(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [0.01, 0.99], method="nearest")
    return float(low), float(high)


def _repairs(count: int) -> str:
    return f"{count} repair{'s' * (count != 1)}"


def _inspections(unit: Unit, usual: State, inspections: State) -> str:
    units, times = unit.model.units, inspections["after"]
    if not len(times):
        return "Do not inspect."
    if times.min() == times.max():
        return f"Inspect every {words.duration(times[0], units)}."
    later = picked(inspections, (inspections["moment"] == INSPECTION) | (inspections["repairs"] > 0))
    later = later if len(later["wear"]) else inspections
    low, high = _bulk(later["after"])
    text = f"{'usually ' if low > times.min() or high < times.max() else ''}every {words.span(low, high, units)}"
    if low < high and later["wear"].std() > 0 and np.corrcoef(later["wear"], later["after"])[0, 1] < -0.3:
        text += f", sooner as the level {'rises' if unit.direction > 0 else 'falls'}"
    if usual["action"][0] != INSPECT:
        return f"Inspect {text}."
    return f"Inspect a new unit after {words.duration(usual['after'][0], units)}, and then {text}."


def _orders(unit: Unit, bands: Bands, taken: State, ordered: State) -> list[str]:
    work = picked(taken, (taken["action"] == REPAIR) | (taken["action"] == REPLACE))
    replaces = work["action"] == REPLACE
    verb = VISIT if unit.model.visit.choose_on_arrival else REPLACE if replaces.all() else REPAIR
    sentences = []
    if len((booked := picked(ordered, ordered["moment"] == MAINTENANCE))["wear"]):
        when = f"{words.span(*_bulk(booked['after']), unit.model.units)} after maintenance, with no inspection first"
        always = len(booked["wear"]) == (taken["moment"] == MAINTENANCE).sum()
        sentences.append(f"{_VERBS[verb]} {when}." if always else f"Some visits are booked for {when}.")
    found = picked(ordered, ordered["moment"] == INSPECTION)
    first = picked(found, found["action"] == verb)
    if len(first["wear"]):
        sentences.append(f"{_VERBS[verb]} {_threshold(unit, bands, first)}.")
    if verb == VISIT and len(replaces) and replaces.min() == replaces.max():
        sentences.append(f"The crew {'replaces' if replaces[0] else 'repairs'} the unit.")
    elif replaces.any() and not replaces.all():
        condition, variable = _separation(unit, bands, work, replaces)
        second = picked(found, found["action"] == REPLACE)
        if variable == "repairs" and len(second["wear"]) and len(bands.axes) == 1:
            condition += f", {_threshold(unit, bands, second)}"
        sentences.append(f"{'The crew repairs, but replaces' if verb == VISIT else 'Replace instead'} {condition}.")
    return sentences


def _threshold(unit: Unit, bands: Bands, orders: State) -> str:
    """From which level on these visits were ordered."""
    visits = bands.actions != INSPECT
    opens = visits & (np.isinf(bands.edges) | ~np.roll(visits, 1))
    opened_at = np.maximum.accumulate(np.where(opens, np.arange(len(opens)), 0))
    edges = np.maximum(bands.edges[opened_at[bands.band_at(orders, orders["moment"])]], 0)
    low, high = _bulk(edges)
    if high == 0:
        return "at the first inspection, whatever the level"
    if _level(unit, low) == _level(unit, high):
        return f"once the level is {_past(unit)} {_level(unit, low)}"
    counts = np.unique(orders["repairs"]).astype(int).tolist()
    each = [np.unique(edges[orders["repairs"] == count]) for count in counts]
    if len(counts) <= 5 and all(len(some) == 1 for some in each):
        others = (
            f"{_level(unit, some[0])} after {_repairs(count)}" for count, some in zip(counts[1:], each[1:], strict=True)
        )
        return f"once the level is {_past(unit)} {_level(unit, each[0][0])} ({', '.join(others)})"
    ends = sorted((low, high), key=lambda wear: unit.direction * wear)
    mark = f"a mark between {_level(unit, ends[0], named=False)} and {_level(unit, ends[1])}"
    reasons = (
        f", which depends on {words.listed([NOUNS[name] for name in NOUNS if name in bands.needs])}"
        if bands.axes
        else ""
    )
    return f"once the level is {_past(unit)} {mark}{reasons}; the policy's table has the exact bands"


def _separation(unit: Unit, bands: Bands, work: State, replaces: Flags) -> tuple[str, str]:
    """The test on one variable that best tells replacements from repairs, and that variable."""
    best = (math.inf, "", 0.0, False)
    for name in ("repairs", "wear", "age", "residual", "since_repair", "time"):
        order = np.argsort(work[name], kind="stable")
        values, sorted_replaces = work[name][order], replaces[order]
        wrong = np.cumsum(sorted_replaces)[:-1] + np.cumsum(~sorted_replaces[::-1])[::-1][1:]
        for above, mistakes in ((True, wrong), (False, len(values) - wrong)):
            mistakes = np.where(np.diff(values) > DUST * np.abs(values[1:]), mistakes, len(values))
            if name in bands.needs and mistakes.min() < best[0]:
                best = (int(mistakes.min()), name, float(values[mistakes.argmin() + 1]), above)
    fewest, name, value, above = best
    if fewest > min(replaces.sum(), (~replaces).sum()) / 2:
        return f"at about {words.number(100 * replaces.mean(), 2)}% of visits, as the policy's table says", ""
    if name == "repairs":
        text = f"{'after' if above else 'with fewer than'} {_repairs(round(value))}"
    elif name == "wear":
        text = f"if the level is {_past(unit) if above else 'not yet ' + _past(unit)} about {_level(unit, value)}"
    else:
        units = unit.model.units
        amount = words.amount(value, units.level) if name == "residual" else words.duration(value, units)
        text = f"if {NOUNS[name]} is {'at least' if above else 'under'} about {amount}"
    return (f"{text} (as a rule; the policy's table has the exceptions)", "") if fewest else (text, name)


def _waits(unit: Unit, ordered: State) -> str:
    waits = ordered["after"][ordered["moment"] == INSPECTION]
    if not waits.any():
        return ""
    return f"The work starts {words.span(*_bulk(waits), unit.model.units)} after it is ordered."


def _age_limit(unit: Unit, *, alone: bool) -> str:
    if unit.max_age == math.inf:
        return ""
    return (
        f"Replace at the age of {words.duration(unit.max_age, unit.model.units, 4)}{'' if alone else ' at the latest'}."
    )


def of_rule(procedure: Procedure) -> str:
    unit, units = procedure.unit, procedure.unit.model.units

    def spelt(field: str) -> str:
        numbers = {name: f"{value:.5g}" for name, value in procedure.rule.parameters.items()}
        return re.sub(
            r"\b[A-Za-z]\w*",
            lambda name: numbers.get(name[0], name[0]),
            " ".join(str(getattr(procedure.rule, field)).split()),
        )

    def time(term: Term, field: str) -> str:
        if term.constant is None:
            return f"the time given by {spelt(field)}"
        return words.duration(float(procedure.clipped(term, term({}))), units, 4)

    def test(field: str) -> str:
        simple = re.fullmatch(r"(level|wear|repairs) ?([<>])=? ?(-?[\d.]+(?:e[-+]?\d+)?)", spelt(field))
        if simple and simple[1] == "repairs" and ">=" in simple[0] and float(simple[3]).is_integer():
            return f"after {_repairs(int(float(simple[3])))}"
        if simple and simple[1] != "repairs":
            side = "above" if simple[2] == ">" else "below"
            return f"once the {simple[1]} is {side} {words.amount(float(simple[3]), units.level, 4)}"
        return f"when {spelt(field)}"

    always = procedure.visit_when.constant is not None and procedure.visits
    booked = (
        always
        and not unit.model.visit.needs_inspection
        and (procedure.clipped(procedure.wait, np.array(procedure.wait.constant or 0)) > 0)
    )
    interval = float(procedure.clipped(procedure.interval, np.array(procedure.interval.constant or 0)))
    if booked or interval > unit.max_age:
        sentences = ["Do not inspect."]
    else:
        how = "after" if procedure.interval.constant is None else "every"
        sentences = [f"Inspect {how} {time(procedure.interval, 'interval')}."]
    if procedure.visits:
        verb = "Repair" if procedure.repairs else "Replace"
        when = (
            f"{time(procedure.wait, 'wait')} after maintenance"
            if booked
            else "at each inspection"
            if always
            else test("visit_when")
        )
        sentences.append(f"{verb} {when}.")
        if procedure.repairs and procedure.replace_when.constant is None:
            sentences.append(f"Replace instead {test('replace_when')}.")
        if procedure.repairs and unit.max_repairs < math.inf:
            sentences.append(f"Make at most {_repairs(int(unit.max_repairs))} between replacements.")
        if not booked and procedure.clipped(procedure.wait, np.array(procedure.wait.constant != 0, float)) > 0:
            sentences.append(f"The work starts {time(procedure.wait, 'wait')} after it is ordered.")
    elif unit.max_age == math.inf:
        sentences.append(_RUN_TO_FAILURE)
    return " ".join(filter(None, [*sentences, _age_limit(unit, alone=interval > unit.max_age)]))


def assumptions(unit: Unit) -> list[str]:
    model, units = unit.model, unit.model.units
    failure = "stays hidden until an inspection or a visit finds it" if model.failure.hidden else "is noticed at once"
    sentences = [
        unit.wear.description,
        f"A new unit reads {_level(unit, 0)} and fails at {_level(unit, unit.limit)}. A failure {failure}.",
        "The unit fails through this wear alone, and inspections read its level exactly.",
        f"Inspections may be {words.span(unit.intervals[0], unit.intervals[-1], units)} apart.",
        "A replacement gives a unit as good as new, and crews and spares come as the model says.",
        "The model's parameters and costs are taken as known. The error estimate covers the arithmetic, not them.",
    ]
    if model.objective.min_availability is not None:
        sentences.append(f"The unit must work at least {100 * model.objective.min_availability:g}% of the time.")
    return sentences
