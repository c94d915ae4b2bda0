"""Runs chores in the background."""

import threading
from collections.abc import Iterable

from wearwise.services.chores import Chore
from wearwise.services.logs import log
from wearwise.services.service import OUTAGES, Service


def start_chores(service: Service, chores: Iterable[Chore], stopping: threading.Event) -> list[threading.Thread]:
    threads = [threading.Thread(target=_repeat, args=(service, chore, stopping), daemon=True) for chore in chores]
    for thread in threads:
        thread.start()
    return threads


def _repeat(service: Service, chore: Chore, stopping: threading.Event) -> None:
    while not stopping.is_set():
        try:
            chore.run(service)
        except OUTAGES as error:
            log.warning("database unavailable", chore=chore.name, reason=str(error.__cause__))
        except Exception:
            log.exception("chore failed", chore=chore.name)
        stopping.wait(chore.pause_seconds)
