"""The grid and the decomposition, against closed forms, each other, the rules and the simulator."""

import math

import pytest

from tests import cases
from tests.solver.equipment.samples import (
    decomposition_gap,
    equipment,
    exponential,
    lognormal,
    random_equipment,
    weibull,
)
from tests.solver.equipment.solving import ask, assert_simulation_agrees, solution
from wearwise.solver import engine
from wearwise.solver.control import Control
from wearwise.solver.errors import Cancelled

PRICES = {"workshop": {"cost": 1, "duration": 0.02}, "failure": {"penalty": 6}}
WARNS = {"life": weibull(1.5, 2.5), "degraded": weibull(0.3, 2), "repair_cost": 0.3}
FOUR = equipment(weibull(1, 3), weibull(2, 2), lognormal(1.5, 0.4), WARNS, **PRICES)

AWKWARD = {
    "falling hazards": equipment(weibull(1, 0.5), weibull(2, 3), **PRICES),
    "wide lognormal": equipment(lognormal(1, 1.2), lognormal(2, 0.15), **PRICES, objective={"discount_rate": 0.1}),
    "nearly certain lives": equipment(weibull(1, 12), weibull(1.7, 8), **PRICES),
    "unequal scales": equipment(weibull(1, 2), {"life": weibull(100, 3), "replace_cost": 80}, **PRICES),
    "brief warning": equipment(WARNS | {"degraded": weibull(0.02, 4)}, weibull(2, 2), **PRICES),
    "tiny discount": equipment(weibull(1, 2), WARNS, **PRICES, objective={"discount_rate": 1e-10}),
    "huge discount": equipment(weibull(1, 1.5), WARNS, **PRICES, objective={"discount_rate": 5}),
    "free visits": equipment(weibull(1, 2), WARNS, failure={"penalty": 6}),
    "free work": equipment({"life": weibull(1, 2), "replace_cost": 0}, WARNS | {"repair_cost": 0}, **PRICES),
    "long visits": equipment(
        weibull(1, 3),
        WARNS,
        workshop={"cost": 9, "duration": 1},
        failure={"penalty": 9, "cost_rate": 20},
        objective={"horizon": 8},
    ),
    "idle in the workshop": equipment(weibull(1, 2), weibull(2, 2), workshop={"duration": 2}, failure={"penalty": 9}),
    "cheap retirement": equipment(
        weibull(1, 3), WARNS, workshop={"cost": 1}, failure={"penalty": 3, "cost_rate": 3}, objective={"horizon": 6}
    ),
    "long horizon": equipment(weibull(1, 3), failure={"penalty": 4, "cost_rate": 50}, objective={"horizon": 500}),
    "short horizon": equipment(
        weibull(1, 0.7), WARNS, failure={"penalty": 4, "cost_rate": 50}, objective={"horizon": 0.1}
    ),
    "block with repairs": equipment(WARNS, exponential(4), weibull(3, 3), blocks=[["a", "b", "c"]], **PRICES),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_equipment_is_solved_exactly_and_the_simulator_agrees(name):
    solved = solution(AWKWARD[name])
    assert solved.exact
    assert solved.converged
    assert_simulation_agrees(solved)


@pytest.mark.parametrize("seed", [2, 5, 8, 10, 12, 13, 20, 21])
def test_on_random_equipment_the_audit_agrees_and_no_rule_wins(seed):
    result = engine.solve(engine.parse({"model": random_equipment(seed), "options": {"tolerance": 0.004}})).result
    assert result.exact
    assert result.converged
    assert result.simulation.agrees
    assert min(baseline.saving for baseline in result.baselines) > -0.004


@pytest.mark.parametrize("discount", [0, 0.4])
def test_a_block_of_weibull_lives_of_one_shape_is_one_weibull_life(discount):
    prices = PRICES | {"objective": {"discount_rate": discount}}

    def pair(count):
        scales = [1 + 0.3 * index for index in range(count)]
        block = equipment(*(weibull(scale, 3) for scale in scales), **prices)
        block["blocks"] = [[part["name"] for part in block["components"]]]
        one = {"life": weibull(sum(scale**-3 for scale in scales) ** (-1 / 3), 3), "replace_cost": count}
        return solution(block, tolerance=0.002), solution(equipment(one, **prices))

    for count in (2, 6):
        block, one = pair(count)
        assert block.exact == (count == 2)
        assert block.cost == pytest.approx(one.cost, rel=0.002)


def test_with_free_visits_the_components_add_up_and_the_error_estimate_covers_the_error():
    lives, prices = (weibull(1, 2), lognormal(3, 0.4), weibull(2, 0.7)), {"failure": {"penalty": 6}}
    solved = solution(equipment(*lives, **prices))
    assert abs(solved.cost - sum(solution(equipment(life, **prices)).cost for life in lives)) <= solved.error_estimate
    assert solved.error_estimate <= 0.001 * solved.cost


def test_retirement_begins_where_the_closed_form_says():
    (check,) = (check for check in cases.checks("equipment") if check.name == "age-replacement-6")
    solved = solution(check.model, tolerance=1e-5)
    assert solved.cost == pytest.approx(3812.99, abs=0.03)
    limit = -1000 * math.log(0.6)
    actions = [ask(solved.policy, 5000 - left, part=("failed", 0))["action"] for left in (limit - 1, limit + 1)]
    assert actions == ["retire", "visit"]
    assert "under 511 time units" in solved.policy.summary()
    assert not solved.warnings


def test_retirement_that_is_cheaper_than_running_is_warned_of():
    solved = solution(equipment(exponential(1), failure={"cost_rate": 0.5}, objective={"horizon": 10}))
    assert solved.cost == pytest.approx(0.5 * (9 + math.exp(-10)), rel=1e-3)
    assert "Being retired is cheaper" in solved.warnings[0]


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("objective", [{}, {"horizon": 3}])
def test_equipment_that_costs_nothing_costs_nothing(count, objective):
    model = equipment(*[{"life": weibull(1, 2), "replace_cost": 0}] * count, objective=objective)
    result = engine.solve(engine.parse({"model": model})).result
    assert (result.cost, result.simulation.cost, result.converged) == (0, 0, True)


def test_a_change_of_units_changes_only_the_units():
    def model(time, money):
        return equipment(
            {"life": weibull(time, 3), "replace_cost": money},
            {"life": lognormal(2 * time, 0.5), "replace_cost": 2 * money},
            workshop={"cost": money, "duration": 0.02 * time},
            failure={"penalty": 5 * money, "cost_rate": 30 * money / time},
            objective={"horizon": 4 * time, "discount_rate": 0.1 / time},
        )

    usual, scaled = solution(model(1, 1), tolerance=0.003), solution(model(1e8, 1e-6), tolerance=0.003)
    assert scaled.cost == pytest.approx(1e-6 * usual.cost, rel=1e-5)
    assert ask(scaled.policy)["after"] == pytest.approx(1e8 * ask(usual.policy)["after"], rel=1e-3)


def test_a_tolerance_that_no_grid_in_memory_meets_is_owned_up_to():
    solved = solution(AWKWARD["free work"], control=Control(memory=10 * 2**20), tolerance=1e-7)
    assert solved.exact
    assert not solved.converged
    assert solved.error_estimate > 1e-7 * solved.cost
    assert "not shown to hold" in solved.warnings[0]


@pytest.mark.parametrize("seed", [4, 20])
def test_the_decomposition_comes_within_one_percent_of_the_grid(seed):
    assert -0.004 < decomposition_gap(seed) < 0.01


def test_four_ageing_components_are_decomposed_alike_on_any_number_of_threads():
    task = engine.parse({"model": FOUR, "options": {"tolerance": 0.003}})
    one, two = (engine.solve(task, Control(threads=threads)) for threads in (1, 2))
    assert one.result.model_dump(exclude={"seconds"}) == two.result.model_dump(exclude={"seconds"})
    result = one.result
    assert (result.exact, result.converged, result.simulation.agrees) == (False, True, True)
    assert result.error_estimate <= 0.001 * result.cost
    assert min(baseline.saving for baseline in result.baselines) > 0.1


def test_a_block_too_large_for_one_table_is_cut_up_and_still_replaced_as_one():
    parts = [WARNS | {"life": weibull(1 + index / 2, 3), "degraded": exponential(0.2)} for index in range(5)]
    model = equipment(*parts, blocks=[list("abcde")], **PRICES)
    solved = solution(model, tolerance=0.004)
    assert solved.cost < 0.9 * solution(model, {"visit_on": "degradation"}, tolerance=0.004).cost
    assert ask(solved.policy, e=("failed", 0))["work"] == dict.fromkeys("abcde", "replace")


def test_where_running_to_failure_is_best_the_decomposition_is_no_worse():
    model = equipment(*(weibull(1 + index, 0.8) for index in range(4)), **PRICES)
    result = engine.solve(engine.parse({"model": model, "options": {"tolerance": 0.004}})).result
    assert not result.exact
    assert min(baseline.saving for baseline in result.baselines) >= 0


@pytest.mark.parametrize("model", [cases.model("four-components"), FOUR])
def test_a_solve_can_be_cancelled(model):
    asked = iter(range(100, -1, -1))
    with pytest.raises(Cancelled):
        solution(model, control=Control(threads=1, cancelled=lambda: next(asked) == 0))
