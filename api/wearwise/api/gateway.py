"""What one gateway process keeps between requests."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from starlette.concurrency import run_in_threadpool

from wearwise.services.jobs import records
from wearwise.services.jobs.tables import ACTIVE
from wearwise.services.keys import Keyring
from wearwise.services.problems import Unavailable
from wearwise.services.service import Service

_LOOK_SECONDS = 0.5
"""How often a waiting request looks for what no signal tells of, such as progress on another machine."""
_PATIENCE_SECONDS = 2.5


class Gateway:
    def __init__(self, service: Service, checks: dict[str, Callable[[], bool]]) -> None:
        self.service = service
        self.checks = checks
        """For `/readyz`: whether each thing besides the database is well."""
        self.draining = False
        self._loop: asyncio.AbstractEventLoop | None = None
        self._waiting: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._keyring: Keyring | None = None
        self._reading: asyncio.Future[Keyring] | None = None
        self._reader = ThreadPoolExecutor(1)  # its own, so that slow requests cannot pass for a silent database
        service.announce = self._announce

    async def keyring(self) -> Keyring:
        """All requests share one reading of the keys, which also tells them quickly if the database is down."""
        if self._keyring is None or not self._keyring.is_fresh:
            if self._reading is None or self._reading.done():
                self._reading = asyncio.get_running_loop().run_in_executor(self._reader, Keyring, self.service)
                self._reading.add_done_callback(lambda reading: reading.cancelled() or reading.exception())
            patience = _PATIENCE_SECONDS if self.service.database.is_postgres else None
            try:
                self._keyring = await asyncio.wait_for(asyncio.shield(self._reading), patience)
            except TimeoutError:
                raise Unavailable("The database does not answer. Try again shortly.", retry_after=2) from None
        return self._keyring

    async def follow(self, job_id: str, seconds: float) -> AsyncIterator[dict[str, Any]]:
        """The job as it is now, and again as it may have changed, until it ends, time is up or the gateway drains."""
        self._loop = loop = asyncio.get_running_loop()
        deadline = loop.time() + seconds
        with self._bell(job_id) as bell:
            while True:
                bell.clear()
                job = await run_in_threadpool(records.get, self.service, job_id)
                yield job
                if job["status"] not in ACTIVE or self.draining or loop.time() >= deadline:
                    return
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(bell.wait(), min(_LOOK_SECONDS, deadline - loop.time()))

    async def wait(self, job_id: str, seconds: float) -> dict[str, Any]:
        async for job in self.follow(job_id, seconds):
            latest = job
        return latest

    @contextlib.contextmanager
    def _bell(self, job_id: str) -> Iterator[asyncio.Event]:
        bell = asyncio.Event()
        self._waiting[job_id].add(bell)
        try:
            yield bell
        finally:
            self._waiting[job_id].discard(bell)
            if not self._waiting[job_id]:
                del self._waiting[job_id]

    def _announce(self, job_id: str) -> None:
        def ring() -> None:
            for bell in self._waiting.get(job_id, ()):
                bell.set()

        if self._loop is not None and job_id in self._waiting:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(ring)
