import json
import secrets
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests import cases
from tests.bodies import AGE_COST, pointers, quick, slow
from tests.servers import until
from wearwise.services.jobs.schemas import Job

WAIT = {"Prefer": "wait=60"}


@pytest.fixture(scope="module", autouse=True)
def compiled(server):
    server.run(quick())


def test_a_job_is_accepted_and_then_has_its_result(server):
    response = server.http.post("/v1/jobs", json=quick(labels={"site": "Köln"}))
    assert (response.status_code, response.json()["status"], response.json()["result"]) == (202, "queued", None)
    job = server.http.get(response.headers["Location"], headers=WAIT).json()
    assert (job["status"], job["attempts"], job["labels"], job["error"]) == ("succeeded", 1, {"site": "Köln"}, None)
    assert job["progress"]["fraction"] == 1
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["result"]["cost"] == pytest.approx(AGE_COST, rel=1e-5)
    assert set(job) == set(Job.model_fields)


@pytest.mark.parametrize("prefer", ["wait=60", "respond-async, WAIT = 100000000000000000000", 'wait="30"'])
def test_a_post_can_wait_for_the_end(server, prefer):
    response = server.http.post("/v1/jobs", json=quick(), headers={"Prefer": prefer})
    assert (response.status_code, response.json()["status"]) == (200, "succeeded")


def test_a_body_may_be_yaml(server):
    text = "kind: solve\nmodel:\n  kind: equipment\n  failure: {penalty: 4}\n  components:\n"
    text += "  - {name: part, life: {distribution: weibull, scale: 1e3, shape: 2.5}, replace_cost: 1}"
    job = server.http.post("/v1/jobs", content=text, headers=WAIT).json()
    assert job["result"]["cost"] == pytest.approx(AGE_COST, rel=1e-5)


def test_the_life_of_a_job_that_is_cancelled(server):
    response = server.http.post("/v1/jobs", json=slow(), headers={"Prefer": "wait=1"})
    path, behind = response.headers["Location"], server.submit(quick())["id"]
    assert response.status_code == 202
    assert server.http.get(path, headers={"Prefer": "wait=0.1"}).status_code == 200
    assert server.http.delete(path).status_code == 409
    never_started = server.http.post(f"/v1/jobs/{behind}/cancel").json()
    assert (never_started["status"], never_started["started_at"], never_started["attempts"]) == ("cancelled", None, 0)

    until(lambda: server.http.get(path).json()["progress"]["fraction"] > 0, 300)
    for _ in range(2):
        job = server.http.post(f"{path}/cancel").json()
        assert (job["status"], job["result"], job["error"]) == ("cancelled", None, None)
    assert server.http.delete(path).status_code == 204
    assert [server.http.request(method, path).status_code for method in ("GET", "DELETE")] == [404, 404]


def test_a_job_that_has_succeeded_cannot_be_cancelled_and_its_policy_outlives_it(server):
    job = server.wait(server.submit(quick())["id"])
    assert server.http.post(f"/v1/jobs/{job['id']}/cancel").status_code == 409
    assert server.http.delete(f"/v1/jobs/{job['id']}").status_code == 204
    assert server.http.get(f"/v1/policies/{job['result']['policy_id']}").json()["result"] == job["result"]


def test_one_key_makes_one_job_however_many_send_it_at_once(server):
    key = {"Idempotency-Key": secrets.token_hex()}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: server.http.post("/v1/jobs", json=quick(), headers=key), range(8)))
    assert len({answer.json()["id"] for answer in answers}) == 1
    reordered = server.http.post("/v1/jobs", json=dict(reversed(quick().items())), headers=key | WAIT)
    assert (reordered.status_code, reordered.json()["id"]) == (200, answers[0].json()["id"])
    other = server.http.post("/v1/jobs", json=quick(labels={"a": "b"}), headers=key)
    assert pointers(other) == ["/header/Idempotency-Key"]


