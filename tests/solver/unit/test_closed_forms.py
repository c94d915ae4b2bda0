"""Costs and lives that renewal theory gives, by scipy's distributions and quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.solver.unit.models import cost, optimum, plain, solve
from wearwise.solver import engine

# The chance of still working at a time, with some room left to the limit.
SURVIVAL = {
    "gamma": lambda time, room=10: stats.gamma.cdf(room, 2 * time, scale=0.5),
    "inverse_gaussian": lambda time, room=10: stats.invgauss.cdf(room, 1 / (2 * time), scale=2 * time**2),
    "wiener": lambda time, room=10: stats.invgauss.sf(time, 0.64 / room, scale=room**2 / 0.64),
    # Shocks alone, of exponential damage: those that fit in the room are Poisson in number.
    "shocks": lambda time, room=10: stats.skellam.cdf(0, time, room),
}
PURE_SHOCKS = {"process": "shocks", "shock_rate": 1, "damage": {"distribution": "exponential", "mean": 1}}


def model_of(process, **changes):
    return plain(process, **({"degradation": PURE_SHOCKS} if process == "shocks" else {}), **changes)


def integral(function, end):
    return integrate.quad(function, 1e-9, end, limit=200)[0]


@pytest.mark.parametrize("process", SURVIVAL)
def test_running_to_an_announced_failure_costs_one_failure_per_mean_life(process):
    model = model_of(process, failure__hidden=False, failure__duration=2, failure__lead_time=1, inspection__cost=0)
    assert cost(model, {}) == pytest.approx((100 + 20) / (integral(SURVIVAL[process], 80) + 3), rel=1e-3)


@pytest.mark.parametrize("process", SURVIVAL)
def test_running_to_a_hidden_failure_with_a_discount(process):
    survival, rate = SURVIVAL[process], 0.07
    times = 2.0 * np.arange(1, 41)
    alive = np.append(1, survival(times))
    renewal = (-np.diff(alive) * np.exp(-rate * times)).sum()
    working = integral(lambda time: math.exp(-rate * time) * survival(time), 80)
    down = (1 - renewal) / rate - working
    cycle = (alive[:-1] * np.exp(-rate * times)).sum() + 100 * renewal + 20 * down + 0.5 * working
    model = model_of(process, running_cost=0.5, objective={"discount_rate": rate})
    assert cost(model, {}) == pytest.approx(cycle / (1 - renewal), rel=1e-3)


@pytest.mark.parametrize("process", SURVIVAL)
def test_the_age_replacement_baseline_is_the_textbook_one(process):
    survival = SURVIVAL[process]
    best = optimize.minimize_scalar(lambda age: (100 - 80 * survival(age)) / integral(survival, age), bounds=(2, 15))
    result = engine.solve(engine.parse({"model": model_of(process, failure__hidden=False)})).result
    baselines = {baseline.name: baseline for baseline in result.baselines}
    assert baselines["age_replacement"].cost == pytest.approx(best.fun, rel=1e-3)
    assert baselines["age_replacement"].parameters["age"] == pytest.approx(best.x, rel=0.03)
    assert baselines["age_replacement"].saving == pytest.approx(1 - result.cost / best.fun, abs=2e-3)
    # With one interval and no repair, the best of all policies is a threshold.
    assert baselines["wear_thresholds"].cost == pytest.approx(result.cost, rel=1e-3)


@pytest.mark.parametrize("process", SURVIVAL)
def test_an_explanation_gives_the_remaining_life(process):
    policy = optimum(model_of(process), {"interval": 2}).policy
    [decision] = policy.decide([{"level": 7}], True)

    def survival(time):
        return SURVIVAL[process](time, 3)

    assert decision["failure_probability"] == pytest.approx(1 - survival(2), rel=2e-3)
    assert decision["rul"]["mean"] == pytest.approx(integral(survival, 60), rel=1e-3)
    for name, share in (("p05", 0.95), ("p50", 0.5), ("p95", 0.05)):
        assert survival(decision["rul"][name]) == pytest.approx(share, abs=1e-3)


def test_a_unit_that_has_worn_fast_is_expected_to_go_on_so():
    model = plain(degradation__variation={"cv": 0.4, "per": "unit"})
    spread = math.sqrt(math.log(1 + 0.4**2))

    def belief(speed):
        return stats.lognorm.pdf(speed, spread, scale=math.exp(-(spread**2) / 2)) * stats.gamma.pdf(
            6, 8, scale=speed / 2
        )

    risk = integral(lambda speed: belief(speed) * stats.gamma.sf(4, 4, scale=speed / 2), 10) / integral(belief, 10)
    [decision] = optimum(model, {}).policy.decide([{"level": 6, "age": 4}], True)
    assert decision["failure_probability"] == pytest.approx(risk, rel=1e-4)


def test_a_rule_on_the_remaining_life_is_the_threshold_that_it_amounts_to():
    # A Wiener life has the mean room / drift, and the variance room * volatility**2 / drift**3.
    threshold = cost(plain("wiener"), {"visit_when": "wear > 6"})
    assert cost(plain("wiener"), {"visit_when": "rul_mean < 4"}) == pytest.approx(threshold, rel=1e-4)
    assert cost(plain("wiener"), {"visit_when": "rul_sd < 1.6"}) == pytest.approx(threshold, rel=1e-4)


def test_events_availability_and_causes_of_a_fixed_cycle():
    model = plain(
        failure__level=1000,
        running_cost="wear",
        repair={"cost": 5, "duration": 0.5, "leaves": 0, "max_count": 1},
        replacement={"cost": 20, "duration": 1.5},
        visit={"waits": [1]},
    )
    result, _ = solve(model, {"visit_when": True, "replace_when": False})
    assert result.cost == pytest.approx((2 + 5 + 20 + 2 * 4.5) / 8, rel=1e-3)
    assert result.availability == pytest.approx(6 / 8)
    assert result.events.model_dump() == pytest.approx(
        {"inspections": 2 / 8, "repairs": 1 / 8, "replacements": 1 / 8, "failures": 0}
    )
    assert result.breakdown == pytest.approx(
        {"inspection": 2 / 8, "repair": 5 / 8, "replacement": 20 / 8, "failure": 0, "downtime": 0, "running": 9 / 8},
        rel=0.01,
    )


@pytest.mark.parametrize(("horizon", "inspections"), [(0.9, 2), (0.9001, 3), (0.3, 0)])
def test_nothing_at_the_horizon_is_charged(horizon, inspections):
    model = plain(failure__level=1000, inspection__intervals=[0.3], objective={"horizon": horizon})
    result, _ = solve(model)
    assert result.cost == pytest.approx(inspections, abs=1e-9)
    assert result.events.inspections == inspections


@pytest.mark.parametrize(("max_age", "per_life"), [(6, 3 + 20), (5, 2 + 20), (1.5, 20)])
def test_max_age_cuts_an_interval_short_but_not_one_that_ends_on_it(max_age, per_life):
    result, _ = solve(plain(failure__level=1000, replacement__max_age=max_age), {})
    assert (result.cost, result.simulation.cost) == pytest.approx((per_life / max_age,) * 2, rel=1e-4)


@pytest.mark.parametrize(("inspects", "gap"), [(True, 0.3), (False, 0.1)])
def test_a_rule_that_repairs_as_often_as_the_horizon_allows_pays_for_every_repair(inspects, gap):
    model = plain(
        inspection__intervals=[0.3],
        visit={"waits": [0 if inspects else gap], "needs_inspection": inspects},
        repair={"cost": "1 + repairs**2", "leaves": 0},
        objective={"horizon": 2.05},
    )
    exact = sum(inspects + 1 + repairs**2 for repairs in range(int(2.05 / gap)))
    assert cost(model, {"visit_when": True, "replace_when": False}) == pytest.approx(exact, rel=1e-6)
