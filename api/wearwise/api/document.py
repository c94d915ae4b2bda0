"""The OpenAPI document. Routes read their own bodies, so that all faults are told at once, and declare them here."""

from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Body
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute

from wearwise.api.access import scope_needed
from wearwise.api.answers import PROBLEM
from wearwise.services.policies import VERSION
from wearwise.services.problems import Problem

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])

_ABOUT = "Tells maintenance planners when to inspect, repair and replace."
_bodies: dict[Callable[..., Any], tuple[Any, Sequence[str]]] = {}


def takes(schema: Any = None, *, files: Sequence[str] = ()) -> Callable[[Endpoint], Endpoint]:
    """Declares a route's body: JSON of a pydantic type, files of some media types, or either."""

    def declare(endpoint: Endpoint) -> Endpoint:
        _bodies[endpoint] = (schema, files)
        return endpoint

    return declare


def openapi_document(routers: Iterable[APIRouter]) -> dict[str, Any]:
    routes = [route for each in routers for route in each.routes if isinstance(route, APIRoute)]
    routes = [route for route in routes if route.include_in_schema]
    if len({route.name for route in routes}) < len(routes):
        raise ValueError("Two routes have the same name, which is their operation id.")

    # Stand-in routes get the bodies' schemas made in the same pass as all others, and so under the same names.
    stand_ins = APIRouter()
    stand_ins.add_api_route("/problem", _taking(Problem), methods=["POST"])
    for route in routes:
        if (schema := _bodies.get(route.endpoint, (None, ()))[0]) is not None:
            stand_ins.add_api_route(f"/{route.name}", _taking(schema), methods=["POST"])
    document = get_openapi(
        title="wearwise",
        version=VERSION,
        description=_ABOUT,
        routes=routes,
        webhooks=stand_ins.routes,
        separate_input_output_schemas=False,
    )
    made = document.pop("webhooks")
    for route in routes:
        for method in route.methods or ():
            operation = document["paths"][route.path_format][method.lower()]
            _complete(operation, route, method, made.get(f"/{route.name}"))
    for unused in ("HTTPValidationError", "ValidationError"):
        document["components"]["schemas"].pop(unused, None)
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    return document


def _taking(schema: Any) -> Callable[..., None]:
    def endpoint(body: Any) -> None:
        """Never called."""

    endpoint.__annotations__["body"] = Annotated[schema, Body()]
    return endpoint


def _complete(operation: dict[str, Any], route: APIRoute, method: str, stand_in: Any) -> None:
    operation["operationId"] = route.name
    operation["summary"] = route.name.replace("_", " ").capitalize()
    if route.endpoint in _bodies:
        content = dict(stand_in["post"]["requestBody"]["content"]) if stand_in else {}
        content |= {media: {"schema": {"type": "string", "format": "binary"}} for media in _bodies[route.endpoint][1]}
        operation["requestBody"] = {"required": True, "content": content}
    problem = {PROBLEM: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    operation["responses"].pop("422", None)
    operation["responses"]["4XX"] = {"description": "The request was refused.", "content": problem}
    operation["responses"]["5XX"] = {"description": "The service could not answer.", "content": problem}
    if (scope := scope_needed(method, route.path)) is not None:
        operation["security"] = [{"key": [scope]}, {}]
