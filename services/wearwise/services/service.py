"""What every operation is given: the settings, the database, and ways to tell others that something happened."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import exc

from wearwise.services.database.connections import Database
from wearwise.services.database.migrate import migrate
from wearwise.services.problems import SetupError, StorageFull, Unavailable
from wearwise.services.settings import Settings

OUTAGES = (Unavailable, StorageFull)
"""Trouble with the database that may pass."""


@dataclass
class Service:
    """Both signals carry a job's id and only save time: whoever misses one finds the truth in the database."""

    settings: Settings
    database: Database
    nudge: Callable[[str], None] = lambda job_id: None
    """Tells workers that a job is queued. Call it after the commit."""
    announce: Callable[[str], None] = lambda job_id: None
    """Tells those in this process who wait on a job that it has changed."""

    @classmethod
    def open(cls, settings: Settings) -> "Service":
        """With the database made or migrated, if need be."""
        database = Database.of(settings)
        try:
            migrate(database)
        except (*OUTAGES, exc.DBAPIError) as error:
            reason = str(error.__cause__ or error).strip().partition("\n")[0]
            raise SetupError(f"The database cannot be opened: {reason}") from None
        return cls(settings, database)
