import csv
import io
import itertools
import json
import re
from datetime import date

import numpy as np
import pytest

from tests import cases, fleets
from tests.bodies import AGE_COST, HEALTHY, quick, slow
from tests.client.both import STYLES, Meddler, connect
from tests.receivers import Receiver
from tests.servers import until
from wearwise.api.app import document
from wearwise.client import (
    Conflict,
    InvalidInput,
    JobCancelled,
    JobFailed,
    JobTimeout,
    NotFound,
    types,
    verify_webhook,
)

PART = cases.model("age-replacement")
NO_BASELINES = {"baselines": False}


def _jobs(client, name):
    result = client.solve(PART, compare={"wait": {"visit_on": "failure"}}, options=NO_BASELINES, labels={"by": name})
    assert (result.cost, result.baselines[0].name) == (pytest.approx(AGE_COST, rel=1e-5), "wait")
    (job,) = client.jobs.list(status="succeeded", kind="solve", labels={"by": name})
    assert job.result == result == client.jobs.get(job.id).result
    assert "<h1>age-replacement</h1>" in client.jobs.report(job.id)
    client.jobs.delete(job.id)
    with pytest.raises(NotFound):
        client.jobs.get(job.id)

    handle = client.jobs.submit(quick(labels={"text": "a\u2028b\x85c"}))
    *_, last = handle.follow()
    assert (last.status, last.labels, last) == ("succeeded", {"text": "a\u2028b\x85c"}, handle.wait())
    assert client.jobs.cancel(client.jobs.submit(slow()).id).status == "cancelled"
    swept = client.sweep(PART, {"components.0.life.scale": np.array([1000, 2000])})
    assert [point.cost for point in swept.points] == pytest.approx([AGE_COST, AGE_COST / 2], rel=1e-5)
    assert client.validate(quick())["options"]["tolerance"] == 0.001
    return result.policy_id


def _policies(client, policy_id):
    assert client.policies.get(policy_id).model["name"] == "age-replacement"
    assert policy_id in (policy.id for policy in client.policies.list())
    assert client.policies.table(policy_id).rows[0]["age_to"] == pytest.approx(493, abs=1)
    assert client.policies.table_csv(policy_id).startswith("time,component")
    assert policy_id in client.policies.report(policy_id)
    (decision,) = client.policies.decide(policy_id, iter([HEALTHY]), explain=True).decisions
    assert (decision.action, decision.work, round(decision.after)) == ("visit", {"part": "replace"}, 393)
    assert decision.rul.p05 < decision.rul.p95
    file = io.BytesIO(b"asset,components.part.mode,components.part.age\nA,healthy,100\n")
    (row,) = csv.DictReader(io.StringIO(client.policies.decide_csv(policy_id, file, read_as="states")))
    assert (row["asset"], float(row["after"])) == ("A", decision.after)
    forecast = client.forecast(policy_id, [HEALTHY] * 3, period=300, periods=2)
    assert (forecast.assets, len(forecast.periods)) == (3, 2)


def _named_things(client, name, folder):
    (folder / "lives.csv").write_text(fleets.lifetimes().replace("age", "x"))
    options = {"columns": {"time": "x"}, "date_order": "dmy", "decimal": "point", "encoding": "utf-8"}
    assert client.datasets.put(name, folder / "lives.csv", **options).rows == 200
    more = fleets.lifetimes(50, seed=1).replace("age", "x").encode()
    assert [client.datasets.add_rows(name, more, idempotency_key=key).rows for key in "aab"] == [250, 250, 300]
    assert client.datasets.get(name) in client.datasets.list()
    assert client.fit(name, {"process": "weibull"}).life["shape"] == pytest.approx(2.5, rel=0.2)

    assert client.models.put(name, PART, if_version=0).version == 1
    assert client.models.put(name, json.dumps(fleets.part_model(name)).encode(), if_version=1).version == 2
    for stale in (0, 1):
        with pytest.raises(Conflict):
            client.models.put(name, PART, if_version=stale)
    assert [version.version for version in client.models.versions(name)] == [2, 1]
    result = client.solve(name, options=NO_BASELINES)
    assert client.models.get(name) in client.models.list()
    assert [client.models.policy(name)] == list(client.policies.list(model=name))
    assert client.models.decide(name, [HEALTHY]).policy_id == result.policy_id
    assert [job.result for job in client.jobs.list(model=name)] == [result]

    schedule = client.schedules.put(name, cron="0 3 29 2 *", timezone="Europe/Oslo", job=quick())
    assert (schedule.next_run_at.hour, schedule.job) == (2, quick())
    assert client.schedules.get(name) in client.schedules.list()
    client.schedules.delete(name)
    client.models.delete(name, if_version=2)
    client.datasets.delete(name)
    for things in (client.schedules, client.models, client.datasets):
        with pytest.raises(NotFound):
            things.get(name)


