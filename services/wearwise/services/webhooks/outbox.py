"""The outbox. An event is written in the transaction in which it happens, so it is neither lost nor made up."""

import json
from datetime import datetime

from sqlalchemy import Column, Connection, Double, ForeignKey, Index, Table, Text, insert, select

from wearwise.services.database.columns import Json, Moment, Serial, metadata, new_id, now, stamp
from wearwise.services.service import Service
from wearwise.solver.contract import Row

webhooks = Table(
    "webhooks",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("url", Text, nullable=False),
    Column("events", Json, nullable=False),
    Column("secret", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    sqlite_autoincrement=True,
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("webhook_id", Text, ForeignKey("webhooks.id", ondelete="CASCADE"), nullable=False),
    Column("status", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("due", Double),  # on the database's clock; null once it is delivered or given up
    Column("lease_ends", Double, nullable=False),
    Column("attempts", Json, nullable=False),
    Column("payload", Text, nullable=False),
    Index("deliveries_by_webhook", "webhook_id", "number"),
    Index("deliveries_in_turn", "webhook_id", "due"),
    sqlite_autoincrement=True,
)


def emit(service: Service, connection: Connection, event: str, data: Row, moment: datetime) -> None:
    """Queues a delivery for each webhook that wants the event."""
    # The lock keeps a webhook from being deleted between here and the commit, which would fail the transaction.
    listening = select(webhooks.c.id, webhooks.c.events).with_for_update(read=True, key_share=True)
    wanting = [row.id for row in connection.execute(listening) if event in row.events]
    if wanting:
        payload = json.dumps({"type": event, "timestamp": stamp(moment), "data": data}, separators=(",", ":"))
        shared = {"status": "pending", "created_at": now(), "lease_ends": 0, "attempts": [], "payload": payload}
        rows = [{"id": new_id("msg"), "webhook_id": webhook_id} for webhook_id in wanting]
        connection.execute(insert(deliveries).values(**shared, due=service.database.clock()), rows)


def tell_of_job(service: Service, connection: Connection, job: Row, policy_id: str | None) -> None:
    """Of one that has just ended. Whoever cancels a job knows of it."""
    if job["status"] != "cancelled":
        data = {field: job[field] for field in ("id", "kind", "status", "labels", "model_name", "model_version")}
        emit(service, connection, f"job.{job['status']}", data | {"policy_id": policy_id, "error": job["error"]}, now())
