"""What must hold for every wear process, whatever else the model says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cases import changed
from tests.solver.unit.models import PROCESSES, REPAIR, cost, optimum, plain, random_model, random_rule, solve
from wearwise.solver.unit import wear
from wearwise.solver.unit.wear.gamma import Gamma

OBJECTIVES = {"cost_rate": {}, "discounted_cost": {"discount_rate": 0.05}, "total_cost": {"horizon": 21}}
TOLERANCE = 1e-3


def test_every_process_is_in_this_suite():
    assert set(PROCESSES) == set(wear.PROCESSES)


def assert_sound(model, rule):
    best, _ = solve(model)
    ruled, _ = solve(model, rule)
    for result in (best, ruled):
        assert result.converged
        assert result.simulation.agrees, (result.cost, result.simulation)
    assert best.cost <= ruled.cost * (1 + TOLERANCE)
    wider = changed(model, {"inspection.intervals": [*model["inspection"]["intervals"], 6]})
    assert cost(wider) <= best.cost * (1 + TOLERANCE)
    return best


@pytest.mark.parametrize("repair", [None, REPAIR], ids=["replace", "repair"])
@pytest.mark.parametrize("hidden", [True, False], ids=["hidden", "announced"])
@pytest.mark.parametrize("criterion", OBJECTIVES)
@pytest.mark.parametrize("process", PROCESSES)
def test_solver_and_simulator_agree_and_the_optimum_is_optimal(process, criterion, hidden, repair):
    model = plain(
        process,
        objective=OBJECTIVES[criterion],
        failure__hidden=hidden,
        failure__lead_time=0.5,
        inspection__intervals=[2, 3],
        visit={"waits": [1]},
        repair=repair,
    )
    best = assert_sound(model, {"interval": 3, "visit_when": "wear >= 5.2", "replace_when": "wear > 7.4"})
    assert best.criterion == criterion


@settings(max_examples=6)
@given(st.randoms(use_true_random=True))
def test_random_mixtures_are_sound(random):
    model = random_model(random, most_axes=1)
    assert_sound(model, random_rule(random, model))


@pytest.mark.parametrize("per", ["interval", "unit"])
@pytest.mark.parametrize("process", ["gamma", "inverse_gaussian", "wiener"])
def test_variation_with_a_time_exponent(process, per):
    model = plain(process, degradation__variation={"cv": 0.3, "per": per}, degradation__time_exponent=1.2)
    assert_sound(model, {"visit_when": "rul_quantile(0.1) < 2"})


def test_the_audit_notices_a_broken_kernel(monkeypatch):
    honest = Gamma.tails
    monkeypatch.setattr(Gamma, "tails", staticmethod(lambda law, exposure, gain: honest(law, 1.02 * exposure, gain)))
    result, _ = solve(plain())
    assert result.converged
    assert not result.simulation.agrees
    assert result.warnings[0].startswith("The simulation disagrees")


@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize("scaled", ["time", "level", "money"])
@pytest.mark.parametrize(("process", "criterion"), list(zip(PROCESSES, [*OBJECTIVES, "cost_rate"], strict=True)))
def test_a_change_of_units_rescales_the_cost_and_changes_no_decision(process, criterion, scaled, factor):
    def answers(time=1.0, level=1.0, money=1.0):
        speed = level / time
        degradation = {
            "gamma": {"shape": 2 / time, "rate": f"2 / {level} / (1 + 0.1 * repairs)"},
            "inverse_gaussian": {"mean": speed, "shape": 2 * level / time**2},
            "wiener": {"drift": speed, "volatility": 0.8 * level / time**0.5},
            "shocks": {
                "drift": f"{0.3 * speed} + {0.05 / time} * wear",
                "shock_rate": 0.5 / time,
                "damage": {"distribution": "exponential", "mean": level},
            },
        }[process]
        objective = {"discounted_cost": {"discount_rate": 0.05 / time}, "total_cost": {"horizon": 12 * time}}
        model = plain(
            degradation={"process": process, "new_level": 12 * level, **degradation},
            running_cost=f"{0.2 * money / time / level} * max(wear - {2 * level}, 0)",
            failure={"level": 2 * level, "cost": 100 * money, "cost_rate": 20 * money / time, "lead_time": time},
            inspection={"cost": money, "intervals": [time, 2 * time, 4 * time]},
            visit={"waits": [0, time]},
            repair={"cost": f"{6 * money} + {0.3 * money / level} * wear", "leaves": "0.3 * wear", "max_count": 2},
            replacement={"cost": 20 * money, "duration": time},
            objective=objective.get(criterion, {}),
        )
        solution = optimum(model)
        states = [
            {"level": (12 - wear) * level, "repairs": repairs, "time": 3 * time}
            for wear in np.linspace(0.01, 9.9, 60)
            for repairs in range(3)
        ]
        decisions = [(one["action"], round(one["after"] / time, 6)) for one in solution.policy.decide(states, False)]
        return solution.cost / money * (time if criterion == "cost_rate" else 1), decisions

    (usual, decisions), (rescaled, same) = answers(), answers(**{scaled: factor})
    assert rescaled == pytest.approx(usual, rel=1e-6)
    assert same == decisions
    assert len(set(decisions)) > 2
