"""For load balancers and monitoring."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from starlette.concurrency import run_in_threadpool

from wearwise.api.inputs import TheService, gateway_of
from wearwise.api.metrics import exposition
from wearwise.services.problems import Answer, Unavailable

router = APIRouter(tags=["operations"])


class Health(Answer):
    status: Literal["ok"]


class Readiness(Answer):
    status: Literal["ok", "degraded"]
    """Degraded if jobs are still accepted, but something that they use is not well."""
    checks: dict[str, bool]
    """Whether each thing that the gateway relies on is well."""


@router.get("/healthz")
async def get_health() -> Health:
    """The process is alive."""
    return Health(status="ok")


@router.get("/readyz")
async def get_readiness(request: Request) -> Readiness:
    """503 while the database does not answer or the gateway is shutting down."""
    gateway = gateway_of(request)
    if gateway.draining:
        raise Unavailable("This gateway is shutting down.", retry_after=1)
    await gateway.keyring()
    checks = {"database": True} | {name: await run_in_threadpool(check) for name, check in gateway.checks.items()}
    return Readiness(status="ok" if all(checks.values()) else "degraded", checks=checks)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: TheService) -> Response:
    """In Prometheus's text format."""
    return Response(exposition(service), media_type="text/plain; version=0.0.4")
