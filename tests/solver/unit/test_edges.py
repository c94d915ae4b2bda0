"""Models at the edge of sense get the right answer or a clear message, and results say how far to trust them."""

import math
import re

import pytest
from scipy import integrate, stats

from tests import cases
from tests.solver.unit.models import PROCESSES, REPAIR, cost, optimum, plain, solve
from wearwise.solver import engine
from wearwise.solver.errors import InputError


def audited(model, policy="optimal"):
    result, policy = solve(model, policy)
    assert result.converged, result.warnings
    assert result.simulation.agrees, (result.cost, result.simulation)
    return result, policy


def actions(policy):
    return {row["action"] for row in policy.table()}


@pytest.mark.parametrize("process", PROCESSES)
def test_a_tiny_discount_comes_to_the_long_run_rate(process):
    model = plain(process, repair={**REPAIR, "max_count": None, "leaves": "0.7 * wear"})
    result, _ = audited(cases.changed(model, {"objective.discount_rate": 1e-9}))
    assert result.cost * 1e-9 == pytest.approx(cost(model), rel=1e-5)


@pytest.mark.parametrize("rate", [5, 200, 1e9])
def test_with_a_huge_discount_only_the_first_moments_count(rate):
    model = plain(running_cost=3, objective={"discount_rate": rate}, inspection__intervals=[2, 4])
    result, policy = audited(model)
    assert result.cost == pytest.approx(3 / rate, rel=1e-3)
    assert policy.decide([{"level": 0, "moment": "maintenance"}], False)[0] == {
        "asset": None,
        "action": "inspect",
        "after": 4,
    }


def test_a_horizon_before_the_first_inspection_costs_only_its_downtime():
    result, _ = audited(plain(inspection__intervals=[20], objective={"horizon": 12}))
    down = integrate.quad(lambda time: stats.gamma.sf(10, 2 * time, scale=0.5), 1e-9, 12)[0]
    assert result.cost == pytest.approx(20 * down, rel=1e-3)
    assert result.summary.startswith("Do nothing")


def test_where_replacing_is_dearer_than_failing_nothing_is_done():
    model = plain(replacement__cost=150, failure__hidden=False)
    result, policy = audited(model)
    assert result.cost == pytest.approx(cost(model, {}), rel=1e-4)
    assert actions(policy) == {"inspect"}
    assert "no preventive maintenance" in result.summary


def test_free_inspections_are_as_good_as_the_shortest_interval():
    result, _ = audited(plain(inspection={"intervals": [0.5, 1, 2]}))
    assert result.cost == pytest.approx(cost(plain(inspection={"intervals": [0.5]})), rel=1e-3)


@pytest.mark.parametrize(
    "degradation",
    [
        {"process": "gamma", "shape": 1e7, "rate": 1e7},
        {"process": "inverse_gaussian", "mean": 1, "shape": 1e7},
        {"process": "wiener", "drift": 1, "volatility": 3e-4},
        {"process": "shocks", "drift": 1, "shock_rate": 0, "damage": {"distribution": "exponential", "mean": 1}},
    ],
    ids=lambda degradation: degradation["process"],
)
def test_almost_deterministic_wear_is_replaced_at_the_last_safe_inspection(degradation):
    result, _ = audited(plain(degradation=degradation, inspection__intervals=[1.9]))
    assert result.cost == pytest.approx((5 + 20) / 9.5, rel=1e-3)


def test_a_gamma_shape_of_a_twentieth_per_interval():
    model = plain(degradation={"process": "gamma", "shape": 0.025, "rate": 0.5}, inspection__cost=0.1, repair=REPAIR)
    audited(model)
    audited(model, {"visit_when": "wear > 6.5"})


@pytest.mark.parametrize("leaves", [0, "0.1 * wear", "wear"])
def test_a_free_instant_repair_does_not_loop(leaves):
    model = plain(repair={"cost": 0, "leaves": leaves}, failure__level=30, visit={"needs_inspection": False})
    result, _ = audited(model)
    useless = cost(plain(failure__level=30))
    assert result.cost == pytest.approx(useless if leaves == "wear" else 0.5, rel=1e-3)


def test_a_unit_that_never_wears_costs_only_its_inspections():
    still = {"process": "shocks", "shock_rate": 0, "damage": {"distribution": "exponential", "mean": 1}}
    assert cost(plain(degradation=still, inspection__intervals=[2, 4])) == pytest.approx(0.25, rel=1e-3)


def test_repairs_that_slowly_grow_dearer_are_followed_far_enough():
    repair = {"cost": "1 + 0.02 * repairs", "leaves": 0}
    free, bounded = (cost(plain(failure__level=14, repair=repair | bound)) for bound in ({}, {"max_count": 200}))
    assert free == pytest.approx(bounded, rel=1e-3)
    assert free < 0.9 * cost(plain(failure__level=14, repair=repair | {"max_count": 8}))


