"""Rules, and so the simulator, against closed forms."""

import math

import pytest
from scipy import integrate

from tests.solver.equipment.samples import equipment, exponential, lognormal, weibull
from tests.solver.equipment.solving import ask, simulation, solution

WARNS = {"life": weibull(2, 2), "degraded": weibull(1, 4), "repair_cost": 0.5}


def assert_costs(solved, expected):
    assert solved.converged
    assert solved.error_estimate <= 0.001 * solved.cost / 3
    assert abs(solved.cost - expected) <= 4 * solved.error_estimate + 1e-9 * expected


def test_run_to_failure_in_the_long_run_goes_by_the_mean_lives():
    model = equipment(weibull(1, 0.6), lognormal(3, 0.5), weibull(2, 6), workshop={"cost": 2, "duration": 0.3})
    rate = 1 / math.gamma(1 + 1 / 0.6) + 1 / (3 * math.exp(0.125)) + 1 / (2 * math.gamma(7 / 6))
    solved = solution(model, {})
    assert_costs(solved, 3 * rate / (1 + 0.3 * rate))
    simulated = simulation(solved.policy)
    assert simulated.availability == pytest.approx(1 / (1 + 0.3 * rate), rel=0.005)
    assert simulated.events.failures == pytest.approx(rate / (1 + 0.3 * rate), rel=0.01)
    assert simulated.breakdown["workshop"] == pytest.approx(2 * simulated.breakdown["replacement"])


@pytest.mark.parametrize("discount", [1e-9, 0.01, 0.5])
def test_with_instant_visits_the_discounted_costs_of_components_add_up(discount):
    lives, prices = (weibull(1, 3), lognormal(2, 0.6)), {"objective": {"discount_rate": discount}}
    assert_costs(
        solution(equipment(*lives, **prices), {}), sum(solution(equipment(life, **prices), {}).cost for life in lives)
    )


def test_never_visiting_pays_for_all_the_time_after_the_first_failure():
    model = equipment(
        weibull(1, 2), exponential(3), failure={"cost_rate": 2}, objective={"horizon": 4, "discount_rate": 0.2}
    )
    down = integrate.quad(lambda t: -math.expm1(-t * t - t / 3) * math.exp(-0.2 * t), 0, 4)[0]
    solved = solution(model, {"visit_on": "never"})
    assert_costs(solved, 2 * down)
    assert ask(solved.policy, a=("failed", 0))["action"] == "retire"


def test_a_penalty_too_rare_to_be_simulated_is_still_counted():
    model = equipment(exponential(1), exponential(1e9), objective={"horizon": 1}, failure={"penalty": 1e3})
    assert_costs(solution(model, {}), 1001 * (1 + 1e-9))
    rare = equipment(weibull(1e4, 2), objective={"horizon": 1}, failure={"penalty": 1e12})
    assert solution(rare, {}).cost == pytest.approx(1e4, rel=1e-3)


def test_a_tuned_delay_is_the_optimal_one_where_the_optimum_is_such_a_rule():
    model = equipment(WARNS, workshop={"visits": "when_needed"}, failure={"penalty": 3})
    best = solution(model)
    tuned = solution(model, {"visit_on": "degradation", "delay": "wait", "parameters": {"wait": {"from": 0, "to": 2}}})
    assert tuned.cost == pytest.approx(best.cost, rel=1e-4)
    assert tuned.parameters["wait"] == pytest.approx(ask(best.policy, a=("degraded", 0))["after"], rel=0.02)


def test_a_tuned_delay_on_the_end_of_its_range_is_warned_of():
    model = equipment(WARNS, WARNS, failure={"penalty": 1})
    tuned = solution(model, {"visit_on": "degradation", "delay": {"from": 0, "to": 0.2, "step": 0.1}}, tolerance=0.01)
    assert tuned.parameters == {"delay": 0.2}
    assert "end of its range" in tuned.warnings[0]


def test_the_delay_starts_again_at_each_change_of_mode_and_only_due_work_is_done():
    model = equipment(WARNS, WARNS, weibull(1, 3), weibull(1, 3), blocks=[["b", "c"]], objective={"horizon": 9})
    policy = solution(model, {"visit_on": "degradation", "delay": 0.5}, tolerance=0.1).policy
    assert ask(policy, d=50)["action"] == "run"
    both = ask(policy, a=("degraded", 0.4), b=("degraded", 0.125))
    assert (both["after"], both["work"]) == (0.375, {"a": "repair", "b": "repair"})
    failed = ask(policy, a=("degraded", 0.4), b=("degraded", 0.1), c=("failed", 0))
    assert (failed["after"], failed["work"]) == (0.5, {"a": "repair", "b": "replace", "c": "replace"})
