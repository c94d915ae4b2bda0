"""A job is what users see. A task is a piece of it for one worker, and is removed when the job ends.

A transaction that changes both locks the job first, so that none can deadlock.
"""

from typing import Any, Literal

from sqlalchemy import Boolean, Column, Double, ForeignKey, Index, Integer, Table, Text

from wearwise.services.database.columns import Json, Moment, Serial, metadata, stamp

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ACTIVE = ("queued", "running")

jobs = Table(
    "jobs",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("fraction", Double, nullable=False),
    Column("stage", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("model_name", Text),
    Column("model_version", Integer),
    Column("idempotency_key", Text, unique=True),
    Column("fingerprint", Text),
    Column("created_at", Moment, nullable=False),
    Column("started_at", Moment),
    Column("finished_at", Moment),
    Column("labels", Json, nullable=False),
    Column("error", Json),
    Column("result", Json),
    Column("request", Json, nullable=False),
    Index("jobs_by_status", "status", "number"),
    Index("jobs_by_kind", "kind", "number"),
    Index("jobs_by_model", "model_name", "number"),
    Index("jobs_by_end", "finished_at"),
    sqlite_autoincrement=True,
)

job_labels = Table(
    "job_labels",
    metadata,
    Column("job_number", Serial, ForeignKey("jobs.number", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
    Index("jobs_by_label", "name", "value", "job_number"),
    Index("jobs_by_label_name", "name", "job_number"),
)

tasks = Table(
    "tasks",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False),
    Column("part", Integer),
    Column("whole", Boolean, nullable=False),
    Column("status", Text, nullable=False),  # queued, running or done
    Column("attempts", Integer, nullable=False),
    Column("losses", Integer, nullable=False),
    Column("queued_at", Moment, nullable=False),
    Column("lease_ends", Double),
    Column("error", Json),
    Column("result", Json),
    Index("tasks_in_turn", "status", "whole", "number"),
    Index("tasks_by_job", "job_id", "status"),
    sqlite_autoincrement=True,
)

SHOWN = [column for column in jobs.c if column.name != "request"]


def show(row: Any) -> dict[str, Any]:
    """A row of `SHOWN` as a `Job`."""
    return {
        "id": row.id,
        "kind": row.kind,
        "status": row.status,
        "progress": {"fraction": row.fraction, "stage": row.stage},
        "attempts": row.attempts,
        "labels": row.labels,
        "model_name": row.model_name,
        "model_version": row.model_version,
        "created_at": stamp(row.created_at),
        "started_at": stamp(row.started_at),
        "finished_at": stamp(row.finished_at),
        "result": row.result,
        "error": row.error,
    }