@pytest.mark.parametrize("objective", [{}, {"horizon": 30, "discount_rate": 0.03}], ids=["long run", "horizon"])
def test_an_availability_is_met_with_nothing_to_spare_or_refused_with_the_best(objective):
    def model(least):
        slow = {"cost": 4, "duration": 1.5, "leaves": 0}
        return plain(repair=slow, replacement__duration=0.5, objective=objective | {"min_availability": least})

    free, _ = audited(model(0))
    bound, _ = audited(model(0.9))
    assert free.availability < 0.89
    assert bound.availability == pytest.approx(0.9, abs=1e-3)
    assert bound.cost > 1.05 * free.cost
    assert bound.exact

    with pytest.raises(InputError) as refusal:
        solve(model(0.99))
    [fault] = refusal.value.faults
    assert fault.pointer == "/model/objective/min_availability"
    best = float(re.search(r"best possible is ([\d.]+\d)", fault.detail)[1])
    assert audited(model(best - 0.001))[0].availability == pytest.approx(best - 0.001, abs=1e-3)


def test_tuning_respects_an_availability_and_a_fixed_rule_is_flagged():
    model = plain(replacement__duration=1, objective={"min_availability": 0.885}, failure__cost=500)
    fixed, _ = solve(model, {"visit_when": "wear > 4"})
    assert not fixed.meets_availability
    assert "misses the required availability" in fixed.warnings[0]
    tuned, _ = audited(model, {"visit_when": "wear > mark", "parameters": {"mark": {"from": 1, "to": 10}}})
    assert tuned.availability == pytest.approx(0.885, abs=5e-4)
    assert tuned.cost == pytest.approx(cost(model), rel=5e-3)
    with pytest.raises(InputError, match="No setting"):
        solve(model, {"visit_when": "wear > mark", "parameters": {"mark": {"from": 1, "to": 3}}})


@pytest.mark.parametrize(
    ("model", "options", "pointer", "axis"),
    [
        (plain(), {"wear_nodes": 2**31 - 1}, "/options/wear_nodes", "wear"),
        (cases.model("worsening-repairs"), {"wear_nodes": 50_000}, "/options/wear_nodes", "wear"),
        (cases.model("shock-wear"), {"wear_nodes": 30_000}, "/options/wear_nodes", "wear"),
        (plain(objective={"horizon": 1e12}), {}, "/model/objective/horizon", "time"),
        (cases.model("ageing-coating", {"objective.horizon": 50_000}), {}, "/model/objective/horizon", "time"),
    ],
)
def test_a_grid_too_large_is_refused_before_it_is_built(model, options, pointer, axis):
    with pytest.raises(InputError) as refusal:
        engine.check(engine.parse({"model": model, "options": options}))
    [fault] = refusal.value.faults
    assert fault.pointer == pointer
    assert f"axis to blame is {axis}," in fault.detail


@pytest.mark.parametrize("options", [{"wear_nodes": 5}, {"wear_nodes": 33}, {"time_limit": 1e-6, "tolerance": 1e-6}])
def test_a_missed_tolerance_is_owned_up_to(options):
    result, _ = solve(cases.model("pipe-wall"), **options)
    assert not result.converged
    assert any("tolerance" in warning for warning in result.warnings)
    assert 1e-4 * result.cost < abs(result.cost - 73110.5) < result.error_estimate


def test_a_rule_for_shocks_is_not_taken_as_converged_where_coarse_grids_stall():
    damage = {"distribution": "exponential", "mean": 1.5}
    shocks = {"process": "shocks", "drift": "where(wear > 4, 0.8, 0.3)", "shock_rate": 0.5, "damage": damage}
    model, rule = plain(degradation=shocks, failure__hidden=False), {"visit_when": "wear >= 4.4"}
    solution = optimum(model, rule)
    assert solution.converged
    assert solution.cost == pytest.approx(optimum(model, rule, wear_nodes=769).cost, abs=solution.error_estimate)


def test_a_tighter_tolerance_is_met():
    solution = optimum(cases.model("many-repairs"), tolerance=1e-5)
    assert solution.error_estimate <= 1e-5 * solution.cost
    assert solution.cost == pytest.approx(108.330, abs=0.002)


@pytest.mark.parametrize(
    ("changes", "policy", "warning"),
    [
        ({"failure__cost_rate": 1}, "optimal", "never looking"),
        ({"inspection": {"cost": 5, "intervals": [0.5, 1]}}, "optimal", "longest interval"),
        ({"inspection": {"cost": 0.01, "intervals": [4, 5]}}, "optimal", "shortest interval"),
        ({}, {"visit_when": "wear > mark", "parameters": {"mark": {"from": 1, "to": 3}}}, "end of its range"),
        ({}, {"interval": 50}, "outside its menu's range"),
    ],
)
def test_artefacts_are_warned_of(changes, policy, warning):
    assert any(warning in text for text in solve(plain(**changes), policy)[0].warnings)
    assert solve(plain())[0].warnings == []


def test_a_baseline_that_wins_is_warned_of_and_given_rules_come_first():
    body = {"model": plain(inspection__cost=15), "compare": {"today": {"visit_when": "wear > 5"}}}
    result = engine.solve(engine.parse(body)).result
    assert [(one.name, math.copysign(1, round(one.saving, 2) + 0.0)) for one in result.baselines] == [
        ("today", 1),
        ("run_to_failure", 1),
        ("wear_thresholds", 1),
        ("age_replacement", -1),
    ]
    assert any("inspecting does not pay" in warning for warning in result.warnings)
