import csv
import io
from importlib.metadata import version

import pytest

from tests import cases
from tests.bodies import pointers
from wearwise.services.policies import Policy

STATES = [{"asset": "=1+1", "level": 11.5, "repairs": 0}, {"asset": 7, "level": 6, "repairs": 3}]
CSV = {"Content-Type": "text/csv"}


@pytest.fixture(scope="module")
def result(server):
    return server.solve(cases.model("pipe-wall"), options={"baselines": False})


@pytest.fixture(scope="module")
def path(result):
    return f"/v1/policies/{result['policy_id']}"


def _rows(response):
    assert response.headers["content-type"].startswith("text/csv"), response.text
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_a_policy_keeps_what_made_it(server, path, result):
    policy = server.http.get(path).json()
    assert set(policy) == set(Policy.model_fields)
    assert (policy["result"], policy["policy"], policy["engine_version"]) == (result, "optimal", version("wearwise"))
    again = server.solve(policy["model"], options=policy["options"])
    assert (again["cost"], again["simulation"]) == (result["cost"], result["simulation"])
    assert server.http.get("/v1/policies?limit=2").json()["items"][1] == policy


def test_the_table_is_the_same_in_json_and_csv(server, path):
    rows = server.http.get(f"{path}/table").json()["rows"]
    for asked in ({"params": {"format": "csv"}}, {"headers": {"Accept": "application/json;q=0.5, text/csv"}}):
        written = _rows(server.http.get(f"{path}/table", **asked))
        assert [(list(row), row["action"]) for row in written] == [(list(row), row["action"]) for row in rows]
    assert {"inspect", "repair", "replace"} <= {row["action"] for row in rows}


def test_decisions_come_in_order_alone_or_together(server, result):
    good, failed = together = server.decide(result["policy_id"], STATES)
    assert (good["asset"], good["action"], good["after"] in (1, 2, 3, 5, 8)) == ("=1+1", "inspect", True)
    assert (failed["asset"], failed["action"], failed["failed"]) == (7, "replace", True)
    assert server.decide(result["policy_id"], STATES * 500) == together * 500
    assert server.decide(result["policy_id"], []) == []
    explained = server.decide(result["policy_id"], STATES[:1], explain=True)[0]
    assert explained["rul"]["p05"] < explained["rul"]["p50"] < explained["rul"]["p95"]
    assert 0 < explained["failure_probability"] < 0.5


def test_csv_is_answered_in_csv_that_holds_no_formula(server, path, result):
    table = "asset;level;repairs;read_at\n=1+1;11,5;0;2001-01-01\nb;6;3;2001-01-01\n"
    rows = _rows(server.http.post(f"{path}/decisions?explain=true", content=table, headers=CSV))
    assert [(row["asset"], row["action"]) for row in rows] == [("'=1+1", "inspect"), ("b", "replace")]
    assert float(rows[0]["rul.mean"]) > 0
    first = server.http.post(f"{path}/decisions?format=json", content=table, headers=CSV).json()["decisions"][0]
    assert (first["after"], first["overdue"]) == (server.decide(result["policy_id"], STATES)[0]["after"], True)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('{"states": [{"level": 9, "repairs": 0}, {"level": 9}]}', ["/states/1/repairs"]),
        ('{"states": [{"level": NaN, "repairs": 0}]}', ["/states/0/level"]),
        ('{"states": [3]}', ["/states/0"]),
        ('{"states": {}, "explian": true}', ["/explian", "/states"]),
        ('{"states": [', [""]),
        ("", [""]),
    ],
)
def test_bad_states_are_pointed_at(server, path, body, expected):
    assert pointers(server.http.post(f"{path}/decisions", content=body)) == expected


def test_an_unknown_policy_is_not_found(server):
    assert server.http.get("/v1/policies/none").status_code == 404
    assert server.http.get("/v1/policies/none/table").status_code == 404
    assert server.http.post("/v1/policies/none/decisions", json={"states": []}).status_code == 404
