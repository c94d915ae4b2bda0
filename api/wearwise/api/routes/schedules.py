"""Schedules."""

from fastapi import APIRouter, Response

from wearwise.api.answers import as_json
from wearwise.api.document import takes
from wearwise.api.inputs import DocumentBody, Paged, TheService
from wearwise.api.routes.named import as_stored, or_created
from wearwise.services import schedules

router = APIRouter(prefix="/v1/schedules", tags=["schedules"])


@router.get("", response_model=schedules.SchedulePage)
def list_schedules(service: TheService, paging: Paged) -> Response:
    """By name."""
    return as_json(schedules.listed(service, paging))


@router.put("/{name}", response_model=schedules.Schedule, responses=or_created(schedules.Schedule))
@takes(schedules.ScheduleRequest)
def put_schedule(service: TheService, name: str, body: DocumentBody) -> Response:
    """Checks the job now, and submits it at each tick from now on."""
    return as_stored(router, *schedules.put(service, name, body))


@router.get("/{name}", response_model=schedules.Schedule)
def get_schedule(service: TheService, name: str) -> Response:
    return as_json(schedules.get(service, name))


@router.delete("/{name}", status_code=204)
def delete_schedule(service: TheService, name: str) -> None:
    """Jobs that it has already submitted still run."""
    schedules.remove(service, name)
