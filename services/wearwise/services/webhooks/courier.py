"""Empties the outbox. An event is sent at least once: again after each failure, and again if its gateway dies."""

import contextlib
import random
import threading
from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, exists, select, update

from wearwise.services.database.columns import now
from wearwise.services.logs import log
from wearwise.services.service import OUTAGES, Service
from wearwise.services.webhooks.outbox import deliveries, webhooks
from wearwise.solver.contract import Row

MOST_ATTEMPTS = 84
"""With these pauses, about three days."""

_LONGEST_PAUSE = timedelta(hours=1).total_seconds()
_LEASE_SECONDS = 30
_MOST_THREADS = 32
_IN_A_ROW = 100


def pause_after(attempts: int) -> float:
    """Seconds, doubling from 1. They are scattered, so that a receiver that comes back is not hit by all at once."""
    return min(2.0 ** (attempts - 1), _LONGEST_PAUSE) * random.uniform(0.9, 1.1)


class Courier:
    """Gives each webhook with events due a thread of its own, so that a slow receiver holds up no other."""

    def __init__(self) -> None:
        self._rounds: dict[str, threading.Thread] = {}

    def __call__(self, service: Service) -> None:
        self._rounds = {webhook_id: thread for webhook_id, thread in self._rounds.items() if thread.is_alive()}
        with service.database.read() as connection:
            waiting = exists().where(deliveries.c.webhook_id == webhooks.c.id, _is_due(service))
            found = connection.scalars(select(webhooks.c.id).where(waiting))
            unserved = [webhook_id for webhook_id in found if webhook_id not in self._rounds]
        random.shuffle(unserved)
        for webhook_id in unserved[: _MOST_THREADS - len(self._rounds)]:
            self._rounds[webhook_id] = threading.Thread(target=deliver, args=(service, webhook_id), daemon=True)
            self._rounds[webhook_id].start()


def deliver(service: Service, webhook_id: str) -> None:
    """Sends what is due for one webhook, longest due first, until one fails or it is time to give others a turn."""
    with contextlib.suppress(*OUTAGES):  # the lease runs out, and the event is sent again
        for _ in range(_IN_A_ROW):
            if (claimed := _claim(service, webhook_id)) is None:
                return
            attempt = _attempt(service, *claimed)
            _record(service, claimed[1], attempt)
            if attempt["error"] is not None:
                return


def _is_due(service: Service) -> ColumnElement[bool]:
    return (deliveries.c.due <= service.database.clock()) & (deliveries.c.lease_ends <= service.database.clock())


def _claim(service: Service, webhook_id: str) -> tuple[Any, Any] | None:
    line = select(deliveries.c.number).where(deliveries.c.webhook_id == webhook_id, _is_due(service))
    first = line.order_by(deliveries.c.due, deliveries.c.number).limit(1).with_for_update(skip_locked=True)
    taken = update(deliveries).where(deliveries.c.number == first.correlate(None).scalar_subquery())
    with service.database.write() as connection:
        lease = taken.values(lease_ends=service.database.clock() + _LEASE_SECONDS).returning(deliveries)
        if (delivery := connection.execute(lease).first()) is None:
            return None
        return connection.execute(select(webhooks).where(webhooks.c.id == webhook_id)).one(), delivery


def _attempt(service: Service, webhook: Any, delivery: Any) -> Row:
    from wearwise.services.webhooks.sending import send

    allowed = service.settings.webhook_allow_private
    try:
        return send(webhook.url, webhook.secret, delivery.id, delivery.payload, allow_private=allowed)
    except Exception:
        log.exception("delivery crashed", delivery_id=delivery.id)
        return {"at": now().isoformat(), "status_code": None, "error": "It could not be sent. The log has more."}


def _record(service: Service, delivery: Any, attempt: Row) -> None:
    attempts, clock = [*delivery.attempts, attempt], service.database.clock()
    status = "delivered" if attempt["error"] is None else "pending" if len(attempts) < MOST_ATTEMPTS else "failed"
    due = clock + pause_after(len(attempts)) if status == "pending" else None
    held = (deliveries.c.number == delivery.number) & (deliveries.c.lease_ends == delivery.lease_ends)
    with service.database.write() as connection:
        connection.execute(
            update(deliveries).where(held).values(status=status, due=due, lease_ends=0, attempts=attempts)
        )
    write = log.info if status == "delivered" else log.warning
    write("event sent", webhook_id=delivery.webhook_id, delivery_id=delivery.id, status=status, error=attempt["error"])
