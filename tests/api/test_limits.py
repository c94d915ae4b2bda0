"""Each limit, just below and far above. The gateway's memory is capped, and so is the time for each answer."""

import contextlib
import json

import psutil
import pytest

from tests import cases
from tests.bodies import HEALTHY, pointers, quick, slow, sweep
from tests.servers import Deployment, until
from wearwise.services.settings import Settings

LIMIT = Settings.model_construct()


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    """With every limit at its default."""
    with contextlib.closing(Deployment(tmp_path_factory.mktemp("capped"))) as deployment:
        gateway = deployment.start().gateway
        gateway.policy_id = gateway.run(quick())["policy_id"]
        gateway.decide(gateway.policy_id, [HEALTHY])
        process = psutil.Process(gateway.process.pid)
        process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 2**30,) * 2)
        gateway.http.timeout = 30
        yield gateway


def _pipe(changes):
    return quick(model=cases.model("pipe-wall", changes))


def _components(count):
    life = {"distribution": "exponential", "mean": 1000}
    parts = [{"name": f"p{number}", "life": life, "replace_cost": 1} for number in range(count)]
    return quick(model={"kind": "equipment", "components": parts, "failure": {"penalty": 1}})


def _formula(length):
    return _pipe({"repair.cost": "1 +" + " " * (length - 7) + "wear"})


def _compared(size):
    rule = {"visit_on": "failure"}
    return quick(compare={f"{number:0100}": rule for number in range(size // 129 - 3)})


SPECS = {
    "max_formula_length": (_formula, 100, "/model/repair/cost"),
    "max_menu_length": (
        lambda count: _pipe({"inspection.intervals": {"from": 0.5, "to": 0.5 * count, "step": 0.5}}),
        10**12,
        "/model/inspection/intervals",
    ),
    "max_components": (_components, 40, "/model/components"),
    "max_sweep_points": (lambda count: sweep({"failure.penalty": [1] * count}), 100, "/vary"),
    "max_spec_bytes": (_compared, 10, ""),
}


@pytest.mark.parametrize("setting", SPECS)
def test_limits_on_a_spec(capped, setting):
    (body_of, far, pointer), limit = SPECS[setting], getattr(LIMIT, setting)
    response = capped.http.post("/v1/validate", json=body_of(limit))
    assert response.status_code == 200, response.text
    for size in (limit + 1 + limit // 1000, limit * far):
        response = capped.http.post("/v1/jobs", json=body_of(size))
        assert (pointers(response), f"WEARWISE_{setting.upper()}" in response.text) == ([pointer], True)


def test_a_sweep_cannot_slip_a_value_past_a_limit(capped):
    body = sweep({"inspection.intervals": [[1], list(range(1, 2000))]}, model=cases.model("pipe-wall"))
    assert pointers(capped.http.post("/v1/jobs", json=body)) == ["/vary/inspection.intervals"]


def test_nesting(capped):
    def nested(depth):
        return '{"kind": "solve", "model": ' + "[" * (depth - 1) + "]" * (depth - 1) + "}"

    assert pointers(capped.http.post("/v1/jobs", content=nested(LIMIT.max_nesting))) == ["/model"]
    for depth in (LIMIT.max_nesting + 1, 10**6):
        assert pointers(capped.http.post("/v1/jobs", content=nested(depth))) == [""]
    assert pointers(capped.http.post(f"/v1/policies/{capped.policy_id}/decisions", content=nested(10**6))) == [""]


def test_yaml_aliases(capped):
    def with_aliases(count):
        ones = "[&one 1" + ", *one" * count + "]"
        return f"kind: sweep\nmodel: {json.dumps(quick()['model'])}\nvary: {{failure.penalty: {ones}}}"

    read_and_counted = capped.http.post("/v1/validate", content=with_aliases(LIMIT.max_yaml_aliases))
    assert f"{LIMIT.max_yaml_aliases + 1:,} points" in read_and_counted.text
    doubling = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}, *a{n}]\n" for n in range(25))
    for text in (with_aliases(LIMIT.max_yaml_aliases + 1), doubling):
        response = capped.http.post("/v1/validate", content=text)
        assert (pointers(response), "Aliases" in response.text) == ([""], True)


def test_states(capped):
    assert len(capped.decide(capped.policy_id, [HEALTHY] * LIMIT.max_states)) == LIMIT.max_states
    path = f"/v1/policies/{capped.policy_id}/decisions"
    for count in (LIMIT.max_states + 1, 20 * LIMIT.max_states):
        assert pointers(capped.http.post(path, content=b'{"states": [' + b"{}," * (count - 1) + b"{}]}")) == ["/states"]
    table = b"components.part.mode,components.part.age\n" + b"healthy,1\n" * (LIMIT.max_states + 1)
    assert pointers(capped.http.post(path, content=table)) == ["/states"]


def test_body_size(capped):
    body = json.dumps(quick()).encode().ljust(LIMIT.max_body_bytes)
    assert capped.http.post("/v1/validate", content=body).status_code == 200
    assert capped.http.post("/v1/validate", content=body + b" ").status_code == 413
    of_no_stated_length = (b" " * 2**20 for _ in range(5 * LIMIT.max_body_bytes // 2**20))
    assert capped.http.post("/v1/validate", content=of_no_stated_length).status_code == 413


def test_queue_depth_and_job_time(deploy):
    gateway = deploy(max_queue_depth=2, max_job_seconds=4).gateway
    until(lambda: gateway.wait(gateway.submit(quick())["id"])["result"], 300)  # loading kernels may itself overrun
    late = gateway.submit(slow())["id"]
    until(lambda: gateway.job(late)["status"] == "running")
    waiting = [gateway.submit(quick())["id"] for _ in range(2)]
    for _ in range(20):
        refused = gateway.http.post("/v1/jobs", json=quick())
        assert (refused.status_code, int(refused.headers["Retry-After"]) > 0) == (429, True)
    stopped = gateway.wait(late)
    assert (stopped["status"], stopped["attempts"], stopped["error"]["type"]) == (
        "failed",
        1,
        "urn:wearwise:time-limit",
    )
    assert gateway.wait(waiting[-1])["status"] == "succeeded"


def test_job_memory(capped, deploy):
    needed = capped.solvers()[0].memory_info().rss // 2**20
    gateway = deploy(max_job_memory_mb=needed // 2).gateway
    for _ in range(2):  # the second shows that the worker has lived on
        job = gateway.wait(gateway.submit(quick())["id"])
        assert (job["status"], job["attempts"], job["error"]["type"]) == ("failed", 1, "urn:wearwise:memory-limit")
    huge = _pipe({}) | {"options": {"wear_nodes": 10**8}}
    assert "memory" in capped.http.post("/v1/jobs", json=huge).json()["detail"]


def test_rate_per_key(deploy):
    deployment = deploy(max_requests_per_second=3, initial_key="k" * 24)
    other = {"Authorization": f"Bearer {deployment.command('keys', 'create').stdout.strip()}"}
    http = deployment.gateway.http
    answers = [http.get("/v1/jobs") for _ in range(200)]
    assert [answer.status_code for answer in answers[:3]] == [200] * 3
    refused = [answer.headers["Retry-After"] for answer in answers if answer.status_code == 429]
    assert (len(refused) > 150, set(refused)) == (True, {"1"})
    assert (http.get("/v1/jobs", headers=other).status_code, http.get("/readyz").status_code) == (200, 200)
    until(lambda: http.get("/v1/jobs").status_code == 200)
