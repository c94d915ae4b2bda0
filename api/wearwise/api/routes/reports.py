"""Pages for people. Their templates and charts are imported on first use, off the event loop."""

import asyncio
import contextvars
import functools
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from wearwise.api.inputs import TheService
from wearwise.services.service import Service

router = APIRouter(tags=["reports"], default_response_class=HTMLResponse)

# Charts are drawn one at a time, so a queue of reports waits here and not in the threads that other routes need.
_drawer = ThreadPoolExecutor(1, "reports")


@router.get("/v1/policies/{policy_id}/report")
async def get_policy_report(service: TheService, policy_id: str) -> Response:
    """One self-contained page: the policy, its cost and saving, and how far it can be trusted."""
    return await _in_turn(service, "policy", policy_id)


@router.get("/v1/jobs/{job_id}/report")
async def get_job_report(service: TheService, job_id: str) -> Response:
    """One self-contained page on a job that has succeeded. For a solve, it is the report of its policy."""
    return await _in_turn(service, "job", job_id)


@router.get("/", include_in_schema=False)
def get_home(
    request: Request,
    service: TheService,
    models: str | None = None,
    policies: str | None = None,
    jobs: str | None = None,
) -> Response:
    """Each parameter is the cursor of its list."""
    from wearwise.services.reports.home import home

    cursors = {"models": models, "policies": policies, "jobs": jobs}
    return _as_page(home(service, cursors, signed_in=bool(request.state.key_id)))


async def _in_turn(service: Service, subject: Literal["policy", "job"], identifier: str) -> Response:
    draw = functools.partial(contextvars.copy_context().run, _report, service, subject, identifier)
    return await asyncio.wrap_future(_drawer.submit(draw))


def _report(service: Service, subject: Literal["policy", "job"], identifier: str) -> Response:
    from wearwise.services.reports.pages import job_report, policy_report

    return _as_page(policy_report(service, identifier) if subject == "policy" else job_report(service, identifier))


def _as_page(page: str) -> Response:
    from wearwise.services.reports.rendering import CONTENT_POLICY

    headers = {"Content-Security-Policy": f"{CONTENT_POLICY}; frame-ancestors 'none'", "Cache-Control": "no-store"}
    return HTMLResponse(page, headers=headers)
