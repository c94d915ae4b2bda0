"""Reading, cancelling and removing jobs."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, delete, select

from wearwise.services.database.columns import now
from wearwise.services.jobs.ending import end, locked
from wearwise.services.jobs.kind import Outcome
from wearwise.services.jobs.tables import ACTIVE, SHOWN, job_labels, jobs, show
from wearwise.services.logs import log
from wearwise.services.paging import Paging, page
from wearwise.services.problems import Conflict, NotFound
from wearwise.services.service import Service
from wearwise.solver.contract import Row

_REMOVED_AT_ONCE = 500


def get(service: Service, job_id: str) -> Row:
    with service.database.read() as connection:
        return show(_found(connection.execute(select(*SHOWN).where(jobs.c.id == job_id)).first(), job_id))


def listed(
    service: Service,
    paging: Paging,
    *,
    status: str | None = None,
    kind: str | None = None,
    model: str | None = None,
    labels: Sequence[tuple[str, str | None]] = (),
) -> Row:
    """Newest first. A label with no value matches any."""
    query, order = select(*SHOWN), jobs.c.number
    for column, wanted in ((jobs.c.status, status), (jobs.c.kind, kind), (jobs.c.model_name, model)):
        if wanted is not None:
            query = query.where(column == wanted)
    for name, value in labels:
        label = job_labels.alias()
        query = query.join_from(jobs, label, (label.c.job_number == jobs.c.number) & (label.c.name == name))
        query = query if value is None else query.where(label.c.value == value)
        order = label.c.job_number  # the same order, but one that the label's index already has
    with service.database.read() as connection:
        return page(connection, query, order, paging, show)


def cancel(service: Service, job_id: str) -> Row:
    """The job ends here and now. Its worker finds its task gone, and stops."""
    with service.database.write() as connection:
        row = _found(locked(connection, job_id), job_id)
        if row.status == "cancelled":
            return show(row)
        if row.status not in ACTIVE:
            raise Conflict(f"The job has already {row.status}, so it cannot be cancelled.")
        job = end(service, connection, row, Outcome())
    service.announce(job_id)
    return job


def remove(service: Service, job_id: str) -> None:
    with service.database.write() as connection:
        if (status := _found(locked(connection, job_id), job_id).status) in ACTIVE:
            raise Conflict(f"The job is {status}. Cancel it, or let it end, before deleting it.")
        connection.execute(delete(jobs).where(jobs.c.id == job_id))


def remove_old(service: Service) -> None:
    """Removes jobs that ended longer ago than they are kept for. Their policies stay."""
    while service.settings.retention_days:
        with service.database.write() as connection:
            removed = _remove_some(connection, timedelta(days=service.settings.retention_days))
        if removed:
            log.info("old jobs removed", count=removed)
        if removed < _REMOVED_AT_ONCE:
            return


def _remove_some(connection: Connection, kept_for: timedelta) -> int:
    old = select(jobs.c.number).where(jobs.c.finished_at < now() - kept_for).limit(_REMOVED_AT_ONCE)
    return connection.execute(delete(jobs).where(jobs.c.number.in_(old.with_for_update(skip_locked=True)))).rowcount


def _found(row: Any, job_id: str) -> Any:
    if row is None:
        raise NotFound(f"There is no job '{job_id}'. It may have been deleted.")
    return row
