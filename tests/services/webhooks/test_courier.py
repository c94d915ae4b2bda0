import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.receivers import Receiver, status
from tests.servers import until
from wearwise.services.database.columns import now
from wearwise.services.paging import Paging
from wearwise.services.webhooks import courier, outbox, records


@pytest.fixture
def service(service):
    service.settings = service.settings.model_copy(update={"webhook_allow_private": True})
    return service


def _emit(service, count):
    with service.database.write() as connection:
        for number in range(count):
            outbox.emit(service, connection, "job.failed", {"number": number}, now())


def _log(service, webhook):
    return records.deliveries_of(service, webhook["id"], Paging())["items"]


def test_couriers_share_the_outbox_and_a_stuck_receiver_holds_up_no_other(service):
    released = threading.Event()
    with Receiver(lambda _: released.wait(60)) as stuck, Receiver() as receiver:
        gone, webhook = (records.create(service, {"url": each.url}) for each in (stuck, receiver))
        deaf = records.create(service, {"url": receiver.url, "events": ["job.succeeded"]})
        _emit(service, 20)
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda _: courier.Courier()(service), range(3)))
        until(lambda: {delivery["status"] for delivery in _log(service, webhook)} == {"delivered"})
        assert [delivery["attempts"] for delivery in _log(service, gone)] == [[]] * 20
        records.remove(service, gone["id"])
        released.set()
    assert sorted(event["data"]["number"] for event in receiver.events(webhook["secret"])) == list(range(20))
    assert _log(service, deaf) == []


def test_an_event_is_tried_for_three_days_and_outlives_a_gateway_that_dies_with_it(service, monkeypatch):
    pauses = [courier.pause_after(attempts) for attempts in range(1, courier.MOST_ATTEMPTS)]
    assert pauses[:4] == pytest.approx([1, 2, 4, 8], rel=0.1)
    assert sum(pauses) == pytest.approx(3 * 86_400, rel=0.05)
    monkeypatch.setattr(courier, "pause_after", lambda _: 0)
    monkeypatch.setattr(courier, "MOST_ATTEMPTS", 3)
    monkeypatch.setattr(courier, "_LEASE_SECONDS", 0.3)
    with Receiver(status(503)) as receiver:
        webhook = records.create(service, {"url": receiver.url})
        _emit(service, 1)
        assert courier._claim(service, webhook["id"]) is not None
        until(lambda: courier.deliver(service, webhook["id"]) or _log(service, webhook)[0]["status"] == "failed")
        courier.deliver(service, webhook["id"])
    (delivery,) = _log(service, webhook)
    assert ([attempt["status_code"] for attempt in delivery["attempts"]], delivery["next_attempt_at"]) == (
        [503] * 3,
        None,
    )
    assert [headers["webhook-id"] for _, headers, _ in receiver.requests] == [delivery["id"]] * 3

    _emit(service, 1)
    service.settings = service.settings.model_copy(update={"retention_days": 1e-9})
    records.remove_old(service)
    assert [delivery["status"] for delivery in _log(service, webhook)] == ["pending"]
