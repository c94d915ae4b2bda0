"""Decisions, forecasts, tables and pictures."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests import cases
from tests.solver.equipment.samples import equipment, exponential, lognormal, weibull
from tests.solver.equipment.solving import ask, solution, state
from wearwise.solver import engine, storage
from wearwise.solver.equipment.states import EquipmentDecision
from wearwise.solver.errors import InputError

WARNS = {"life": weibull(1.5, 2.5), "degraded": lognormal(0.3, 0.4), "repair_cost": 0.3}
PAIR = equipment(weibull(1, 3), WARNS, exponential(8), workshop={"cost": 1, "duration": 0.02}, failure={"penalty": 6})


@pytest.fixture(scope="module")
def four():
    return solution(cases.model("four-components"), tolerance=0.01)


@pytest.fixture(scope="module")
def pair():
    return solution(PAIR)


@pytest.fixture(scope="module", params=["horizon", "endless", "ages", "rule", "timeless"])
def policy(request, four, pair):
    return {
        "horizon": lambda: four,
        "endless": lambda: pair,
        "ages": lambda: solution(equipment(WARNS, failure={"penalty": 4})),
        "rule": lambda: solution(
            cases.model("four-components"), {"visit_on": "degradation", "delay": 9}, tolerance=0.1
        ),
        "timeless": lambda: solution(equipment(exponential(1), exponential(2))),
    }[request.param]().policy


def test_decisions_in_plain_cases(four):
    policy = four.policy
    assert ask(policy, cooler=9000) == {"asset": None, "action": "run", "after": None}
    assert ask(policy, 3000, drive=("degraded", 5), bearing=2000)["work"] == {"bearing": "repair", "drive": "repair"}
    failed = ask(policy, 3000, cooler=("failed", 0), board=("failed", 0))
    assert (failed["after"], failed["failed"]) == (0, True)
    assert failed["work"] == dict.fromkeys(("board", "cooler", "bearing"), "replace")
    assert ask(policy, 9900, cooler=("failed", 0))["action"] == "retire"
    assert ask(policy, 9990, drive=("degraded", 0))["action"] == "run"


def test_a_planned_visit_keeps_its_date_as_the_equipment_ages(pair):
    first = ask(pair.policy, a=0.1, b=0.3)
    later = ask(pair.policy, a=0.1 + first["after"] / 2, b=0.3 + first["after"] / 2)
    assert later["after"] == pytest.approx(first["after"] / 2, rel=0.01)
    assert later["work"] == first["work"]
    assert ask(pair.policy, a=1e200)["after"] == 0


def test_bad_states_are_all_refused_at_their_fields(four):
    good = state(four.policy)
    states = [
        good,
        state(four.policy, board=("degraded", 1), cooler=("healthy", None), drive=("healthy", 1), pump=1),
        state(four.policy, bearing=("worn", 1)),
        {"components": {"board": {"mode": "healthy"}}},
        good | {"time": 10001},
    ]
    with pytest.raises(InputError) as caught:
        four.policy.decide(states, False)
    found = {fault.pointer: fault.detail for fault in caught.value.faults}
    assert "impossible" in found["/1/components/board/mode"]
    assert set(found) == {
        *("/1/components/board/mode", "/1/components/cooler/age", "/1/components/pump", "/2/components/bearing/mode"),
        *("/3/time", "/3/components/cooler", "/3/components/bearing", "/3/components/drive", "/4/time"),
    }


def test_explanations_match_quadrature(pair):
    first, healthy, degraded = stats.weibull_min(3), stats.weibull_min(2.5, scale=1.5), stats.lognorm(0.4, scale=0.3)

    def survival(t):
        ends = np.linspace(0, t, 2001)
        warned = integrate.simpson(healthy.pdf(0.4 + ends) * degraded.sf(t - ends), x=ends)
        return first.sf(0.2 + t) / first.sf(0.2) * (healthy.sf(0.4 + t) + warned) / healthy.sf(0.4) * math.exp(-t / 8)

    decision = ask(pair.policy, explain=True, a=0.2, b=0.4)
    assert decision["failure_probability"] == pytest.approx(1 - survival(decision["after"]), rel=1e-3)
    rul = decision["rul"]
    assert [survival(rul[name]) for name in ("p05", "p50", "p95")] == pytest.approx([0.95, 0.5, 0.05], abs=1e-4)
    assert rul["mean"] == pytest.approx(integrate.quad(survival, 0, 3, epsrel=1e-6)[0], rel=1e-4)


def test_a_forecast_from_new_to_the_horizon_costs_what_the_policy_does(four):
    futures = four.policy.project([state(four.policy)] * 50, 3000, 5, 200, np.random.default_rng(0))
    assert futures.shape == (200, 5, 5)
    assert futures[:, :, -1].sum(axis=1).mean() == pytest.approx(50 * 6814, rel=0.01)
    assert not futures[:, 4].any()


def test_a_forecast_settles_at_the_cost_rate(pair):
    futures = pair.policy.project([state(pair.policy, a=("failed", 0))], 50, 4, 500, np.random.default_rng(0))
    assert futures[:, 1:, -1].mean() / 50 == pytest.approx(pair.cost, rel=0.01)


@pytest.mark.parametrize(
    ("life", "law"), [(weibull(1, 3), stats.weibull_min(3)), (lognormal(1, 0.2), stats.lognorm(0.2))]
)
def test_a_forecast_starts_from_the_ages_given(life, law):
    policy = solution(equipment(life), {}).policy
    futures = policy.project([state(policy, a=1.2)], 0.1, 1, 40_000, np.random.default_rng(0))
    assert futures[:, 0, 3].mean() == pytest.approx(1 - law.sf(1.3) / law.sf(1.2), abs=0.01)


def test_a_stored_policy_decides_the_same_in_plain_json(policy):
    probes = policy.probes()
    decisions = policy.decide(probes, True)
    assert engine.load(storage.pack(policy)).decide(probes, True) == json.loads(json.dumps(decisions, allow_nan=False))
    for probe, decision in zip(probes, decisions, strict=True):
        EquipmentDecision.model_validate(decision)
        if decision["action"] == "visit":
            due = {name for name, part in probe["components"].items() if part["mode"] != "healthy"}
            assert decision["work"]
            assert due <= set(decision["work"])


def test_the_table_says_what_decisions_say(policy):
    rows = policy.table()
    assert len({tuple(row) for row in rows}) == 1
    for row in rows:
        age = row["age_from"] * 1.001 if row["age_to"] is None else (row["age_from"] + row["age_to"]) / 2
        decision = ask(policy, row["time"] or 0, **{row["component"]: (row["mode"], age)})
        assert row["action"] == ("run" if decision["after"] else decision["action"])
        if row["action"] == "visit":
            assert row["work"] == decision["work"].get(row["component"])


def test_pictures_are_well_formed(policy):
    maps = policy.maps()
    assert 1 <= len(maps) <= 6
    for picture in maps:
        assert picture.cells.shape == (len(picture.y_edges) - 1, len(picture.x_edges) - 1)
        assert set(np.unique(picture.cells)) == set(range(len(picture.legend)))
    traces = policy.lives(np.random.default_rng(0)).traces
    assert any(trace.marks for trace in traces)
    for trace in traces:
        times, ages = np.diff(trace.times), np.diff(trace.values)
        assert (times >= 0).all()
        assert (ages <= times + 1e-6).all()
    assert all(sentence.endswith(".") for sentence in [policy.summary(), *policy.assumptions()])
