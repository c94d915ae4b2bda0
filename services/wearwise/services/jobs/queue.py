"""The queue as workers see it: claim a task, hold its lease, and finish it or give it up.

Every write names the attempt that it belongs to, so a worker that has lost its lease can change nothing.
"""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, case, func, literal, select, update

from wearwise.services.database.columns import Moment, now
from wearwise.services.jobs.ending import end, end_part, locked
from wearwise.services.jobs.kind import Outcome
from wearwise.services.jobs.tables import ACTIVE, jobs, tasks
from wearwise.services.logs import log
from wearwise.services.problems import WorkerLost, problem_of
from wearwise.services.service import Service
from wearwise.solver.contract import Row

MOST_LOSSES = 3


@dataclass(frozen=True)
class Claim:
    task: int
    job_id: str
    part: int | None
    attempt: int

    @property
    def held(self) -> ColumnElement[bool]:
        return (tasks.c.number == self.task) & (tasks.c.attempts == self.attempt) & (tasks.c.status == "running")


_CLAIMED = (tasks.c.number, tasks.c.job_id, tasks.c.part, tasks.c.attempts)


def claim(service: Service, job_id: str | None = None, *, whole_first: bool = True) -> Claim | None:
    """Takes the oldest task, of one job or of any. Whole jobs and parts wait in separate lines."""
    lease = {"status": "running", "attempts": tasks.c.attempts + 1, "lease_ends": _lease_end(service)}
    with service.database.write() as connection:
        for whole in (whole_first, not whole_first):
            line = select(tasks.c.number).where(tasks.c.status == "queued", tasks.c.whole == whole)
            line = line if job_id is None else line.where(tasks.c.job_id == job_id)
            first = line.order_by(tasks.c.number).limit(1).with_for_update(skip_locked=True).correlate(None)
            taken = update(tasks).where(tasks.c.number == first.scalar_subquery()).values(lease).returning(*_CLAIMED)
            if (row := connection.execute(taken).first()) is not None:
                return Claim(*row)
    return None


def begin(service: Service, claim: Claim) -> tuple[str, Row] | None:
    """Shows the job as running, and returns its kind and request, unless it has ended meanwhile."""
    active = (jobs.c.id == claim.job_id) & jobs.c.status.in_(ACTIVE)
    with service.database.write() as connection:
        connection.execute(
            update(jobs)
            .where(active, (jobs.c.attempts < claim.attempt) | (jobs.c.status == "queued"))
            .values(
                status="running",
                stage=case((jobs.c.status == "queued", "starting"), else_=jobs.c.stage),
                attempts=case((jobs.c.attempts < claim.attempt, claim.attempt), else_=jobs.c.attempts),
                started_at=func.coalesce(jobs.c.started_at, literal(now(), Moment)),
            )
        )
        row = connection.execute(select(jobs.c.kind, jobs.c.request).where(active)).first()
    return None if row is None else (row.kind, row.request)


def holds(service: Service, claim: Claim) -> bool:
    with service.database.read() as connection:
        return connection.scalar(select(tasks.c.number).where(claim.held)) is not None


def renew(service: Service, claim: Claim, progress: tuple[float, str] | None) -> bool:
    """Extends the lease and records progress. False if the task is no longer this worker's."""
    with service.database.write() as connection:
        if progress is not None:
            locked(connection, claim.job_id)
        held = connection.execute(update(tasks).where(claim.held).values(lease_ends=_lease_end(service))).rowcount > 0
        if held and progress is not None:
            fraction, stage = progress
            risen = case((jobs.c.fraction < fraction, fraction), else_=jobs.c.fraction)
            connection.execute(update(jobs).where(jobs.c.id == claim.job_id).values(fraction=risen, stage=stage))
    return held


def finish(service: Service, claim: Claim, outcome: Outcome) -> None:
    """Records the outcome, unless the task is no longer this worker's. Repeating it does no harm."""
    with service.database.write() as connection:
        _finish(service, connection, claim, outcome)


def give_up(service: Service, claim: Claim, *, lost: bool, only_if_expired: bool = False) -> None:
    """Puts a task back in its old place in the queue, or fails it if it has now been lost too often."""
    held = claim.held & (tasks.c.lease_ends < service.database.clock()) if only_if_expired else claim.held
    with service.database.write() as connection:
        locked(connection, claim.job_id)
        losses = connection.scalar(select(tasks.c.losses).where(held).with_for_update())
        if losses is None:
            return
        log.warning("attempt lost" if lost else "attempt handed back", job_id=claim.job_id, attempt=claim.attempt)
        if losses + lost >= MOST_LOSSES:
            error = WorkerLost(
                f"Its worker died or stopped answering {MOST_LOSSES} times. The job may be what kills it, as by taking "
                "more memory than the machine has; the workers' log has more."
            )
            _finish(service, connection, claim, Outcome(error=problem_of(error)))
        else:
            connection.execute(update(tasks).where(claim.held).values(status="queued", losses=losses + lost))
            if claim.part is None:
                waiting = {"status": "queued", "stage": "queued", "fraction": 0.0}
                connection.execute(update(jobs).where(jobs.c.id == claim.job_id).values(waiting))
    service.nudge(claim.job_id)
    service.announce(claim.job_id)


def expired(service: Service) -> list[Claim]:
    with service.database.read() as connection:
        late = select(*_CLAIMED).where(tasks.c.status == "running", tasks.c.lease_ends < service.database.clock())
        return [Claim(*row) for row in connection.execute(late)]


def _finish(service: Service, connection: Connection, claim: Claim, outcome: Outcome) -> None:
    row = locked(connection, claim.job_id)
    kept = {} if claim.part is None else {"result": outcome.result, "error": outcome.error}
    if not connection.execute(update(tasks).where(claim.held).values(status="done", **kept)).rowcount:
        return
    if claim.part is None:
        end(service, connection, row, outcome)
    else:
        end_part(service, connection, row)


def _lease_end(service: Service) -> ColumnElement[float]:
    return service.database.clock() + service.settings.lease_seconds
