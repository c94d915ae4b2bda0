"""What a stored policy answers and shows."""

import numpy as np
import pytest

from tests import cases
from tests.solver.unit.models import REPAIR, optimum, plain, solve
from wearwise.solver.errors import InputError


@pytest.fixture(scope="module")
def pipe():
    return solve(cases.model("pipe-wall"))[1]


def answer(policy, **state):
    [decision] = policy.decide([state], False)
    return decision["action"], decision["after"]


def test_decisions_come_in_order_with_their_assets(pipe):
    levels = {"new": 12, "thick": 12.4, "worn": 8.5, "holed": 7}
    assert pipe.decide(
        [{"asset": asset, "level": level, "repairs": 0, "age": 3} for asset, level in levels.items()], False
    ) == [
        {"asset": "new", "action": "inspect", "after": 8},
        {"asset": "thick", "action": "inspect", "after": 8},
        {"asset": "worn", "action": "repair", "after": 0.5},
        {"asset": "holed", "action": "replace", "after": 0, "failed": True},
    ]
    assert pipe.decide([], True) == []


@pytest.mark.parametrize("level", [8.5, 7.001])
def test_past_max_count_a_worn_unit_is_replaced(pipe, level):
    assert answer(pipe, level=level, repairs=3) == answer(pipe, level=level, repairs=70) == ("replace", 0.5)


@pytest.mark.parametrize(
    ("state", "field", "remedy"),
    [
        ({"level": 9}, "repairs", "needs 'repairs'"),
        ({"repairs": 1}, "level", "needs 'level'"),
        ({"level": 9, "repairs": 1, "levle": 3}, "levle", "Did you mean 'level'"),
        ({"level": 9, "repairs": 1.5}, "repairs", "integer"),
        ({"level": 9, "repairs": -1}, "repairs", "greater than or equal to 0"),
        ({"level": float("nan"), "repairs": 0}, "level", "finite"),
        ({"level": True, "repairs": 0}, "level", "a number"),
        ({"level": 9, "repairs": 0, "moment": "arrival"}, "moment", "choose_on_arrival"),
    ],
)
def test_a_bad_state_is_refused_by_its_place(pipe, state, field, remedy):
    with pytest.raises(InputError) as refusal:
        pipe.decide([{"level": 9, "repairs": 0}, state], False)
    [fault] = refusal.value.faults
    assert fault.pointer == f"/1/{field}"
    assert remedy in fault.detail


def test_max_age_is_kept_to_the_very_age():
    policy = optimum(plain(replacement__max_age=7)).policy
    assert answer(policy, level=0, age=4.9) == ("inspect", 2)
    assert answer(policy, level=0, age=5.5) == ("replace", 1.5)
    assert answer(policy, level=0, age=7) == answer(policy, level=0, age=90) == ("replace", 0)


def test_the_crew_chooses_on_arrival():
    policy = optimum(cases.model("worsening-repairs")).policy
    assert answer(policy, level=13, residual=0)[0] == "visit"
    assert answer(policy, level=13, residual=0, moment="arrival") == ("repair", 0)
    assert answer(policy, level=13, residual=9, moment="arrival") == ("replace", 0)


def test_a_rule_does_not_order_a_visit_at_once_after_maintenance():
    model = plain(repair=REPAIR, visit={"waits": [0, 3], "needs_inspection": False})
    policy = optimum(model, {"visit_when": True, "wait": "9 * repairs", "replace_when": False}).policy
    assert answer(policy, level=0, repairs=0, moment="maintenance") == ("inspect", 2)
    assert answer(policy, level=0, repairs=0) == ("repair", 0)
    assert answer(policy, level=0, repairs=1, moment="maintenance") == ("repair", 3)


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("pipe-wall", "optimal"),
        ("missions", "optimal"),
        ("worsening-repairs", "optimal"),
        (
            "pipe-wall",
            {"interval": "where(level < 10.3, 1, 5)", "visit_when": "level <= 9", "replace_when": "repairs > 1"},
        ),
    ],
)
def test_the_table_says_what_decisions_say(name, rule):
    policy = optimum(cases.model(name), rule).policy
    rows = policy.table()
    for share in (0.01, 0.99):
        states = [
            {key: row[key] for key in row.keys() - {"level_from", "level_to", "action", "after"}}
            | {"level": row["level_from"] + share * (row["level_to"] - row["level_from"])}
            for row in rows
        ]
        decisions = policy.decide(states, False)
        assert [(one["action"], pytest.approx(one["after"])) for one in decisions] == [
            (row["action"], row["after"]) for row in rows
        ]
    if rule != "optimal":
        assert {row["level_to"] for row in rows} == {10.3, 9, 7}


def test_the_summary_names_the_level_at_which_decisions_change(pipe):
    assert "Repair once the level is below 8.88 mm" in pipe.summary()
    assert "after 3 repairs" in pipe.summary()
    assert (answer(pipe, level=8.89, repairs=0)[0], answer(pipe, level=8.87, repairs=0)[0]) == ("inspect", "repair")


def test_a_rule_reads_as_it_was_written():
    rule = {"interval": 2, "visit_when": "level <= mark", "replace_when": "repairs >= 2", "parameters": {"mark": 9}}
    assert (
        optimum(cases.model("pipe-wall"), rule)
        .policy.summary()
        .startswith("Inspect every 2 years. Repair once the level is below 9 mm. Replace instead after 2 repairs.")
    )


def test_a_map_shows_the_decisions(pipe):
    [picture] = pipe.maps()
    for level, repairs in ((11, 0), (8, 1), (8, 3)):
        cell = picture.cells[np.searchsorted(picture.y_edges, level) - 1, repairs]
        assert picture.legend[cell][0] == answer(pipe, level=level, repairs=repairs)[0]


def test_a_projection_from_new_over_the_horizon_comes_to_the_cost():
    result, policy = solve(plain(repair=REPAIR, running_cost=1, objective={"horizon": 30}))
    new = {"level": 0, "repairs": 0, "time": 0, "moment": "maintenance"}
    futures = policy.project([new, new], 7.0, 6, 20_000, np.random.default_rng(1))
    assert futures[:, 5].sum() == 0
    lives = futures.sum(axis=1) / 2
    error = lives.std(axis=0) * np.sqrt(1 / len(lives) + 2 / result.simulation.paths)
    assert (np.abs(lives.mean(axis=0) - [*result.events.model_dump().values(), result.cost]) <= 4 * error).all()
