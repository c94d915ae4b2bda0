"""How a body becomes a queued job."""

import hashlib
import json
from dataclasses import dataclass

from pydantic import TypeAdapter
from sqlalchemy import Connection, func, insert, select

from wearwise.services.database.columns import new_id, now
from wearwise.services.jobs.kind import Labels, Prepared
from wearwise.services.jobs.kinds import KINDS
from wearwise.services.jobs.tables import SHOWN, job_labels, jobs, show, tasks
from wearwise.services.logs import log
from wearwise.services.problems import Busy, both
from wearwise.services.service import Service
from wearwise.solver.contract import Row
from wearwise.solver.errors import Fault, InputError, pointer_to, validated
from wearwise.solver.fields import suggest

_LABELS: TypeAdapter[dict[str, str]] = TypeAdapter(Labels)


@dataclass(frozen=True)
class Accepted:
    kind: str
    labels: dict[str, str]
    prepared: Prepared

    def as_validated(self) -> Row:
        return {"kind": self.kind, **self.prepared.filled, "labels": self.labels, "warnings": self.prepared.warnings}


def accept(service: Service, body: object) -> Accepted:
    """Checks all that can be known of a job's body without running it, and reports all its faults at once."""
    if not isinstance(body, dict):
        raise InputError.at("", "The body must be an object with a `kind`.")
    name = body.get("kind")
    if not isinstance(name, str) or name not in KINDS:
        raise InputError.at(
            "/kind", f"Must name a kind of job. {suggest(name if isinstance(name, str) else '', KINDS)}"
        )
    known = KINDS[name].body.model_fields
    own = {field: value for field, value in body.items() if field in known and field not in ("kind", "labels")}

    def refuse_unknown() -> None:
        if unknown := [field for field in body if field not in known][:100]:
            raise InputError(Fault(pointer_to(field), f"Unknown field. {suggest(field, known)}") for field in unknown)

    def read_labels() -> dict[str, str]:
        return {} if body.get("labels") is None else validated(_LABELS, body["labels"], "/labels")

    def read_envelope() -> dict[str, str]:
        return both(refuse_unknown, read_labels)[1]

    labels, prepared = both(read_envelope, lambda: KINDS[name].prepare(service, own))
    return Accepted(name, labels, prepared)


def submit(service: Service, body: object, idempotency_key: str | None = None) -> Row:
    """The queued job; or, if this key came with this body before, the job that was made then."""
    once = None
    if idempotency_key is not None:
        once = idempotency_key, hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()
        with service.database.read() as connection:
            if (earlier := _earlier(connection, *once)) is not None:
                return earlier
    accepted = accept(service, body)
    with service.database.write() as connection:
        job = enqueue(service, connection, accepted, once)
    service.nudge(job["id"])
    return job


def enqueue(service: Service, connection: Connection, accepted: Accepted, once: tuple[str, str] | None = None) -> Row:
    """Queues a job in the caller's transaction. Call `service.nudge` after the commit."""
    depth = connection.execute(select(func.count()).where(tasks.c.status == "queued")).scalar_one()
    if depth >= service.settings.max_queue_depth:
        raise Busy(f"The queue is full, with {depth:,} waiting. Try again when some have run.", retry_after=5)
    prepared, (key, fingerprint) = accepted.prepared, once or (None, None)
    values = {
        "id": new_id("job"),
        "kind": accepted.kind,
        "status": "queued",
        "fraction": 0.0,
        "stage": "queued",
        "attempts": 0,
        "model_name": prepared.model_name,
        "model_version": prepared.model_version,
        "idempotency_key": key,
        "fingerprint": fingerprint,
        "created_at": now(),
        "labels": accepted.labels,
        "request": prepared.request,
    }
    statement = service.database.upsert(jobs).on_conflict_do_nothing(index_elements=["idempotency_key"])
    row = connection.execute(statement.returning(*SHOWN), values).first()
    if row is None:  # another request with this key got in first
        assert once is not None
        return _earlier(connection, *once) or enqueue(service, connection, accepted, once)

    task = {"job_id": row.id, "status": "queued", "attempts": 0, "losses": 0, "queued_at": row.created_at}
    parts = [None] if prepared.parts is None else range(prepared.parts)
    connection.execute(insert(tasks), [task | {"part": part, "whole": part is None} for part in parts])
    if accepted.labels:
        labels = [{"job_number": row.number, "name": name, "value": value} for name, value in accepted.labels.items()]
        connection.execute(insert(job_labels), labels)
    log.info("job queued", job_id=row.id, kind=row.kind)
    return show(row)


def _earlier(connection: Connection, key: str, fingerprint: str) -> Row | None:
    row = connection.execute(select(*SHOWN).where(jobs.c.idempotency_key == key)).first()
    if row is not None and row.fingerprint != fingerprint:
        raise InputError.at("/header/Idempotency-Key", f"This key came with another body, for {row.id}. Use a new key.")
    return None if row is None else show(row)
