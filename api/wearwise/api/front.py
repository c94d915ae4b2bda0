"""What happens around every request: its id, the checks at the door, its line in the log and its metrics."""

import re
import secrets
import time

from fastapi import Request, Response
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from structlog.contextvars import bound_contextvars

from wearwise.api.access import HEALTH, Doorkeeper
from wearwise.api.answers import as_problem
from wearwise.api.gateway import Gateway
from wearwise.api.metrics import observe
from wearwise.api.routes.sign_in import sign_in_page
from wearwise.services.logs import log
from wearwise.services.problems import NotFound, ServiceError, TooLarge, Unauthorized
from wearwise.solver.errors import InputError

_REQUEST_ID = re.compile(r"[\w.:-]{1,64}", re.ASCII)


class Front:
    """Plain ASGI, since Starlette's own kind of middleware would cost more than a decision does."""

    def __init__(self, app: ASGIApp, gateway: Gateway) -> None:
        self._app = app
        self._doorkeeper = Doorkeeper(gateway)
        self._most_bytes = gateway.service.settings.max_body_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request, started, status = Request(scope), time.perf_counter(), 0
        request_id = request.headers.get("x-request-id", "")
        request_id = request_id if _REQUEST_ID.fullmatch(request_id) else secrets.token_hex(8)

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", ()), *marks]
            await send(message)

        with bound_contextvars(request_id=request_id):
            try:
                request.state.key_id = await self._admit(request)
                await self._app(scope, self._limited(receive), send_marked)
            except ClientDisconnect:
                status = 499
            except Exception as error:
                response = _response_to(error, request, request_id)
                if not status:
                    await response(scope, receive, send_marked)
            finally:
                _record(request, status, time.perf_counter() - started)

    async def _admit(self, request: Request) -> str:
        path = request.scope["path"]
        key_id = await self._doorkeeper.admit(request, path)
        if "\0" in path:  # PostgreSQL cannot even look for it
            raise NotFound("Nothing has the NUL character in its name.")
        if b"%00" in request.scope["query_string"]:
            raise InputError.at("/query", "Text may not contain the NUL character; remove it.")
        self._check_size(int(request.headers.get("content-length", "0")))
        return key_id

    def _limited(self, receive: Receive) -> Receive:
        size = 0

        async def receive_counted() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            self._check_size(size)
            return message

        return receive_counted

    def _check_size(self, size: int) -> None:
        if size > self._most_bytes:
            raise TooLarge(
                f"The limit is {self._most_bytes:,} bytes. Send it in pieces, or have WEARWISE_MAX_BODY_BYTES raised."
            )


def _response_to(error: Exception, request: Request, request_id: str) -> Response:
    if isinstance(error, Unauthorized) and request.method == "GET" and "text/html" in request.headers.get("accept", ""):
        return sign_in_page(request.scope["path"], 401)
    if not isinstance(error, InputError | ServiceError):
        log.error("request crashed", exc_info=error)
        error = ServiceError(f"This is a fault in wearwise, not in the request. The log has more, under {request_id}.")
    elif isinstance(error, ServiceError) and error.status >= 500:
        log.warning("request not served", reason=str(error.__cause__ or error))
    return as_problem(error)


def _record(request: Request, status: int, seconds: float) -> None:
    scope = request.scope
    route = scope.get("route")
    observe(getattr(route, "name", None) or "none", status, seconds)
    write = log.debug if scope["path"] in HEALTH and status == 200 else log.info
    key_id = scope.get("state", {}).get("key_id") or None
    path = scope["path"][:200]
    write("request", method=request.method, path=path, status=status, seconds=round(seconds, 5), key_id=key_id)
