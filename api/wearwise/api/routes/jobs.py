"""Jobs."""

import contextlib
import math
import time
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse
from fastapi.sse import KEEPALIVE_COMMENT, format_sse_event
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from wearwise.api.answers import as_json
from wearwise.api.document import takes
from wearwise.api.gateway import Gateway
from wearwise.api.inputs import DocumentBody, Paged, TheService, Wait, gateway_of
from wearwise.services.jobs import records, submit
from wearwise.services.jobs.schemas import Job, JobPage, JobRequest, KindName, Validated
from wearwise.services.jobs.tables import ACTIVE, Status
from wearwise.services.problems import ServiceError
from wearwise.services.service import OUTAGES

router = APIRouter(prefix="/v1", tags=["jobs"])

_KEEPALIVE_SECONDS = 10
_ENDED: dict[int | str, dict[str, Any]] = {200: {"model": Job, "description": "The job ended within the wait."}}
_STREAM: dict[int | str, dict[str, Any]] = {200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}}

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any unique text. The same key with the same body gives the same job, so a retry is safe.",
    ),
]
LabelFilter = Annotated[
    list[str] | None, Query(max_length=8, description="`name=value` or `name:value`, or `name` for any value.")
]


@router.post("/jobs", status_code=202, response_model=Job, responses=_ENDED)
@takes(JobRequest)
async def submit_job(request: Request, body: DocumentBody, wait: Wait, key: IdempotencyKey = None) -> Response:
    """Checks a job and queues it."""
    gateway = gateway_of(request)
    own_key = None if key is None else f"{request.state.key_id}:{key}"
    job = await run_in_threadpool(submit.submit, gateway.service, body, own_key)
    if wait:
        with contextlib.suppress(*OUTAGES):  # the job is stored, and the caller must get its id
            job = await gateway.wait(job["id"], wait)
    return as_json(job, 200 if wait and job["status"] not in ACTIVE else 202, {"Location": f"/v1/jobs/{job['id']}"})


@router.post("/validate", response_model=Validated)
@takes(JobRequest)
def validate_job(service: TheService, body: DocumentBody) -> Response:
    """Checks a job without queueing it. The answer is its body with every default filled in, and `warnings`."""
    return as_json(submit.accept(service, body).as_validated())


@router.get("/jobs", response_model=JobPage)
def list_jobs(
    service: TheService,
    paging: Paged,
    status: Status | None = None,
    kind: KindName | None = None,
    model: Annotated[str | None, Query(description="The name of a stored model.")] = None,
    label: LabelFilter = None,
) -> Response:
    """Newest first. A job must pass every filter given."""
    labels = [_label(text) for text in label or ()]
    return as_json(records.listed(service, paging, status=status, kind=kind, model=model, labels=labels))


@router.get("/jobs/{job_id}", response_model=Job)
async def get_job(request: Request, job_id: str, wait: Wait) -> Response:
    return as_json(await gateway_of(request).wait(job_id, wait))


@router.get("/jobs/{job_id}/events", response_class=StreamingResponse, responses=_STREAM)
async def follow_job(request: Request, job_id: str) -> Response:
    """Server-sent events whose data is the `Job`: `progress` as it changes, and a last one named after its status.

    If the stream ends before that, connect again.
    """
    gateway = gateway_of(request)
    await gateway.wait(job_id, 0)
    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return StreamingResponse(_events(gateway, job_id), media_type="text/event-stream", headers=headers)


@router.post("/jobs/{job_id}/cancel", response_model=Job)
def cancel_job(service: TheService, job_id: str) -> Response:
    """Ends a job that is queued or running."""
    return as_json(records.cancel(service, job_id))


@router.delete("/jobs/{job_id}", status_code=204)
def delete_job(service: TheService, job_id: str) -> None:
    """Removes a job that has ended. Its policy stays."""
    records.remove(service, job_id)


def _label(text: str) -> tuple[str, str | None]:
    name, mark, value = text.partition("=" if "=" in text else ":")
    return name, value if mark else None


async def _events(gateway: Gateway, job_id: str) -> AsyncIterator[bytes]:
    told, told_at = None, time.monotonic()
    with contextlib.suppress(ServiceError):  # too late for a status: the caller hears of it on connecting again
        async for job in gateway.follow(job_id, math.inf):
            if job != told:
                name = "progress" if job["status"] in ACTIVE else job["status"]
                yield format_sse_event(data_str=to_json(job).decode(), event=name)
            elif time.monotonic() > told_at + _KEEPALIVE_SECONDS:
                yield KEEPALIVE_COMMENT
            else:
                continue
            told, told_at = job, time.monotonic()
