import copy
import itertools

import pytest

from tests import cases
from wearwise.solver import engine, sweep
from wearwise.solver.errors import InputError

BODY = {"model": cases.model("pipe-wall", {"constants": {"price": 1}})}


def test_points_are_every_crossing_in_order():
    grid = sweep.Sweep.parse({"a": [1, 2, 3], "b": ["x"], "c": [None, [4]]})
    crossed = [dict(zip("abc", values, strict=True)) for values in itertools.product(*grid.vary.values())]
    assert [grid.values(index) for index in range(grid.count)] == crossed


def test_values_go_in_outermost_first_and_leave_the_request_alone():
    before = copy.deepcopy(BODY)
    values = {"repair.cost": 5, "repair": {"cost": 1, "leaves": 0}, "inspection.intervals.4": 9, "options.seed": 2}
    body = sweep.changed(BODY, values)
    assert body["model"] == cases.changed(
        before["model"], {"repair": {"cost": 5, "leaves": 0}, "inspection.intervals.4": 9}
    )
    assert body["options"] == {"seed": 2}
    assert (before, values["repair"]["cost"]) == (BODY, 1)


@pytest.mark.parametrize(
    "path", ["constants.price", "replacement.max_age", "degradation.variation.cv", "model.failure.duration"]
)
def test_a_field_that_was_left_out_can_be_varied(path):
    grid = sweep.Sweep.parse({path: [0.5]})
    grid.check_paths(engine.parse(BODY).as_json())
    node = sweep.changed(BODY, grid.values(0))["model"]
    for step in path.removeprefix("model.").split("."):
        node = node[step]
    assert node == 0.5


def test_a_path_may_lead_into_what_another_puts_there():
    grid = sweep.Sweep.parse({"policy": [{"interval": 1}], "policy.interval": [2, 3]})
    grid.check_paths(engine.parse(BODY).as_json())
    assert sweep.changed(BODY, grid.values(1))["policy"] == {"interval": 3}


@pytest.mark.parametrize("path", ["constants.prize", "repair.cost.more", "inspection.intervals.5", "repair..cost"])
def test_a_path_that_would_vary_nothing_is_refused(path):
    with pytest.raises(InputError) as raised:
        sweep.Sweep.parse({path: [1]}).check_paths(engine.parse(BODY).as_json())
    assert [fault.pointer for fault in raised.value.faults] == [f"/vary/{path}"]


def test_the_best_point_is_one_that_can_be_trusted():
    sound = {"criterion": "cost_rate", "cost": 5, "agrees": True, "meets_availability": True}
    others = [sound | {"cost": 1, "meets_availability": False}, sound | {"cost": 2, "agrees": False}]
    assert sweep.best([sound | {"cost": None}, *others, sound | {"cost": 6}, sound]) == sound
    assert sweep.best(others[:1]) is None
    assert sweep.best([sound, sound | {"criterion": "discounted_cost"}]) is None
