"""The one transaction in which a job ends: its status, its policy, and all that follows from them."""

from typing import Any

from sqlalchemy import Connection, delete, func, select, update

from wearwise.services import policies
from wearwise.services.database.columns import now
from wearwise.services.jobs import tallies
from wearwise.services.jobs.hooks import HOOKS, Ended
from wearwise.services.jobs.kind import Outcome
from wearwise.services.jobs.kinds import KINDS
from wearwise.services.jobs.tables import SHOWN, jobs, show, tasks
from wearwise.services.logs import log
from wearwise.services.service import Service
from wearwise.solver.contract import Row

ENDED_CHANNEL = "wearwise_job_ended"


def locked(connection: Connection, job_id: str) -> Any:
    """The job's row, if there is one, which nobody else can change until the transaction ends."""
    return connection.execute(select(*SHOWN).where(jobs.c.id == job_id).with_for_update(key_share=True)).first()


def end(service: Service, connection: Connection, row: Any, outcome: Outcome) -> Row:
    """Ends a locked, active job. With neither a result nor an error it is cancelled."""
    status = "failed" if outcome.error is not None else "cancelled" if outcome.result is None else "succeeded"
    ended = update(jobs).where(jobs.c.id == row.id).returning(*SHOWN)
    fraction = 1.0 if status == "succeeded" else row.fraction
    values = {"status": status, "stage": status, "fraction": fraction, "finished_at": now()}
    row = connection.execute(ended.values(**values, result=outcome.result, error=outcome.error)).one()
    connection.execute(delete(tasks).where(tasks.c.job_id == row.id))
    job = show(row)
    if outcome.policy is not None:
        policies.store(connection, outcome.policy, job)
    for hook in HOOKS:
        hook(service, connection, Ended(job, row.number, outcome.policy))
    seconds = max((row.finished_at - (row.started_at or row.finished_at)).total_seconds(), 0.0)
    tallies.count(service, connection, row.kind, status, seconds, outcome.disagreements)
    if service.database.is_postgres:
        connection.execute(select(func.pg_notify(ENDED_CHANNEL, row.id)))
    log.info("job ended", job_id=row.id, kind=row.kind, status=status, seconds=seconds, attempts=row.attempts)
    return job


def end_part(service: Service, connection: Connection, row: Any) -> None:
    """After a part of a locked job is done: moves its progress on, or ends it if that was the last."""
    mine = tasks.c.job_id == row.id
    counts = select(func.count().filter(tasks.c.status == "done"), func.count()).where(mine)
    done, parts = connection.execute(counts).one()
    if done < parts:
        progress = {"fraction": done / parts, "stage": f"{done:,} of {parts:,} done"}
        connection.execute(update(jobs).where(jobs.c.id == row.id).values(progress))
        return
    gather = KINDS[row.kind].gather
    assert gather is not None
    request = connection.execute(select(jobs.c.request).where(jobs.c.id == row.id)).scalar_one()
    outcomes = connection.execute(select(tasks.c.result, tasks.c.error).where(mine).order_by(tasks.c.part))
    end(service, connection, row, gather(request, [Outcome(result, error) for result, error in outcomes]))
