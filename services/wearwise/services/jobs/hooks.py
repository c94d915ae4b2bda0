"""What else happens in the transaction that ends a job, and so happens exactly once."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection

from wearwise.services import models
from wearwise.services.policies import NewPolicy
from wearwise.services.service import Service
from wearwise.services.webhooks import outbox, policy_changes
from wearwise.solver.contract import Row


@dataclass(frozen=True)
class Ended:
    job: Row
    """As the API shows it: succeeded, failed or cancelled."""
    number: int
    """Rises in the order in which jobs were submitted."""
    policy: NewPolicy | None
    """Already stored, in this transaction."""


def _promote_policy(_service: Service, connection: Connection, ended: Ended) -> None:
    name, policy = ended.job["model_name"], ended.policy
    if name is None or policy is None or policy.task["policy"] != "optimal":
        return
    if models.promote(connection, ended.job, ended.number) is not None:
        policy_changes.note(connection, name, policy.id)


def _tell_webhooks(service: Service, connection: Connection, ended: Ended) -> None:
    outbox.tell_of_job(service, connection, ended.job, None if ended.policy is None else ended.policy.id)


# A hook holds up every other writer on SQLite, so it must be quick, and write only by the connection given.
HOOKS: list[Callable[[Service, Connection, Ended], None]] = [_promote_policy, _tell_webhooks]
