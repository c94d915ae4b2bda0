"""What every gateway does from time to time. Several gateways may do the same chore at the same moment."""

from collections.abc import Callable
from dataclasses import dataclass

from wearwise.services import datasets, schedules
from wearwise.services.jobs.records import remove_old
from wearwise.services.jobs.sweeper import Sweeper
from wearwise.services.service import Service
from wearwise.services.webhooks import policy_changes, records
from wearwise.services.webhooks.courier import Courier


@dataclass(frozen=True)
class Chore:
    """It has a thread of its own, runs at the start and then after each pause, and is run again if it raises."""

    name: str
    pause_seconds: float
    run: Callable[[Service], object]


SWEEPER = Chore("sweeper", 1, Sweeper())

CHORES = [
    SWEEPER,
    Chore("schedules", 0.5, schedules.fire_due),
    Chore("webhooks", 0.5, Courier()),
    Chore("policy changes", 0.5, policy_changes.announce),
    Chore("retention", 600, remove_old),
    Chore("retention of uploads", 600, datasets.remove_retired),
    Chore("retention of deliveries", 600, records.remove_old),
]