def _webhooks(client):
    with Receiver() as receiver:
        webhook = client.webhooks.create(receiver.url, events=["job.succeeded"])
        try:
            assert client.webhooks.get(webhook.id) in client.webhooks.list()
            result = client.solve(PART, options=NO_BASELINES)
            (delivery,) = until(lambda: list(client.webhooks.deliveries(webhook.id, status="delivered")))
        finally:
            client.webhooks.delete(webhook.id)
    ((_, headers, body),) = receiver.requests
    event = verify_webhook(webhook.secret, body, headers)
    assert (type(event), event.data.policy_id, event) == (types.JobEvent, result.policy_id, delivery.event)


@pytest.mark.parametrize("style", STYLES)
def test_it_covers_every_route_of_the_document(server, style, tmp_path):
    wire = Meddler()
    with connect(style, server.url, transport=wire) as client:
        _policies(client, _jobs(client, f"{style} client"))
        _named_things(client, f"{style} ?#%2F é", tmp_path)
        _webhooks(client)
        assert (client.health().status, client.readiness().checks["database"]) == ("ok", True)
        assert "wearwise_" in client.metrics()
    called = {f"{request.method} {request.url.path}" for request in wire.requests}
    routes = [f"{method.upper()} {path}" for path, methods in document()["paths"].items() for method in methods]
    patterns = {route: re.compile(re.sub("{.*?}", "[^/]+", route)) for route in routes}
    assert [route for route, pattern in patterns.items() if not any(map(pattern.fullmatch, called))] == []


@pytest.mark.parametrize("style", STYLES)
def test_a_list_fetches_each_page_only_when_it_is_needed(server, style):
    def small_pages(request):
        request.url = request.url.copy_set_param("limit", 2) if "limit" in request.url.params else request.url

    wire = Meddler(small_pages)
    with connect(style, server.url, transport=wire) as client:
        made = [client.jobs.submit(quick(labels={"paged": style})).id for _ in range(5)]
        wire.requests.clear()
        listed = client.jobs.list(labels={"paged": style})
        first = list(itertools.islice(listed, 3))
        assert len(wire.requests) == 2
        assert [job.id for job in [*first, *listed]] == made[::-1]


@pytest.mark.parametrize("style", STYLES)
def test_a_job_that_does_not_succeed_raises(server, style):
    with connect(style, server.url) as client:
        told, body = [], slow()
        with pytest.raises(JobTimeout) as waited:
            client.solve(**{name: body[name] for name in body if name != "kind"}, timeout=0.3, on_progress=told.append)
        handle = client.jobs.handle(waited.value.job.id)
        assert (handle.get().finished_at, handle.cancel().status, told[0].stage) == (None, "cancelled", "queued")
        with pytest.raises(JobCancelled):
            handle.wait()
        slow_work = {"repair": None, "replacement.duration": 1, "failure.duration": 1}
        with pytest.raises(JobFailed, match="min_availability") as failed:
            client.solve(cases.model("pipe-wall", {"objective": {"min_availability": 0.999}} | slow_work))
        assert failed.value.job.error.errors == failed.value.errors != []


def test_an_error_carries_every_field_to_mend(server):
    wrong = cases.model("age-replacement", {"components.0.life.scale": -1, "failure.penalti": 1})
    with connect("sync", server.url) as client:
        with pytest.raises(InvalidInput, match="Did you mean 'penalty'") as refused:
            client.solve(wrong)
        pointers = [fault.pointer for fault in refused.value.errors]
        assert pointers == ["/model/components/0/life/scale", "/model/failure/penalti"]
        assert refused.value.request_id in server.log.read_text()
        for name in ("", "..", "x/versions"):
            with pytest.raises(InvalidInput, match="no name"):
                client.models.get(name)
        with pytest.raises(TypeError, match="Path"):
            client.datasets.put("lives", "lives.csv")


def test_dates_go_in_and_come_out_as_dates(server):
    with connect("sync", server.url) as client:
        result = client.solve(PART | {"units": {"time": "day"}}, options=NO_BASELINES)
        state = HEALTHY | {"asset": np.int64(7), "read_at": date(2020, 1, 1)}
        (decision,) = client.policies.decide(result.policy_id, [state]).decisions
    assert (decision.asset, decision.due_at, decision.overdue) == (7, date(2021, 1, 28), True)
