import pytest

from tests import cases
from tests.bodies import AGE_COST, pointers, sweep
from wearwise.services.jobs.sweep import SweepResult


def test_points_are_crossed_in_order_and_a_bad_one_fails_alone(server):
    vary = {"components.0.life.scale": [1000, 2000], "failure.penalty": [4, -1]}
    result = server.run(sweep(vary, compare={"today": {"visit_on": "failure"}}, options={}))
    SweepResult.model_validate(result)
    points = result["points"]
    assert [list(point["values"].values()) for point in points] == [[1000, 4], [1000, -1], [2000, 4], [2000, -1]]
    assert [point["cost"] for point in points[::2]] == pytest.approx([AGE_COST, AGE_COST / 2], rel=1e-5)
    assert (points[1]["cost"], points[3]["cost"], points[0]["error"]) == (None, None, None)
    assert [point["converged"] for point in points] == [True, False, True, False]
    assert points[1]["error"]["errors"][0]["pointer"] == "/model/failure/penalty"
    assert [baseline["name"] for baseline in points[0]["baselines"]] == ["today"]
    assert result["best"] == points[2]


def test_a_rules_parameter_can_be_varied(server):
    rule = {"interval": 2, "visit_when": "level <= limit", "replace_when": "repairs >= 2", "parameters": {"limit": 8}}
    body = sweep({"policy.parameters.limit": [9, 7.2]}, model=cases.model("pipe-wall"), policy=rule)
    good, late = server.run(body)["points"]
    assert good["cost"] == pytest.approx(84_624, abs=85 + 3 * 27)
    assert (good["parameters"], late["parameters"]) == ({"limit": 9}, {"limit": 7.2})
    assert late["cost"] > good["cost"]


@pytest.mark.parametrize(
    ("vary", "pointer"),
    [
        (None, "/vary"),
        ({}, "/vary"),
        ({"failure.penalty": []}, "/vary/failure.penalty"),
        ({"failure.penalt": [1]}, "/vary/failure.penalt"),
        ({"components.1.life.scale": [1]}, "/vary/components.1.life.scale"),
        ({"policy.delay": [1]}, "/vary/policy.delay"),
        ({"failure.penalty": [-1, -2]}, "/vary/failure.penalty"),
        ({"failure.penalty": list(range(100)), "workshop.cost": list(range(100))}, "/vary"),
    ],
)
def test_a_sweep_that_cannot_work_is_refused(server, vary, pointer):
    assert pointers(server.http.post("/v1/jobs", json=sweep(vary))) == [pointer]
