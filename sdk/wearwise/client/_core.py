"""The client's logic, free of input and output.

Each operation is a generator, a plan, that yields the steps it needs and is sent their outcomes. The drivers take those
steps, one blocking and one awaiting, so nothing else is written twice.
"""

import os
import random
from collections.abc import Generator, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import ValidationError
from pydantic_core import to_json

from wearwise.client._answer import Answer
from wearwise.client._errors import ProtocolError, TransportError, error_for
from wearwise.client.types import FieldError, Problem

T = TypeVar("T")
A = TypeVar("A", bound=Answer)

Json = Mapping[str, Any]
File = bytes | os.PathLike[str] | IO[bytes]

_UNSENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_LOST = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 60.0


@dataclass(frozen=True)
class Call:
    """A request. Its outcome is the response, or an error of httpx's thrown into the plan."""

    method: str
    path: str
    query: Json = field(default_factory=dict)
    headers: Mapping[str, str | None] = field(default_factory=dict)
    content: bytes | None = None
    repeatable: bool = True
    """Whether doing it twice is the same as doing it once."""
    held: float = 0
    """For how many seconds the server may keep silent on purpose."""
    stream: bool = False


@dataclass(frozen=True)
class Pause:
    seconds: float


@dataclass(frozen=True)
class ReadLine:
    """Of the last streamed response. The outcome is None at its end."""


@dataclass(frozen=True)
class Emit:
    """Hands an item to the caller."""

    item: Any


Step = Call | Pause | ReadLine | Emit
Plan = Generator[Step, Any, T]


@dataclass(frozen=True)
class Core:
    retries: int

    def send(self, call: Call) -> Plan[httpx.Response]:
        """A successful response. What may have been carried out is tried again only if that does no harm."""
        attempt, in_doubt = 0, False
        while True:
            may_retry, pause = attempt < self.retries, back_off(attempt)
            try:
                response: httpx.Response = yield call
            except httpx.HTTPError as error:
                unsent = isinstance(error, _UNSENT)
                if not (may_retry and (unsent or (call.repeatable and isinstance(error, _LOST)))):
                    raise no_answer(error) from error
                in_doubt |= not unsent
            else:
                status = response.status_code
                if response.is_success or (in_doubt and call.method == "DELETE" and status == 404):
                    return response
                pause = max(pause, _retry_after(response))
                passing = status == 429 or (call.repeatable and status in (502, 503, 504))
                if not (may_retry and passing and pause <= _LONGEST_PAUSE):
                    raise _refusal(response)
                in_doubt |= status != 429
            yield Pause(pause)
            attempt += 1

    def fetch(self, answer: type[A], call: Call) -> Plan[A]:
        return parsed(answer, (yield from self.send(call)).content)

    def pages(self, page: type[Any], path: str, **query: object) -> Plan[None]:
        """Emits every item of a list, fetching a page when the one before is used up."""
        cursor = None
        while True:
            answer = yield from self.fetch(page, Call("GET", path, query | {"limit": 100, "cursor": cursor}))
            for item in answer.items:
                yield Emit(item)
            if (cursor := answer.next) is None:
                return


def back_off(attempt: int) -> float:
    return min(_FIRST_PAUSE * 2.0 ** min(attempt, 10), _LONGEST_PAUSE) * random.uniform(0.75, 1)


def no_answer(error: Exception) -> TransportError:
    return TransportError(f"No answer came from the server: {str(error) or type(error).__name__}")


def parsed(answer: type[A], content: bytes | str) -> A:
    try:
        return answer.model_validate_json(content)
    except ValidationError as error:
        raise ProtocolError(f"The server's answer is no {answer.__name__}. Check its URL and its release.") from error


def path_of(template: str, name: str) -> str:
    """Puts a name or an id into a path, where it cannot lead to another route."""
    if name in ("", ".", "..") or "/" in name:
        fault = FieldError(
            pointer="/path", detail=f"{name!r} is no name or id: it is empty, only dots, or has a slash."
        )
        kind, title = "urn:wearwise:invalid-input", "The input is not valid"
        raise error_for(Problem(type=kind, title=title, status=422, detail=fault.detail, errors=[fault]))
    return template.format(quote(name, safe="", errors="replace"))


def json_call(method: str, path: str, body: Json, headers: Mapping[str, str | None] | None = None, **more: Any) -> Call:
    content = to_json(body, fallback=_as_plain)
    return Call(method, path, headers={"Content-Type": "application/json", **(headers or {})}, content=content, **more)


def given(**fields: object) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def bytes_of(file: File) -> bytes:
    """All of it, so that it can be sent again."""
    if isinstance(file, os.PathLike):
        return Path(file).read_bytes()
    content = file if isinstance(file, bytes | str) else file.read()
    if not isinstance(content, bytes):
        raise TypeError("Give a file as a pathlib.Path, as bytes, or opened in binary mode.")
    return content


def _as_plain(value: Any) -> object:
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable):
        return list(value)
    raise TypeError(f"A {type(value).__name__} cannot be sent as JSON.")


def _retry_after(response: httpx.Response) -> float:
    text = response.headers.get("retry-after", "")
    return float(text) if text.isdecimal() else 0.0


def _refusal(response: httpx.Response) -> Exception:
    if response.headers.get("content-type", "").startswith("application/problem+json"):
        return error_for(parsed(Problem, response.content), response.headers.get("x-request-id"))
    if response.status_code in (413, 429, 502, 503, 504):  # from a proxy in front of the service
        detail = "The answer came from something in front of the service."
        title = response.reason_phrase or "Refused"
        return error_for(Problem(type="about:blank", title=title, status=response.status_code, detail=detail))
    return ProtocolError(f"The server answered {response.status_code}, and not as wearwise would. Check its URL.")
