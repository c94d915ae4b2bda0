"""Making, reading and removing webhooks, and reading the log of their deliveries."""

import base64
import json
import secrets
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, TypeAdapter
from sqlalchemy import Connection, delete, insert, select

from wearwise.services.database.columns import new_id, now, stamp
from wearwise.services.paging import Paging, page
from wearwise.services.problems import Answer, NotFound
from wearwise.services.service import Service
from wearwise.services.webhooks.events import EventType, JobEvent, PolicyEvent
from wearwise.services.webhooks.outbox import deliveries, webhooks
from wearwise.services.webhooks.targets import check_url
from wearwise.solver.contract import Row
from wearwise.solver.errors import validated
from wearwise.solver.fields import Document
from wearwise.solver.fit.rows import shown

DeliveryStatus = Literal["pending", "delivered", "failed"]


class WebhookRequest(Document):
    url: Annotated[str, Field(max_length=2_000, examples=["https://planning.example/hooks/wearwise"])]
    """Where to POST each event."""
    events: list[EventType] = Field(default=list(get_args(EventType)), min_length=1)


_REQUEST = TypeAdapter(WebhookRequest)


class Webhook(Answer):
    id: str
    url: str
    events: list[EventType]
    created_at: datetime


class NewWebhook(Webhook):
    secret: str
    """The key of its signatures. It is shown this once."""


class WebhookPage(Answer):
    items: list[Webhook]
    next: str | None
    """The cursor of the next page, if there is one."""


class DeliveryAttempt(Answer):
    at: datetime
    status_code: int | None
    """Of the receiver's answer, if it gave one."""
    error: str | None
    """Null if the receiver took the event."""


class Delivery(Answer):
    """One event for one webhook."""

    id: str
    """The header `webhook-id` of every attempt."""
    status: DeliveryStatus
    """`failed` once it has been given up."""
    created_at: datetime
    next_attempt_at: datetime | None
    attempts: list[DeliveryAttempt]
    event: Annotated[JobEvent | PolicyEvent, Field(discriminator="type")]


class DeliveryPage(Answer):
    items: list[Delivery]
    next: str | None
    """The cursor of the next page, if there is one."""


def create(service: Service, body: object) -> Row:
    wanted = validated(_REQUEST, body)
    check_url(wanted.url, allow_private=service.settings.webhook_allow_private)
    secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
    values = {"id": new_id("whk"), "url": wanted.url, "events": list(dict.fromkeys(wanted.events)), "secret": secret}
    with service.database.write() as connection:
        row = connection.execute(insert(webhooks).values(**values, created_at=now()).returning(webhooks)).one()
    return _show(row) | {"secret": secret}


def get(service: Service, webhook_id: str) -> Row:
    with service.database.read() as connection:
        return _show(_found(connection, webhook_id))


def listed(service: Service, paging: Paging) -> Row:
    """Newest first."""
    with service.database.read() as connection:
        return page(connection, select(webhooks), webhooks.c.number, paging, _show)


def remove(service: Service, webhook_id: str) -> None:
    """With its log, and whatever was still to be sent."""
    with service.database.write() as connection:
        _found(connection, webhook_id)
        connection.execute(delete(webhooks).where(webhooks.c.id == webhook_id))


def deliveries_of(service: Service, webhook_id: str, paging: Paging, status: str | None = None) -> Row:
    """Newest first."""
    query = select(deliveries).where(deliveries.c.webhook_id == webhook_id)
    query = query if status is None else query.where(deliveries.c.status == status)
    with service.database.read() as connection:
        _found(connection, webhook_id)
        return page(connection, query, deliveries.c.number, paging, _show_delivery)


def remove_old(service: Service) -> None:
    """The log is kept for as long as jobs are."""
    if service.settings.retention_days:
        old = deliveries.c.created_at < now() - timedelta(days=service.settings.retention_days)
        with service.database.write() as connection:
            connection.execute(delete(deliveries).where(old, deliveries.c.status != "pending"))


def _found(connection: Connection, webhook_id: str) -> Any:
    row = connection.execute(select(webhooks).where(webhooks.c.id == webhook_id)).first()
    if row is None:
        raise NotFound(f"There is no webhook {shown(webhook_id)}.")
    return row


def _show(row: Any) -> Row:
    return {"id": row.id, "url": row.url, "events": row.events, "created_at": stamp(row.created_at)}


def _show_delivery(row: Any) -> Row:
    return {
        "id": row.id,
        "status": row.status,
        "created_at": stamp(row.created_at),
        "next_attempt_at": None if row.due is None else stamp(datetime.fromtimestamp(row.due, UTC)),
        "attempts": row.attempts,
        "event": json.loads(row.payload),
    }
