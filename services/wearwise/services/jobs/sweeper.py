"""Finds tasks whose workers have gone silent, and queues them again."""

import time

from wearwise.services.jobs import queue
from wearwise.services.service import OUTAGES, Service


class Sweeper:
    """Any number may run at once."""

    def __init__(self) -> None:
        self._resumes = 0.0

    def __call__(self, service: Service) -> None:
        try:
            claims = queue.expired(service)
        except OUTAGES:
            # Nobody could renew a lease either, so workers get time to do so before they are taken for dead.
            self._resumes = time.monotonic() + service.settings.lease_seconds
            raise
        if time.monotonic() >= self._resumes:
            for claim in claims:
                queue.give_up(service, claim, lost=True, only_if_expired=True)
