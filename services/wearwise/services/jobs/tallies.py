"""Running totals of ended jobs. They are kept in the database, so any gateway reports those of all workers."""

import bisect
from collections.abc import Sequence
from typing import Any

from sqlalchemy import BigInteger, Column, Connection, Double, Integer, Table, Text, func, select

from wearwise.services.database.columns import metadata, now
from wearwise.services.jobs.tables import tasks
from wearwise.services.service import Service

BUCKET_SECONDS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 3600.0)
"""Rows are stored by their place in this, so it must not change."""

job_tallies = Table(
    "job_tallies",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("status", Text, primary_key=True),
    Column("bucket", Integer, primary_key=True),
    Column("jobs", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
    Column("disagreements", BigInteger, nullable=False),
)


def count(service: Service, connection: Connection, kind: str, status: str, seconds: float, disagreements: int) -> None:
    key = {"kind": kind, "status": status, "bucket": bisect.bisect_left(BUCKET_SECONDS, seconds)}
    added = {"jobs": 1, "seconds": seconds, "disagreements": disagreements}
    sums = {name: job_tallies.c[name] + amount for name, amount in added.items()}
    first = service.database.upsert(job_tallies).values(key | added)
    connection.execute(first.on_conflict_do_update(index_elements=list(key), set_=sums))


def totals(service: Service) -> Sequence[Any]:
    with service.database.read() as connection:
        return connection.execute(select(job_tallies)).all()


def queue_now(service: Service) -> tuple[int, float, int]:
    """How many tasks wait, for how many seconds the oldest has, and how many are running."""
    with service.database.read() as connection:
        waiting = select(func.count(), func.min(tasks.c.queued_at)).where(tasks.c.status == "queued")
        queued, oldest = connection.execute(waiting).one()
        running = connection.execute(select(func.count()).where(tasks.c.status == "running")).scalar_one()
    return queued, max((now() - oldest).total_seconds(), 0.0) if queued else 0.0, running
