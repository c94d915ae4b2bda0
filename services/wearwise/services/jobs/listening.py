"""Hears at once, through PostgreSQL, of jobs that other processes end."""

import threading

from wearwise.services.jobs.ending import ENDED_CHANNEL
from wearwise.services.service import Service


def listen(service: Service, stopping: threading.Event) -> None:
    """Announces each ended job until told to stop, and connects again by itself."""
    import psycopg  # the embedded mode never needs it

    address = service.database.engine.url.set(drivername="postgresql")
    _, options = service.database.engine.dialect.create_connect_args(address)
    while not stopping.is_set():
        try:
            with psycopg.connect(**options, autocommit=True) as connection:
                connection.execute(f"LISTEN {ENDED_CHANNEL}")
                while not stopping.is_set():
                    for notice in connection.notifies(timeout=1):
                        service.announce(notice.payload)
        except psycopg.Error:
            stopping.wait(1)
