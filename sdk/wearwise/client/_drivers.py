"""Runs plans, blocking or awaiting, and turns a plan into a method that is typed for either."""

import asyncio
import contextlib
import functools
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Coroutine, Generator, Iterator
from types import MethodType
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, overload

import httpx

from wearwise.client._core import Call, Core, Emit, Pause, Plan, ReadLine, Step

T = TypeVar("T")
P = ParamSpec("P")


class Sync:
    def __init__(self, http: httpx.Client) -> None:
        self.http = http

    def run(self, plan: Plan[T]) -> T:
        result: T
        (result,) = self.iterate(_emitting(plan))
        return result

    def iterate(self, plan: Plan[None]) -> Generator[Any, None, None]:
        outcome: object = None
        lines: Iterator[str]
        with contextlib.ExitStack() as opened:
            while (step := _advance(plan, outcome)) is not None:
                outcome = None
                try:
                    match step:
                        case Call():
                            opened.close()
                            outcome = response = self.http.send(_request(self.http, step), stream=True)
                            opened.callback(response.close)
                            if step.stream and response.is_success:
                                lines = _lines(response)
                            else:
                                response.read()
                        case ReadLine():
                            outcome = next(lines, None)
                        case Pause():
                            time.sleep(step.seconds)
                        case Emit():
                            yield step.item
                except httpx.HTTPError as error:
                    outcome = error


class Async:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self.http = http

    async def run(self, plan: Plan[T]) -> T:
        result: T
        (result,) = [item async for item in self.iterate(_emitting(plan))]
        return result

    async def iterate(self, plan: Plan[None]) -> AsyncGenerator[Any, None]:
        outcome: object = None
        lines: AsyncIterator[str]
        async with contextlib.AsyncExitStack() as opened:
            while (step := _advance(plan, outcome)) is not None:
                outcome = None
                try:
                    match step:
                        case Call():
                            await opened.aclose()
                            outcome = response = await self.http.send(_request(self.http, step), stream=True)
                            opened.push_async_callback(response.aclose)
                            if step.stream and response.is_success:
                                lines = await opened.enter_async_context(contextlib.aclosing(_async_lines(response)))
                            else:
                                await response.aread()
                        case ReadLine():
                            outcome = await anext(lines, None)
                        case Pause():
                            await asyncio.sleep(step.seconds)
                        case Emit():
                            yield step.item
                except httpx.HTTPError as error:
                    outcome = error


def _emitting(plan: Plan[Any]) -> Plan[None]:
    yield Emit((yield from plan))


def _advance(plan: Plan[None], outcome: object) -> Step | None:
    try:
        return plan.throw(outcome) if isinstance(outcome, Exception) else plan.send(outcome)
    except StopIteration:
        return None


def _request(http: httpx.Client | httpx.AsyncClient, call: Call) -> httpx.Request:
    timeout = httpx.Timeout(http.timeout)
    timeout.read = timeout.read and timeout.read + call.held
    return http.build_request(
        call.method,
        call.path,
        params={name: value for name, value in call.query.items() if value is not None},
        headers={name: value for name, value in call.headers.items() if value is not None},
        content=call.content,
        timeout=timeout,
    )


# httpx would also break lines at characters such as U+2028, which users' text may hold.
def _lines(response: httpx.Response) -> Iterator[str]:
    rest = ""
    for text in response.iter_text():
        *whole, rest = (rest + text).split("\n")
        yield from whole


async def _async_lines(response: httpx.Response) -> AsyncGenerator[str, None]:
    rest = ""
    async for text in response.aiter_text():
        *whole, rest = (rest + text).split("\n")
        for line in whole:
            yield line


Mode = TypeVar("Mode", Sync, Async)


class Resource(Generic[Mode]):
    """Something whose methods are plans."""

    def __init__(self, driver: Mode, core: Core) -> None:
        self._driver: Mode = driver
        self._core = core


class operation(Generic[P, T]):
    """A method that returns what its plan does: at once, or when awaited."""

    def __init__(self, plan: Callable[Concatenate[Any, P], Plan[T]]) -> None:
        self._method = _driven(plan, "run")

    @overload
    def __get__(self, resource: Resource[Sync], owner: type) -> Callable[P, T]: ...
    @overload
    def __get__(self, resource: Resource[Async], owner: type) -> Callable[P, Coroutine[Any, Any, T]]: ...
    def __get__(self, resource: Any, owner: type) -> Any:
        return self._method if resource is None else MethodType(self._method, resource)


class Stream(Generic[P, T]):
    def __init__(self, plan: Callable[..., Plan[None]]) -> None:
        self._method = _driven(plan, "iterate")

    @overload
    def __get__(self, resource: Resource[Sync], owner: type) -> Callable[P, Iterator[T]]: ...
    @overload
    def __get__(self, resource: Resource[Async], owner: type) -> Callable[P, AsyncIterator[T]]: ...
    def __get__(self, resource: Any, owner: type) -> Any:
        return self._method if resource is None else MethodType(self._method, resource)


def stream_of(_item: type[T]) -> Callable[[Callable[Concatenate[Any, P], Plan[None]]], Stream[P, T]]:
    """A method that iterates over what its plan emits, with `for` or with `async for`."""
    return Stream


def _driven(plan: Callable[..., Plan[Any]], how: str) -> Callable[..., Any]:
    @functools.wraps(plan)
    def method(resource: Resource[Any], /, *arguments: Any, **named: Any) -> Any:
        return getattr(resource._driver, how)(plan(resource, *arguments, **named))

    return method
