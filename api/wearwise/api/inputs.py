"""What routes take. Each dependency is async, since FastAPI would send any other to a thread."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from fastapi import Depends, Header, Query, Request
from starlette.concurrency import run_in_threadpool

from wearwise.api.gateway import Gateway
from wearwise.services import limits
from wearwise.services.paging import Paging
from wearwise.services.service import Service
from wearwise.solver.errors import Fault, InputError, pointer_to
from wearwise.solver.fields import suggest

LONGEST_WAIT = 60
_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)


def gateway_of(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


async def _service(request: Request) -> Service:
    return gateway_of(request).service


async def _body(request: Request) -> bytes:
    return await request.body()


async def _document(request: Request) -> object:
    return await run_in_threadpool(limits.document_in, await request.body(), gateway_of(request).service.settings)


async def _paging(
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")] = 50,
    cursor: Annotated[str | None, Query(description="The `next` of the page before.")] = None,
) -> Paging:
    return Paging(limit, cursor)


async def _wait(
    request: Request,
    prefer: Annotated[
        str | None,
        Header(
            alias="Prefer", description=f"`wait=N` holds the answer until the job ends, for up to {LONGEST_WAIT} s."
        ),
    ] = None,
) -> float:
    asked = _WAIT.search(",".join(request.headers.getlist("prefer"))) if prefer else None
    return min(float(asked[1]), LONGEST_WAIT) if asked else 0.0


async def refuse_unknown_parameters(request: Request) -> None:
    """A misspelt filter would otherwise list everything, and look as if it had worked."""
    if request.scope["query_string"]:
        known = set(_parameters(request.scope["route"].dependant))
        if unknown := [name for name in request.query_params if name not in known][:20]:
            raise InputError(
                Fault(pointer_to("query", name), f"Unknown parameter. {suggest(name, known)}") for name in unknown
            )


def _parameters(dependant: Any) -> Iterator[str]:
    yield from (field.alias for field in dependant.query_params)
    for inner in dependant.dependencies:
        yield from _parameters(inner)


TheService = Annotated[Service, Depends(_service)]
RawBody = Annotated[bytes, Depends(_body)]
DocumentBody = Annotated[object, Depends(_document)]
"""The body as JSON or YAML, whatever its `Content-Type`, for the services to check."""
Paged = Annotated[Paging, Depends(_paging)]
Wait = Annotated[float, Depends(_wait)]
Format = Annotated[Literal["json", "csv"] | None, Query(alias="format", description="Overrules the `Accept` header.")]
