"""Submitting jobs, and waiting for them."""

import math
import time
import uuid
from collections.abc import Callable, Mapping

import httpx

from wearwise.client._core import (
    Call,
    Core,
    Emit,
    Json,
    Pause,
    Plan,
    ReadLine,
    back_off,
    json_call,
    no_answer,
    parsed,
    path_of,
)
from wearwise.client._drivers import Async, Mode, Resource, Sync, operation, stream_of
from wearwise.client._errors import JobCancelled, JobFailed, JobTimeout, ProtocolError
from wearwise.client.types import Job, JobPage, Progress

OnProgress = Callable[[Progress], object]

_ENDED = ("succeeded", "failed", "cancelled")
_LONG_WAIT, _SHORT_WAIT, _LEAST_ROUND = 25.0, 0.5, 0.2
_KEEPALIVE = 10.0


def submitted(core: Core, body: Json, idempotency_key: str | None) -> Plan[Job]:
    headers = {"Idempotency-Key": idempotency_key or str(uuid.uuid4())}
    return core.fetch(Job, json_call("POST", "/v1/jobs", body, headers))


def ended(core: Core, job: Job, timeout: float | None, on_progress: OnProgress | None) -> Plan[Job]:
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    told = None
    while True:
        if on_progress is not None and job.progress != told:
            on_progress(told := job.progress)
        if job.status in _ENDED:
            return job
        started = time.monotonic()
        if started >= deadline:
            raise JobTimeout(job)
        wait = min(_LONG_WAIT if on_progress is None else _SHORT_WAIT, deadline - started)
        job = yield from _got(core, job.id, wait)
        # A gateway that is draining, or a proxy that drops the header, answers at once.
        if job.status not in _ENDED and (left := started + min(wait, _LEAST_ROUND) - time.monotonic()) > 0:
            yield Pause(left)


def succeeded(job: Job) -> Job:
    if job.error is not None:
        raise JobFailed(job.error, job)
    if job.status == "cancelled":
        raise JobCancelled(job)
    return job


def _got(core: Core, job_id: str, wait: float = 0) -> Plan[Job]:
    headers = {"Prefer": f"wait={wait:.3f}" if wait else None}
    return core.fetch(Job, Call("GET", path_of("/v1/jobs/{}", job_id), headers=headers, held=wait))


def _cancelled(core: Core, job_id: str) -> Plan[Job]:
    return core.fetch(Job, Call("POST", path_of("/v1/jobs/{}/cancel", job_id)))


class Handle(Resource[Mode]):
    """A job that was submitted. Its `id` is all that another process needs to take over."""

    def __init__(self, driver: Mode, core: Core, job_id: str) -> None:
        Resource.__init__(self, driver, core)
        self.id = job_id

    def __repr__(self) -> str:
        return f"JobHandle({self.id!r})"

    @operation
    def get(self) -> Plan[Job]:
        """The job as it is now."""
        return _got(self._core, self.id)

    @operation
    def wait(self, *, timeout: float | None = None, on_progress: OnProgress | None = None) -> Plan[Job]:
        """The job, once it has succeeded. Otherwise `JobFailed`, `JobCancelled` or `JobTimeout` is raised."""
        job = yield from _got(self._core, self.id)
        return succeeded((yield from ended(self._core, job, timeout, on_progress)))

    @operation
    def cancel(self) -> Plan[Job]:
        return _cancelled(self._core, self.id)

    @stream_of(Job)
    def follow(self) -> Plan[None]:
        """The job each time that it changes, until it has ended in whatever way. A broken stream is opened again."""
        call = Call("GET", path_of("/v1/jobs/{}/events", self.id), held=_KEEPALIVE, stream=True)
        last, fruitless = None, 0
        while True:
            yield from self._core.send(call)
            fruitless += 1
            try:
                while (line := (yield ReadLine())) is not None:
                    if line.startswith("data:"):
                        job, fruitless = parsed(Job, line.removeprefix("data:")), 0
                        if job != last:
                            yield Emit(last := job)
                        if job.status in _ENDED:
                            return
            except httpx.HTTPError as error:
                if fruitless > self._core.retries:
                    raise no_answer(error) from error
            if fruitless > self._core.retries:
                raise ProtocolError("The server's stream of events ends with no event. Check its URL.")
            yield Pause(back_off(fruitless))


JobHandle = Handle[Sync]
AsyncJobHandle = Handle[Async]


class Jobs(Resource[Mode]):
    @operation
    def submit(self, body: Json, *, idempotency_key: str | None = None) -> Plan[Handle[Mode]]:
        """Queues a job and returns at once. With a key of your own, a program that is run again gets the same job."""
        return self.handle((yield from submitted(self._core, body, idempotency_key)).id)

    def handle(self, job_id: str) -> Handle[Mode]:
        """For a job that was submitted earlier. It makes no request."""
        return Handle(self._driver, self._core, job_id)

    @operation
    def get(self, job_id: str) -> Plan[Job]:
        return _got(self._core, job_id)

    @stream_of(Job)
    def list(
        self,
        *,
        status: str | None = None,
        kind: str | None = None,
        model: str | None = None,
        labels: Mapping[str, str | None] | None = None,
    ) -> Plan[None]:
        """Newest first. A label whose value is None matches any value."""
        label = [name if value is None else f"{name}={value}" for name, value in (labels or {}).items()]
        return self._core.pages(JobPage, "/v1/jobs", status=status, kind=kind, model=model, label=label or None)

    @operation
    def cancel(self, job_id: str) -> Plan[Job]:
        return _cancelled(self._core, job_id)

    @operation
    def delete(self, job_id: str) -> Plan[None]:
        """Removes a job that has ended. Its policy stays."""
        yield from self._core.send(Call("DELETE", path_of("/v1/jobs/{}", job_id)))

    @operation
    def report(self, job_id: str) -> Plan[str]:
        """One self-contained HTML page. Save it as UTF-8."""
        return (yield from self._core.send(Call("GET", path_of("/v1/jobs/{}/report", job_id)))).text
