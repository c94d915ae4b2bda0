"""What else happens in the transaction that ends a job, and so happens exactly once."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection

from wearwise.services.policies import NewPolicy
from wearwise.services.service import Service
from wearwise.solver.contract import Row


@dataclass(frozen=True)
class Ended:
    job: Row
    """As the API shows it: succeeded, failed or cancelled."""
    number: int
    """Rises in the order in which jobs were submitted."""
    policy: NewPolicy | None
    """Already stored, in this transaction."""


# A hook holds up every other writer on SQLite, so it must be quick, and write only by the connection given.
HOOKS: list[Callable[[Service, Connection, Ended], None]] = []
