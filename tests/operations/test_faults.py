import contextlib
import signal

import psutil
import pytest

from tests.bodies import quick, slow
from tests.faults import fault_run
from tests.servers import MODES, Postgres, until


@pytest.mark.parametrize("mode", MODES)
def test_no_job_is_lost_or_done_twice(mode):
    report = fault_run(mode, jobs=48 if mode == "scaled" else 16, rounds=1)
    assert (report.lost, report.doubled, report.different) == (0, 0, 0)
    assert report.retried > 0


def test_a_killed_embedded_service_leaves_no_process_and_resumes_its_job(deploy):
    gateway = deploy().gateway
    job_id = gateway.submit(slow())["id"]
    until(lambda: gateway.job(job_id)["status"] == "running")
    [solver] = gateway.solvers()
    gateway.process.kill()
    gateway.process.wait()
    gateway.start()
    gateway.ready()
    until(lambda: gateway.job(job_id)["attempts"] == 2, 30, 0.5)
    assert not solver.is_running() or solver.status() == psutil.STATUS_ZOMBIE


def test_without_its_database_a_gateway_says_so_and_then_recovers(deploy):
    with contextlib.closing(Postgres()) as postgres:
        gateway = deploy(database_url=postgres.new_database(), lease_seconds=2).gateway
        job_id = gateway.submit(slow())["id"]
        until(lambda: gateway.job(job_id)["status"] == "running")

        def assert_unavailable():
            until(lambda: gateway.http.get("/readyz", timeout=10).status_code == 503, 10)
            for answer in (gateway.http.get("/v1/jobs", timeout=10), gateway.http.post("/v1/jobs", json=quick())):
                assert (answer.status_code, answer.json()["type"]) == (503, "urn:wearwise:unavailable")
                assert "Retry-After" in answer.headers
            assert gateway.http.get("/healthz").status_code == 200

        postgres.stop()
        assert_unavailable()
        until(lambda: sum(event.get("chore") == "sweeper" for event in gateway.events("database unavailable")) > 3)
        postgres.start()
        until(lambda: gateway.http.get("/readyz").status_code == 200)
        assert gateway.http.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=3"}).json()["attempts"] == 1
        gateway.http.post(f"/v1/jobs/{job_id}/cancel")

        leader = psutil.Process(int((postgres.folder / "data" / "postmaster.pid").read_text().split()[0]))
        leader.suspend()
        frozen = [leader, *leader.children()]
        try:
            for process in frozen:
                process.send_signal(signal.SIGSTOP)
            assert_unavailable()
        finally:
            for process in frozen:
                process.resume()
        until(lambda: gateway.http.get("/readyz").status_code == 200)
        assert gateway.run(quick())["converged"]


def test_a_full_disk_fails_a_write_cleanly(deploy):
    deployment = deploy()
    gateway = deployment.gateway
    kept = gateway.wait(gateway.submit(quick())["id"])
    process = psutil.Process(gateway.process.pid)
    usual = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (0, usual[1]))  # no file of the gateway's can be written, not even its log

    refused = gateway.http.post("/v1/jobs", json=quick())
    assert (refused.status_code, refused.json()["type"]) == (507, "urn:wearwise:storage-full")
    assert gateway.http.get("/v1/jobs").json()["items"] == [kept]
    process.rlimit(psutil.RLIMIT_FSIZE, usual)
    assert gateway.run(quick())["cost"] == kept["result"]["cost"]
    assert len(gateway.http.get("/v1/jobs").json()["items"]) == 2
