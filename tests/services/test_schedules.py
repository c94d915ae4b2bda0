from datetime import UTC, datetime, timedelta

import pytest

from tests import cases
from tests.bodies import quick
from tests.servers import until
from wearwise.services import models, schedules
from wearwise.services.jobs import records
from wearwise.services.paging import Paging
from wearwise.services.problems import NotFound
from wearwise.solver.errors import InputError


def _jobs(service, name):
    return records.listed(service, Paging(1000), labels=[("schedule", name)])["items"][::-1]


def _at(text):
    return datetime.fromisoformat(f"{text}Z")


def test_each_tick_fires_once_whatever_the_clocks_do(service):
    body = {"cron": "30 2 * * *", "timezone": "Europe/Oslo", "job": quick(labels={"site": "A"})}
    first, created = schedules.put(service, "nightly", body)
    assert (created, first["last_run_at"]) == (True, None)
    schedules.fire_due(service, datetime.fromisoformat(first["next_run_at"]) - timedelta(seconds=1))
    assert _jobs(service, "nightly") == []

    for day in ("2097-03-30", "2097-10-26"):  # the first look at each comes after long downtime
        for step in range(6 * 50):
            schedules.fire_due(service, _at(f"{day}T00:00") + timedelta(minutes=10 * step))
    schedules.fire_due(service, _at("2097-10-26T00:30"))  # a clock that was set back
    jobs = _jobs(service, "nightly")
    assert [job["labels"]["scheduled_for"][5:16] for job in jobs] == [
        first["next_run_at"][5:16],
        *("03-30T01:30", "03-31T01:00", "04-01T00:30"),
        "04-02T00:30",
        *("10-26T00:30", "10-27T00:30", "10-28T01:30"),
    ]
    again, created = schedules.put(service, "nightly", body)
    assert (created, again["last_job_id"], jobs[-1]["labels"]["site"]) == (False, jobs[-1]["id"], "A")
    assert again["next_run_at"].startswith("2097-10-29T01:30")
    schedules.remove(service, "nightly")
    with pytest.raises(NotFound):
        schedules.get(service, "nightly")


def test_a_job_that_has_gone_bad_fails_in_sight_and_a_full_queue_loses_no_tick(service):
    with pytest.raises(InputError) as refused:
        schedules.put(service, "s", {"cron": "x", "job": quick(model="part")})
    assert [fault.pointer for fault in refused.value.faults] == ["/cron", "/job/model"]
    models.put(service, "part", cases.model("age-replacement"), models.Condition())
    schedules.put(service, "s", {"cron": "@yearly", "job": quick(model="part")})
    service.settings = service.settings.model_copy(update={"max_queue_depth": 1})
    for year in (2090, 2091):
        schedules.fire_due(service, _at(f"{year}-01-01T00:00"))
    (queued,) = _jobs(service, "s")
    records.cancel(service, queued["id"])

    models.remove(service, "part", models.Condition())
    schedules.fire_due(service, _at("2091-01-01T00:05"))
    failed = _jobs(service, "s")[-1]
    assert (failed["status"], failed["labels"]["scheduled_for"]) == ("failed", "2091-01-01T00:00:00Z")
    assert (failed["model_name"], failed["error"]["errors"][0]["pointer"]) == ("part", "/model")


def test_two_gateways_fire_each_of_100_ticks_once(deploy):
    gateways = deploy("scaled", gateways=2, workers=0).gateways
    for gateway in gateways:  # the first check of a job is slow
        gateway.http.post("/v1/validate", json=quick()).raise_for_status()
    expected = {}
    for number in range(100):  # each comes round a moment after it is set, and not again for a year
        soon = datetime.now(UTC) + timedelta(seconds=4)
        body = {"cron": f"{soon.second} {soon.minute} {soon.hour} {soon.day} {soon.month} *", "job": quick()}
        tick = gateways[number % 2].http.put(f"/v1/schedules/s{number}", json=body).json()["next_run_at"]
        expected[f"s{number}"] = f"{tick[:19]}Z"

    def fired():
        return [event["schedule"] for gateway in gateways for event in gateway.events("schedule fired")]

    until(lambda: len(set(fired())) == 100, pause=0.5)
    assert gateways[1].stop() == 0
    gateways[1].start()
    jobs = gateways[1].ready().http.get("/v1/jobs?limit=1000").json()["items"]
    assert sorted((job["labels"]["schedule"], job["labels"]["scheduled_for"]) for job in jobs) == sorted(
        expected.items()
    )
    listed = gateways[0].http.get("/v1/schedules?limit=1000").json()["items"]
    assert {schedule["last_job_id"] for schedule in listed} == {job["id"] for job in jobs}