def test_events_follow_a_job_to_its_end(server):
    job_id, events = server.submit(slow())["id"], []
    with server.http.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        for line in stream.iter_lines():
            if line.startswith("event: "):
                name = line.removeprefix("event: ")
            elif line.startswith("data: "):
                events.append((name, json.loads(line.removeprefix("data: "))))
                if events[-1][1]["progress"]["fraction"] > 0:
                    server.http.post(f"/v1/jobs/{job_id}/cancel")
    assert [name for name, _ in events] == ["progress"] * (len(events) - 1) + ["cancelled"]
    fractions = [job["progress"]["fraction"] for _, job in events]
    assert fractions == sorted(fractions)
    assert events[-1][1] == server.job(job_id)
    assert server.http.get("/v1/jobs/nothing/events").status_code == 404


def test_lists_filter_and_page(server):
    batch = secrets.token_hex(4)
    ids = [server.submit(quick(labels={"batch": batch, f"odd-{batch}": f"a:{n % 2}"}))["id"] for n in range(5)]
    server.wait(ids[-1])

    def listed(**filters):
        found, page = [], {"next": ""}
        while page["next"] is not None:
            page = server.http.get("/v1/jobs", params={"limit": 2, "cursor": page["next"], **filters}).json()
            found += [job["id"] for job in page["items"]]
        return found[::-1]

    assert listed(label=f"batch={batch}") == listed(label=f"batch:{batch}") == listed(label=f"odd-{batch}") == ids
    assert listed(label=[f"batch={batch}", f"odd-{batch}=a:1"], status="succeeded", kind="solve") == ids[1::2]
    for nothing in ({"status": "failed"}, {"kind": "sweep"}, {"model": "age-replacement"}):
        assert listed(label=f"batch={batch}", **nothing) == []


@pytest.mark.parametrize(
    ("query", "pointer"),
    [
        ("staus=failed", "/query/staus"),
        ("status=done", "/query/status"),
        ("limit=0", "/query/limit"),
        ("cursor=abc", "/query/cursor"),
        ("cursor=OTk5OTk5OTk5OTk5OTk5OTk5OTk5", "/query/cursor"),
        ("model=%00", "/query"),
    ],
)
def test_a_bad_filter_is_refused(server, query, pointer):
    assert pointers(server.http.get(f"/v1/jobs?{query}")) == [pointer]


def test_validation_fills_in_defaults_and_queues_nothing(server):
    label = secrets.token_hex(4)
    filled = server.http.post("/v1/validate", json=quick(labels={label: ""})).json()
    assert (filled["policy"], filled["options"]["tolerance"], filled["model"]["workshop"]["cost"]) == (
        "optimal",
        1e-3,
        0,
    )
    assert server.http.get("/v1/jobs", params={"label": label}).json()["items"] == []
    assert filled.pop("warnings") == []
    assert server.run(filled)["cost"] == server.run(quick())["cost"]


@pytest.mark.parametrize("path", ["/v1/jobs", "/v1/validate"])
def test_every_fault_is_told_at_once(server, path):
    model = cases.model("age-replacement", {"failure.penalty": -1, "failure.cost_rat": 1})
    response = server.http.post(path, json=quick(model=model, option={}, labels={"a": 1}, options={"seed": -1}))
    expected = ["/labels/a", "/model/failure/cost_rat", "/model/failure/penalty", "/option", "/options/seed"]
    assert pointers(response) == expected
    assert "Did you mean 'options'?" in response.text


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        (b"", ""),
        (b"[1]", ""),
        (b'{"kind": "solve"', ""),
        (b"\xff\x00\xfe", ""),
        (b'{"kind": []}', "/kind"),
        (b'{"kind": "solv"}', "/kind"),
        (b'{"kind": "solve"}', "/model"),
        (b'{"kind": "solve", "model": "no such model"}', "/model"),
    ],
)
def test_a_body_that_is_no_job_is_refused(server, body, pointer):
    assert pointers(server.http.post("/v1/jobs", content=body)) == [pointer]


def test_unknown_routes_and_methods_get_problems(server):
    for method, path, status in [("GET", "/v2", 404), ("GET", "/v1/jobs/%00", 404), ("PUT", "/v1/jobs", 405)]:
        response = server.http.request(method, path)
        assert (response.status_code, response.json()["status"]) == (status, status)
        assert response.headers["content-type"] == "application/problem+json"
    assert response.headers["Allow"] == "GET, POST"
