from tests import cases
from wearwise.solver import changes, engine
from wearwise.solver.control import Control

RULE = {"interval": 2, "visit_when": "level <= 9", "replace_when": "repairs >= 2"}


def _policy(name, altered=None, rule="optimal"):
    body = {"model": cases.model(name, altered), "policy": rule, "options": {"baselines": False}}
    return engine.load(engine.solve(engine.parse(body), Control(threads=1)).packed)


def test_one_rule_decides_alike_whatever_the_wear_and_costs_but_not_the_unit_of_time():
    old = _policy("pipe-wall", rule=RULE)
    assert changes.between(old, _policy("pipe-wall", {"degradation.rate": 3, "inspection.cost": 1}, RULE)) is None
    found = changes.between(old, _policy("pipe-wall", {"units.time": "month"}, RULE))
    assert found.groups[0].change == "inspect by another unit of time"


def test_the_changes_are_those_between_the_rules():
    old, new = (
        _policy("pipe-wall", rule=RULE),
        _policy("pipe-wall", rule=RULE | {"visit_when": "level <= 10", "interval": 3}),
    )
    found = changes.between(old, new)
    groups = {group.change: group for group in found.groups}
    assert set(groups) == {"inspect later", "repair instead of inspect", "replace instead of inspect"}
    example = groups["replace instead of inspect"].example
    assert (9 < example.state["level"] <= 10, example.state["repairs"] >= 2) == (True, True)
    assert (example.before, example.after) == ({"action": "inspect", "after": 2}, {"action": "replace", "after": 0.5})
    assert 0 < found.states_changed == sum(group.states for group in found.groups) < found.states_compared
    assert f"inspect later in {groups['inspect later'].states:,}" in found.summary


def test_policies_for_other_parts_are_still_compared():
    found = changes.between(_policy("age-replacement"), _policy("age-replacement", {"components.0.name": "other"}))
    assert {group.change for group in found.groups} == {"no decision any more", "a decision for the first time"}
    assert found.states_changed == found.states_compared
