"""Puts the gateway together."""

import functools
from http import HTTPStatus
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from wearwise.api.answers import as_problem, problem_response
from wearwise.api.document import openapi_document
from wearwise.api.front import Front
from wearwise.api.gateway import Gateway
from wearwise.api.inputs import refuse_unknown_parameters
from wearwise.api.routers import ROUTERS
from wearwise.api.routes.decisions import Shortcut
from wearwise.solver.errors import Fault, InputError, faults_of, pointer_to


@functools.cache
def document() -> dict[str, Any]:
    """The OpenAPI document."""
    return openapi_document(ROUTERS)


def create_app(gateway: Gateway) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False, dependencies=[Depends(refuse_unknown_parameters)])
    app.state.gateway, app.state.document = gateway, document
    app.router.routes.append(Shortcut())
    for router in ROUTERS:
        app.include_router(router)
    app.add_middleware(Front, gateway=gateway)
    app.add_exception_handler(HTTPException, _no_such_route)
    app.add_exception_handler(RequestValidationError, _bad_parameters)
    return app


async def _no_such_route(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    title, headers = HTTPStatus(error.status_code).phrase, dict(error.headers or {})
    if "Allow" in headers:  # Starlette names the methods of only the first route on this path
        path = getattr(request.scope.get("route"), "path", None)
        routes: list[Any] = [route for router in ROUTERS for route in router.routes]
        methods = {method for route in routes if route.path == path for method in route.methods}
        headers["Allow"] = ", ".join(sorted(methods)) or headers["Allow"]
    problem = {
        "type": f"urn:wearwise:{title.lower().replace(' ', '-')}",
        "title": title.capitalize(),
        "status": error.status_code,
        "detail": f"There is no {request.method} {request.scope['path'][:200]}. The routes are listed at /docs.",
        "errors": [],
    }
    return problem_response(problem, headers)


async def _bad_parameters(_request: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    lines = list(error.errors())
    faults = zip(lines, faults_of(lines, None), strict=True)
    return as_problem(InputError(Fault(pointer_to(*line["loc"][:2]), fault.detail) for line, fault in faults))
