"""Schedules: jobs that are submitted at the ticks of a cron expression.

A tick is claimed by moving the schedule's next run on, in the transaction that queues its job. So it fires once,
whichever gateways see it, and ticks that were missed fire as one.
"""

from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import Field, TypeAdapter
from sqlalchemy import Column, Connection, Index, Table, Text, delete, select, update

from wearwise.services import cron
from wearwise.services.database.columns import Json, Moment, metadata, stamp
from wearwise.services.jobs import ending, submit
from wearwise.services.jobs.kind import Outcome, Prepared
from wearwise.services.jobs.schemas import JobRequest
from wearwise.services.logs import log
from wearwise.services.names import check_name, named
from wearwise.services.paging import Paging, page
from wearwise.services.problems import Answer, Busy, NotFound, ServiceError, both, problem_of
from wearwise.services.service import OUTAGES, Service
from wearwise.solver.contract import Row
from wearwise.solver.errors import InputError, validated
from wearwise.solver.fields import Document, Label
from wearwise.solver.fit.rows import shown

schedules = Table(
    "schedules",
    metadata,
    Column("name", Text, primary_key=True),
    Column("cron", Text, nullable=False),
    Column("timezone", Text, nullable=False),
    Column("updated_at", Moment, nullable=False),
    Column("next_run_at", Moment, nullable=False),
    Column("last_run_at", Moment),
    Column("last_job_id", Text),
    Column("job", Json, nullable=False),
    Index("schedules_in_turn", "next_run_at"),
)


class _Timing(Document):
    cron: Annotated[Label, Field(examples=["30 2 * * *"])]
    """Minute, hour, day of the month, month and day of the week. A sixth field, in front, gives seconds."""
    timezone: Label = "UTC"
    """An IANA name, such as Europe/Oslo."""


class ScheduleRequest(_Timing):
    """A job to submit at each tick. The names in it stand for the models and data as they are then."""

    job: JobRequest


class _Envelope(_Timing):
    # Accepting the job checks it, with far better messages.
    job: Any


_ENVELOPE = TypeAdapter(_Envelope)


class Schedule(Answer):
    name: str
    cron: str
    timezone: str
    job: JobRequest
    """As it was written. Each run also gets the labels `schedule` and `scheduled_for`."""
    updated_at: datetime
    next_run_at: datetime
    last_run_at: datetime | None
    last_job_id: str | None


class SchedulePage(Answer):
    items: list[Schedule]
    next: str | None
    """The cursor of the next page, if there is one."""


def put(service: Service, name: str, body: object) -> tuple[Row, bool]:
    """The schedule, and whether it is new. If its times stay the same, so does its next run."""
    check_name(name)
    wanted = validated(_ENVELOPE, body)
    both(lambda: cron.check(wanted.cron, wanted.timezone), lambda: _check_job(service, wanted.job))
    with service.database.write() as connection:
        moment = _now(service, connection)
        values = wanted.model_dump() | {"updated_at": moment}
        first = values | {"name": name, "next_run_at": cron.next_tick(wanted.cron, wanted.timezone, moment)}
        while (old := connection.execute(_one(name).with_for_update()).first()) is None:
            made = service.database.upsert(schedules).values(first).on_conflict_do_nothing().returning(schedules)
            if (row := connection.execute(made).first()) is not None:
                return _show(row), True
        if (old.cron, old.timezone) != (wanted.cron, wanted.timezone):
            values["next_run_at"] = cron.next_tick(wanted.cron, wanted.timezone, max(moment, old.last_run_at or moment))
        changed = update(schedules).where(schedules.c.name == name).values(values).returning(schedules)
        return _show(connection.execute(changed).one()), False


def get(service: Service, name: str) -> Row:
    with service.database.read() as connection:
        row = connection.execute(_one(name)).first()
    if row is None:
        raise _missing(name)
    return _show(row)


def listed(service: Service, paging: Paging) -> Row:
    """By name."""
    with service.database.read() as connection:
        return page(connection, select(schedules), schedules.c.name, paging, _show, descending=False)


def remove(service: Service, name: str) -> None:
    with service.database.write() as connection:
        if not connection.execute(delete(schedules).where(named(schedules.c.name, name))).rowcount:
            raise _missing(name)


def fire_due(service: Service, moment: datetime | None = None) -> None:
    """Submits the job of each schedule whose time has come: by the database's clock, unless a moment is given."""
    with service.database.read() as connection:
        due = schedules.c.next_run_at <= (moment or _now(service, connection))
        names = connection.scalars(select(schedules.c.name).where(due).order_by(schedules.c.next_run_at)).all()
    for name in names:
        try:
            _fire(service, name, moment)
        except OUTAGES:
            raise
        except Busy:
            log.warning("schedule waits for room in the queue", schedule=name)
            return
        except Exception:  # it must not keep the others from their turn
            log.exception("schedule crashed", schedule=name)


def _fire(service: Service, name: str, moment: datetime | None) -> None:
    with service.database.read() as connection:
        moment = moment or _now(service, connection)
        row = connection.execute(_one(name).where(schedules.c.next_run_at <= moment)).first()
    if row is None:
        return
    accepted, problem = _attempt(service, row.job)
    labels = accepted.labels | {"schedule": name, "scheduled_for": row.next_run_at.strftime("%Y-%m-%dT%H:%M:%SZ")}
    unchanged = (schedules.c.next_run_at == row.next_run_at) & (schedules.c.updated_at == row.updated_at)
    moved = {"next_run_at": cron.next_tick(row.cron, row.timezone, moment), "last_run_at": moment}
    mine = update(schedules).where(schedules.c.name == name)
    with service.database.write() as connection:
        if not connection.execute(mine.where(unchanged).values(moved)).rowcount:
            return
        job = submit.enqueue(service, connection, submit.Accepted(accepted.kind, labels, accepted.prepared))
        connection.execute(mine.values(last_job_id=job["id"]))
        if problem is not None:
            ending.end(service, connection, ending.locked(connection, job["id"]), Outcome(error=problem))
    log.info("schedule fired", schedule=name, job_id=job["id"])
    if problem is None:
        service.nudge(job["id"])


def _attempt(service: Service, body: Row) -> tuple[submit.Accepted, Row | None]:
    """A body that has gone bad, as when its data set was deleted, becomes a failed job, of which someone can hear."""
    try:
        return submit.accept(service, body), None
    except OUTAGES:
        raise
    except (InputError, ServiceError) as error:
        problem = problem_of(error)
    except Exception:
        log.exception("scheduled job could not be checked")
        problem = problem_of(ServiceError("This is a fault in wearwise, not in the schedule. The log has more."))
    model = body.get("model")
    prepared = Prepared({}, {}, model_name=model if isinstance(model, str) else None)
    return submit.Accepted(body["kind"], body.get("labels") or {}, prepared), problem


def _check_job(service: Service, body: object) -> None:
    try:
        submit.accept(service, body)
    except InputError as error:
        raise error.under("/job") from None


def _now(service: Service, connection: Connection) -> datetime:
    return datetime.fromtimestamp(connection.execute(select(service.database.clock())).scalar_one(), UTC)


def _one(name: str) -> Any:
    return select(schedules).where(named(schedules.c.name, name))


def _missing(name: str) -> NotFound:
    return NotFound(f"There is no schedule {shown(name)}.")


def _show(row: Any) -> Row:
    times = {field: stamp(getattr(row, field)) for field in ("updated_at", "next_run_at", "last_run_at")}
    timing = {"name": row.name, "cron": row.cron, "timezone": row.timezone}
    return timing | {"job": row.job, **times, "last_job_id": row.last_job_id}
