import csv
import io

import pytest

from tests import cases, fleets
from tests.bodies import HEALTHY, pointers, quick
from wearwise.services.jobs.forecast import ForecastResult

HISTORY = """pipe,date,thickness,event
=A1,2020-01-01,12,installed
=A1,2022-01-01,11.4,
B,2080-01-01,12,installed
B,2090-01-01,8.5,
B,2090-07-01,11,repair
B,2092-01-01,10.5,
C,2020-01-01,12,installed
C,2030-01-01,6.9,
"""
STATES = [
    {"asset": "=A1", "level": 11.4, "repairs": 0, "read_at": "2022-01-01"},
    {"asset": "B", "level": 10.5, "repairs": 1, "read_at": "2092-01-01"},
    {"asset": "C", "level": 6.9, "repairs": 0, "read_at": "2030-01-01"},
]
NEW_PIPE = {"level": 12, "repairs": 0}


@pytest.fixture(scope="module")
def result(server):
    server.http.put("/v1/models/pipes", json=cases.model("pipe-wall", {"objective.discount_rate": 0}))
    server.http.put("/v1/datasets/history", content=HISTORY).raise_for_status()
    return server.run(quick(model="pipes"))


@pytest.fixture(scope="module")
def ask(server, result):
    return lambda **request: server.http.post("/v1/models/pipes/decisions", **request)


def test_readings_give_the_worklist_of_the_states_that_they_tell(server, result, ask):
    expected = server.decide(result["policy_id"], STATES)
    answer = ask(json={"dataset": "history"}).json()
    assert answer["decisions"] == expected
    assert [{field: state[field] for field in STATES[0]} for state in answer["states"]] == STATES
    assert ask(content=HISTORY).json() == answer
    assert int(expected[1]["due_at"][:4]) in (2091 + expected[1]["after"], 2092 + expected[1]["after"])
    assert (expected[1]["overdue"], expected[2]["failed"]) == (False, True)

    text = ask(json={"dataset": "history"}, params={"format": "csv"}).text
    rows = [(row["asset"], row["due_at"], row["repairs"]) for row in csv.DictReader(io.StringIO(text))]
    assert rows[:2] == [("'=A1", expected[0]["due_at"], "0"), ("B", expected[1]["due_at"], "1")]


def test_a_policy_that_did_not_converge_says_that_it_is_not_current(server, result):
    rough = server.run(quick(model="pipes", options={"baselines": False, "wear_nodes": 5}))
    assert (rough["converged"], "current policy" in rough["warnings"][-1]) == (False, True)
    assert server.http.get("/v1/models/pipes").json()["policy_id"] == result["policy_id"]


def test_states_are_not_taken_for_readings(ask):
    twice = "asset,level,date,repairs\nA,11,2020-01-01,0\nA,9,2021-01-01,1\n"
    assert len(ask(content=twice).json()["decisions"]) == 2
    as_readings = ask(content=twice, params={"read_as": "readings"}).json()
    assert (len(as_readings["decisions"]), "never repaired" in as_readings["warnings"][-1]) == (1, True)
    assert "'x'" in ask(content=twice.replace(",1\n", ",x\n")).json()["detail"]
    assert pointers(ask(content="asset,level,date,status\nA,11,2020-01-01,ok\nB,9,2021-01-01,ok\n")) == [
        "/states/0/repairs",
        "/states/1/repairs",
    ]
    assert "read_as" in ask(content="asset,level,age\nA,11,1\nA,9,1\n").json()["detail"]


def test_ages_in_a_file_of_states_are_converted_to_the_unit_of_the_model(server):
    model = cases.model("age-replacement", {"units.time": "hour"})
    path = f"/v1/policies/{server.run(quick(model=model))['policy_id']}/decisions"
    answer = server.http.post(path, content="components.part.mode,components.part.age (days)\nhealthy,10\n").json()
    assert answer["decisions"][0]["after"] == pytest.approx(493.05 - 240, abs=0.1)


def test_what_readings_cannot_answer_is_refused(server, ask):
    assert pointers(ask(json={})) == pointers(ask(json={"dataset": "history", "states": []})) == ["/states"]
    assert pointers(ask(json={"dataset": "none"})) == ["/dataset"]
    for model, words in [
        (cases.model("age-replacement"), "no level"),
        (cases.model("pipe-wall", {"objective.horizon": 20}), "`time`"),
    ]:
        path = f"/v1/policies/{server.run(quick(model=model))['policy_id']}/decisions"
        refused = server.http.post(path, json={"dataset": "history"})
        assert (pointers(refused), words in refused.json()["detail"]) == (["/dataset"], True)


def test_a_worklist_reads_the_rows_and_the_unit_of_time_that_were_fitted(server):
    server.http.put(
        "/v1/datasets/mixed", content=fleets.readings("P") + fleets.readings("Q").removeprefix(fleets.HEADER)
    )
    model = fleets.pipe_model("mixed", where={"asset": "Q*"}, time_unit="year") | {"units": {}}
    result = server.run(quick(model=model))
    answer = server.http.post(f"/v1/policies/{result['policy_id']}/decisions", json={"dataset": "mixed"}).json()
    assert [decision["asset"] for decision in answer["decisions"]] == [f"Q{number:03}" for number in range(30)]
    assert (answer["states"][0]["age"], "due_at" in answer["decisions"][0]) == (pytest.approx(8, abs=0.01), True)


def test_a_long_forecast_comes_to_the_cost_rate(server, result):
    part = server.run(quick())
    for solved, state, period in [(result, NEW_PIPE, 20), (part, HEALTHY, 2_000)]:
        body = {"kind": "forecast", "policy_id": solved["policy_id"], "states": [state] * 2, "period": period}
        found = server.run(body | {"periods": 30})
        settled = found["periods"][10:]  # by then the fleet has forgotten that it was young
        rates = {
            name: sum(each[name]["mean"] for each in settled) / (2 * 20 * period) for name in ("cost", "replacements")
        }
        assert rates == pytest.approx(
            {"cost": solved["cost"], "replacements": solved["events"]["replacements"]}, rel=0.01
        )
        assert set(found) == set(ForecastResult.model_fields)


def test_a_forecast_takes_a_model_and_a_data_set(server, result):
    body = {"kind": "forecast", "model": "pipes", "dataset": "history", "period": 1, "periods": 3}
    found = server.run(body)
    assert (found["policy_id"], found["assets"], found["dataset_version"]) == (result["policy_id"], 3, 1)
    assert (found["total"]["starts_at"][:10], found["periods"][0]["replacements"]["p05"]) == ("2092-01-01", 1)
    for change, pointer in [
        ({"model": "none"}, "/model"),
        ({"model": None, "policy_id": "none"}, "/policy_id"),
        ({"model": None}, "/policy_id"),
        ({"periods": 0}, "/periods"),
        ({"dataset": None, "states": [{"level": 9}]}, "/states/0/repairs"),
    ]:
        assert pointers(server.http.post("/v1/jobs", json=body | change)) == [pointer]
