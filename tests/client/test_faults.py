"""A network that loses things, proxies, forged deliveries, and servers of a later release."""

import json
import pickle
import time
from datetime import UTC, datetime, timedelta

import httpx
import pytest
import standardwebhooks

from tests.bodies import AGE_COST, quick
from tests.client.both import STYLES, Meddler, connect
from tests.servers import free_port
from wearwise.client import (
    Busy,
    Client,
    InvalidSignature,
    NotFound,
    ProtocolError,
    ServerError,
    TransportError,
    _core,
    types,
    verify_webhook,
)

SECRET = "whsec_" + "A" * 44


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(_core, "_FIRST_PAUSE", 0.001)


@pytest.fixture(params=STYLES)
def style(request):
    return request.param


def _in_turn(*outcomes):
    """Answers or raises each once, and then stays out of the way."""
    left = list(outcomes)

    def meddle(passing):
        outcome = left.pop(0) if left else None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome or (passing if isinstance(passing, httpx.Response) else None)

    return meddle


def test_a_job_whose_answer_is_lost_is_submitted_once(server, style):
    wire = Meddler(after=_in_turn(httpx.ReadError("lost"), httpx.Response(502), None, httpx.ReadTimeout("lost")))
    with connect(style, server.url, transport=wire) as client:
        result = client.solve(quick()["model"], labels={"lost": style})
        assert [job.result for job in client.jobs.list(labels={"lost": style})] == [result]
    assert [request.method for request in wire.requests[:4]] == ["POST", "POST", "POST", "GET"]


def test_a_deletion_whose_answer_is_lost_succeeds(server, style):
    server.http.put("/v1/models/lost", json=quick()["model"]).raise_for_status()
    with connect(style, server.url, transport=Meddler(after=_in_turn(httpx.ReadError("lost")))) as client:
        client.models.delete("lost")
        with pytest.raises(NotFound):
            client.models.delete("lost")


@pytest.mark.parametrize(
    ("outcome", "error", "attempts"),
    [
        (httpx.ReadError("lost"), TransportError, 1),
        (httpx.Response(503), ServerError, 1),
        (httpx.ConnectError("refused"), TransportError, 3),
        (httpx.Response(429), Busy, 3),
        (httpx.Response(429, headers={"Retry-After": "3600"}), Busy, 1),
    ],
)
def test_what_may_not_be_done_twice_is_retried_only_if_it_surely_was_not_done(server, outcome, error, attempts):
    wire = Meddler(_in_turn(*[outcome] * 5))
    with Client(server.url, transport=wire, retries=2) as client, pytest.raises(error):
        client.webhooks.create(server.url)
    assert len(wire.requests) == attempts


def test_retry_after_is_obeyed(server, monkeypatch):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    with Client(server.url, transport=Meddler(_in_turn(httpx.Response(503, headers={"Retry-After": "7"})))) as client:
        assert "wearwise_" in client.metrics()
    assert pauses == [7]


def test_a_broken_stream_of_events_is_opened_again(server, style):
    job = server.wait(server.submit(quick())["id"])
    running = json.dumps(job | {"status": "running", "result": None})
    cut_short = [httpx.Response(200, text=f"data: {running}\n\ndata: {running[:30]}") for _ in range(2)]
    with connect(style, server.url, transport=Meddler(_in_turn(*cut_short, httpx.ReadError("lost")))) as client:
        assert [seen.status for seen in client.jobs.handle(job["id"]).follow()] == ["running", "succeeded"]


def test_a_server_that_is_absent_or_something_else_is_named_as_such(style):
    url = f"http://127.0.0.1:{free_port()}"
    with connect(style, url) as client, pytest.raises(TransportError):
        client.jobs.get("job_1")
    for status in (200, 302, 404):
        wire = Meddler(lambda _, status=status: httpx.Response(status, text="<html>"))
        with connect(style, url, transport=wire) as client:
            with pytest.raises(ProtocolError):
                client.jobs.get("job_1")
            with pytest.raises(ProtocolError):
                list(client.jobs.handle("job_1").follow())


@pytest.mark.parametrize(
    "settings", [{"url": "localhost:8000"}, {"url": "http://127.0.0.1:x"}, {"api_key": "hunter2\nx"}]
)
def test_bad_settings_are_refused_at_once(settings):
    with pytest.raises(ValueError, match=r"URL|key") as refused:
        Client(**settings)
    assert "hunter2" not in str(refused.value)


def test_an_error_can_cross_between_processes(server):
    with Client(server.url) as client, pytest.raises(NotFound) as missing:
        client.policies.get("pol_0")
    copy = pickle.loads(pickle.dumps(missing.value))
    assert (type(copy), str(copy), copy.status) == (NotFound, str(missing.value), 404)


def test_a_later_server_may_add_fields_words_and_kinds(server):
    def later(response):
        job = response.json() | {"priority": 3}
        if job["result"] is not None:
            job["result"] |= {"criterion": "regret", "risk": {"p99": 1}}
            job["result"]["simulation"]["seconds"] = 1
        return httpx.Response(200, json=job)

    with Client(server.url, transport=Meddler(after=later)) as client:
        result = client.solve(quick()["model"], labels={"later": "yes"})
    assert (result.cost, result.criterion) == (pytest.approx(AGE_COST, rel=1e-5), "regret")
    assert (result.model_extra, result.simulation.model_extra) == ({"risk": {"p99": 1}}, {"seconds": 1})

    (job,) = server.http.get("/v1/jobs?label=later").json()["items"]
    other = types.Job.model_validate(job | {"kind": "plan", "status": "paused", "result": {"crews": 2}})
    assert (type(other.result), other.result.model_dump()) == (types.OtherResult, {"crews": 2})
    policy = server.http.get(f"/v1/policies/{result.policy_id}").json()
    assert types.Policy.model_validate(policy | {"model": {"kind": "network"}}).model == {"kind": "network"}


def _signed(body, age=0):
    moment = datetime.now(UTC) - timedelta(seconds=age)
    signature = standardwebhooks.Webhook(SECRET).sign("msg_1", moment, body.decode())
    return {"Webhook-Id": "msg_1", "Webhook-Timestamp": str(int(moment.timestamp())), "Webhook-Signature": signature}


def test_only_a_fresh_and_unaltered_delivery_verifies():
    body = b'{"type": "model.retired", "data": 1}'
    assert verify_webhook(SECRET, body, _signed(body)) == types.OtherEvent(type="model.retired", data=1)
    for secret, sent, headers in [
        (SECRET, body + b" ", _signed(body)),
        (SECRET, b"\xff", _signed(body)),
        (SECRET, body, _signed(body, age=600)),
        (SECRET, body, _signed(body) | {"Webhook-Signature": "é"}),
        (SECRET, body, {}),
        (SECRET.replace("A", "B"), body, _signed(body)),
    ]:
        with pytest.raises(InvalidSignature):
            verify_webhook(secret, sent, headers)
