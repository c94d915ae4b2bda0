"""Tells of a model's new policy if it decides otherwise.

The succession is noted in the transaction that stores the policy. Comparing is too slow for that transaction, so a
gateway does it afterwards. It compares with the policy last told of, so that small drifts cannot add up unseen.
"""

from typing import Any

from sqlalchemy import Column, Connection, Table, Text, delete, func, insert, select, update

from wearwise.services import policies
from wearwise.services.database.columns import Moment, Serial, metadata, now
from wearwise.services.logs import log
from wearwise.services.models import model_versions, models
from wearwise.services.service import OUTAGES, Service
from wearwise.services.webhooks.outbox import emit, webhooks
from wearwise.solver import changes
from wearwise.solver.contract import Row

EVENT = "policy.changed"

successions = Table(
    "successions",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("model_name", Text, nullable=False),
    Column("policy_id", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    sqlite_autoincrement=True,
)


def note(connection: Connection, model_name: str, policy_id: str) -> None:
    """That a policy has displaced another as a model's current one."""
    connection.execute(insert(successions).values(model_name=model_name, policy_id=policy_id, created_at=now()))


def announce(service: Service) -> None:
    """Settles every succession, each model's in their order. Any number of gateways may do so at once."""
    oldest = select(func.min(successions.c.number)).group_by(successions.c.model_name).correlate(None)
    waiting = select(successions, models.c.announced_id).join(models, models.c.name == successions.c.model_name)
    while True:
        with service.database.read() as connection:
            found = connection.execute(waiting.where(successions.c.number.in_(oldest))).all()
            heard = bool(found) and any(EVENT in events for events in connection.scalars(select(webhooks.c.events)))
        if not found:
            return
        for succession in found:
            _settle(service, succession, heard)


def _settle(service: Service, succession: Any, heard: bool) -> None:
    new, change = policies.get(service, succession.policy_id), None
    if heard and succession.announced_id is not None:
        change = _change(service, policies.get(service, succession.announced_id), new)
    model = (models.c.name == succession.model_name) & (models.c.announced_id == succession.announced_id)
    solved = (model_versions.c.name == succession.model_name) & (model_versions.c.version == new["model_version"])
    with service.database.write() as connection:
        if not connection.execute(delete(successions).where(successions.c.number == succession.number)).rowcount:
            return
        if heard and change is None:
            return
        # Nothing is told if the model was deleted meanwhile, though another may have its name by now.
        moved = update(models).where(model, select(model_versions).where(solved).exists())
        if connection.execute(moved.values(announced_id=new["id"])).rowcount and change is not None:
            emit(service, connection, EVENT, change, succession.created_at)


def _change(service: Service, old: Row, new: Row) -> Row | None:
    """A `PolicyChange`, or None if the two decide alike."""
    try:
        found = changes.between(policies.load(service, old["id"]), policies.load(service, new["id"]))
    except OUTAGES:
        raise
    except Exception:  # silence would say that nothing has changed
        log.exception("policies could not be compared", policy_id=new["id"])
        found = changes.UNKNOWN
    if found is None:
        return None
    return {
        **{field: new[field] for field in ("model_name", "model_version", "job_id")},
        "policy_id": new["id"],
        "previous_policy_id": old["id"],
        "cost": new["result"]["cost"],
        "previous_cost": old["result"]["cost"],
        "summary": new["result"]["summary"],
        "previous_summary": old["result"]["summary"],
        "changes": found.model_dump(mode="json"),
    }
