"""The queue's promises, on both databases, with the test in the place of the workers."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import func, select, update

from tests.bodies import quick, sweep
from wearwise.services import policies
from wearwise.services.database.columns import now
from wearwise.services.jobs import ending, queue, records, submit, tallies
from wearwise.services.jobs.kind import Outcome
from wearwise.services.jobs.sweeper import Sweeper
from wearwise.services.jobs.tables import job_labels, jobs, tasks
from wearwise.services.paging import Paging
from wearwise.services.problems import Unavailable
from wearwise.services.service import Service
from wearwise.services.settings import Settings
from wearwise.solver.sweep import Point


def _outcome(name):
    task = {"model": {}, "policy": "optimal", "options": {}}
    return Outcome({"policy_id": name}, policy=policies.NewPolicy(name, task, b"packed"), disagreements=1)


def _begun(service, **how):
    claim = queue.claim(service, **how)
    queue.begin(service, claim)
    return claim


def _let_leases_run_out(service):
    with service.database.write() as connection:
        connection.execute(update(tasks).values(lease_ends=time.time() - 100))


def _policies(service):
    return [policy["id"] for policy in policies.listed(service, Paging())["items"]]


def test_each_task_is_claimed_once(service):
    submit.submit(service, sweep({"failure.penalty": list(range(60))}))
    with ThreadPoolExecutor(6) as pool:
        claims = list(pool.map(lambda _: queue.claim(service), range(70)))
    assert sorted(claim.part for claim in claims if claim) == list(range(60))


def test_a_worker_that_has_lost_its_lease_can_change_nothing(service):
    job_id = submit.submit(service, quick())["id"]
    stale = _begun(service)
    Sweeper()(service)
    assert (queue.holds(service, stale), queue.claim(service)) == (True, None)
    _let_leases_run_out(service)
    Sweeper()(service)
    fresh = _begun(service)

    assert not queue.renew(service, stale, (0.9, "stale"))
    queue.finish(service, stale, _outcome("stale"))
    queue.give_up(service, stale, lost=True)
    job = records.get(service, job_id)
    assert (job["status"], job["attempts"], job["progress"]["fraction"]) == ("running", 2, 0)
    for name in ("fresh", "again"):
        queue.finish(service, fresh, _outcome(name))
    assert (records.get(service, job_id)["result"], _policies(service)) == ({"policy_id": "fresh"}, ["fresh"])
    assert [(row.jobs, row.disagreements) for row in tallies.totals(service)] == [(1, 1)]


def test_a_lease_renewed_at_the_last_moment_is_kept(service):
    submit.submit(service, quick())
    claim = _begun(service)
    _let_leases_run_out(service)
    assert queue.expired(service) == [claim]
    assert queue.renew(service, claim, None)
    queue.give_up(service, claim, lost=True, only_if_expired=True)
    assert queue.holds(service, claim)


def test_a_worker_that_freezes_in_a_transaction_loses_its_locks_and_is_told_to_retry(postgres):
    service = Service.open(Settings(database_url=postgres.new_database(), lease_seconds=1))
    job_id = submit.submit(service, quick())["id"]

    def freeze_until_another_has_the_row():
        with service.database.write() as frozen:
            ending.locked(frozen, job_id)
            assert records.cancel(service, job_id)["status"] == "cancelled"
            ending.locked(frozen, job_id)

    with pytest.raises(Unavailable):
        freeze_until_another_has_the_row()
    assert records.get(service, job_id)["status"] == "cancelled"
    service.database.close()


def test_only_lost_attempts_count_towards_failure(service):
    job_id, statuses = submit.submit(service, quick())["id"], []
    for lost in (False, False, True, False, True, True):
        queue.give_up(service, _begun(service), lost=lost)
        statuses.append(records.get(service, job_id)["status"])
    assert statuses == ["queued"] * 5 + ["failed"]


def test_cancelling_and_finishing_at_once_end_a_job_once(service):
    for number in range(15):
        job_id, claim = submit.submit(service, quick())["id"], _begun(service)
        with ThreadPoolExecutor(3) as pool:
            renewing = pool.submit(queue.renew, service, claim, (0.5, "working"))
            finishing = pool.submit(queue.finish, service, claim, _outcome(str(number)))
            cancelled = pool.submit(records.cancel, service, job_id).exception() is None
        assert (renewing.exception(), finishing.exception()) == (None, None)
        assert records.get(service, job_id)["status"] == ("cancelled" if cancelled else "succeeded")
        assert (str(number) in _policies(service)) != cancelled
    assert sum(row.jobs for row in tallies.totals(service)) == 15


def test_an_ending_that_fails_leaves_no_trace(service, monkeypatch):
    job_id, claim = submit.submit(service, quick())["id"], _begun(service)
    monkeypatch.setattr(ending, "HOOKS", [lambda *_: 1 / 0])
    with pytest.raises(ZeroDivisionError):
        queue.finish(service, claim, _outcome("half"))
    assert (records.get(service, job_id)["status"], _policies(service)) == ("running", [])
    assert queue.holds(service, claim)


def test_parts_that_end_at_once_are_gathered_once_and_a_lost_one_fails_alone(service):
    job_id = submit.submit(service, sweep({"failure.penalty": list(range(12))}))["id"]
    for _ in range(3):
        queue.give_up(service, _begun(service), lost=True)
    claims = [_begun(service) for _ in range(11)]
    outcomes = [Outcome(Point(values={}, cost=claim.part).model_dump()) for claim in claims]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(queue.finish, [service] * 11, claims, outcomes))
    points = records.get(service, job_id)["result"]["points"]
    assert [point["cost"] for point in points] == [None, *range(1, 12)]
    assert points[0]["error"]["type"] == "urn:wearwise:worker-lost"
    assert tallies.queue_now(service) == (0, 0, 0)


def test_a_solve_need_not_wait_for_a_whole_sweep(service):
    swept, solved = (submit.submit(service, body)["id"] for body in (sweep({"failure.penalty": [1, 2]}), quick()))
    assert queue.claim(service, whole_first=False).job_id == swept
    assert queue.claim(service, whole_first=True).job_id == solved


def test_one_key_makes_one_job(service):
    with ThreadPoolExecutor(6) as pool:
        assert len(set(pool.map(lambda _: submit.submit(service, quick(), "key")["id"], range(6)))) == 1
    assert tallies.queue_now(service)[0] == 1


def test_retention_removes_only_old_ended_jobs_and_no_policy(service):
    old, recent, waiting = (submit.submit(service, quick(labels={"a": "b"}))["id"] for _ in range(3))
    for name in ("old", "recent"):
        queue.finish(service, _begun(service), _outcome(name))
    with service.database.write() as connection:
        connection.execute(update(jobs).values(created_at=now() - timedelta(days=200)))
        for job_id, days in ((old, 91), (recent, 89)):
            connection.execute(update(jobs).where(jobs.c.id == job_id).values(finished_at=now() - timedelta(days=days)))
    records.remove_old(service)
    assert [job["id"] for job in records.listed(service, Paging(), labels=[("a", "b")])["items"]] == [waiting, recent]
    assert _policies(service) == ["recent", "old"]
    with service.database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(job_labels)) == 2
