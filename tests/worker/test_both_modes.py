"""Real gateways and workers, embedded and scaled out."""

import signal

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests import cases
from tests.bodies import quick, slow, sweep
from tests.servers import MODES, until

STATES = [{"asset": f"pipe {level}", "level": level, "repairs": level % 4} for level in range(6, 13)]


def _working(gateway, body):
    job_id = gateway.submit(body)["id"]
    until(lambda: gateway.job(job_id)["progress"]["fraction"] > 0, 300)
    return job_id


def _metrics(gateway):
    families = text_string_to_metric_families(gateway.http.get("/metrics").text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


@pytest.mark.parametrize("mode", MODES)
def test_a_restart_drains_and_keeps_everything(deploy, mode):
    deployment = deploy(mode, drain_seconds=1)
    gateway = deployment.gateway
    response = gateway.http.post(
        "/v1/jobs", json=quick(model=cases.model("pipe-wall")), headers={"X-Request-Id": "ours-1"}
    )
    job = gateway.wait(response.json()["id"])
    assert job["result"]["cost"] == pytest.approx(73_110.5, rel=1e-3)
    policy_id = job["result"]["policy_id"]
    policy, decisions = gateway.http.get(f"/v1/policies/{policy_id}").json(), gateway.decide(policy_id, STATES)
    assert {"inspect", "replace"} <= {decision["action"] for decision in decisions}
    unfinished = _working(gateway, slow())

    deployment.restart()
    assert gateway.job(job["id"]) == job
    assert gateway.http.get(f"/v1/policies/{policy_id}").json() == policy
    assert gateway.decide(policy_id, STATES) == decisions
    until(lambda: gateway.job(unfinished)["attempts"] == 2)
    worker = deployment.processes[-1]
    assert ([event["job_id"] for event in worker.events("attempt handed back")], worker.events("attempt lost")) == (
        [unfinished],
        [],
    )
    queued = gateway.events("job queued")[0]
    assert (queued["request_id"], queued["job_id"], response.headers["X-Request-Id"]) == ("ours-1", job["id"], "ours-1")
    assert all(
        line.startswith("{") for process in deployment.processes for line in process.log.read_text().splitlines()
    )


@pytest.mark.parametrize("mode", MODES)
def test_cancelling_frees_the_worker_and_a_deadly_job_fails_alone(deploy, mode):
    deployment = deploy(mode)
    gateway, worker = deployment.gateway, deployment.processes[-1]
    gateway.run(quick())

    running, behind = _working(gateway, slow()), gateway.submit(quick())["id"]
    metrics = _metrics(gateway)
    assert (metrics["wearwise_queue_depth",], metrics["wearwise_running",]) == (1, 1)
    assert metrics["wearwise_queue_age_seconds",] > 0
    assert gateway.http.post(f"/v1/jobs/{running}/cancel").json()["status"] == "cancelled"
    assert gateway.wait(behind)["status"] == "succeeded"

    deaf = _working(gateway, slow())  # as in a kernel that never looks up
    [solver] = worker.solvers()
    solver.send_signal(signal.SIGSTOP)
    gateway.http.post(f"/v1/jobs/{deaf}/cancel")
    until(lambda: not solver.is_running(), 10)

    deadly, behind = gateway.submit(slow())["id"], gateway.submit(quick())["id"]
    for attempt in (1, 2, 3):
        until(lambda attempt=attempt: gateway.job(deadly)["attempts"] == attempt)
        worker.solvers()[0].kill()
    job = gateway.wait(deadly)
    assert (job["status"], job["attempts"], job["error"]["type"]) == ("failed", 3, "urn:wearwise:worker-lost")
    assert gateway.wait(behind)["status"] == "succeeded"
    metrics = _metrics(gateway)
    assert [metrics["wearwise_jobs_total", "solve", end] for end in ("succeeded", "cancelled", "failed")] == [3, 2, 1]
    assert metrics["wearwise_job_duration_seconds_count", "solve"] == 6
    assert metrics["wearwise_audit_disagreements_total",] == 0


@pytest.mark.parametrize("mode", MODES)
def test_the_points_of_a_sweep_are_worked_on_side_by_side(deploy, mode):
    gateway = deploy(mode, workers=2).gateway
    job_id = gateway.submit(slow(kind="sweep", vary={"failure.penalty": [1, 2, 3]}))["id"]
    until(lambda: _metrics(gateway)["wearwise_running",] == 2)
    gateway.http.post(f"/v1/jobs/{job_id}/cancel")
    points = gateway.run(sweep({"components.0.life.scale": [1, 2, 4, 8]}))["points"]
    assert [point["cost"] for point in points] == pytest.approx([3.46204 / 2**power for power in range(4)], rel=1e-5)
