"""Lets one test drive either client, and meddle with what passes between it and a real server."""

import asyncio
import contextlib
import inspect

import httpx

from wearwise.client import AsyncClient, Client

STYLES = ["sync", "async"]


class Meddler(httpx.BaseTransport, httpx.AsyncBaseTransport):
    """Notes each request. `before(request)` may answer in the server's place, `after(response)` alter its answer."""

    def __init__(self, before=None, after=None):
        self.requests, self._before, self._after = [], before or (lambda _: None), after
        self._sync, self._async = httpx.HTTPTransport(), httpx.AsyncHTTPTransport()

    def handle_request(self, request):
        self.requests.append(request)
        response = self._before(request) or self._sync.handle_request(request)
        if self._after is None:
            return response
        response.read()
        return self._after(response)

    async def handle_async_request(self, request):
        self.requests.append(request)
        response = self._before(request) or await self._async.handle_async_request(request)
        if self._after is None:
            return response
        await response.aread()
        return self._after(response)

    def close(self):
        self._sync.close()

    async def aclose(self):
        await self._async.aclose()


class _Awaited:
    """A part of the async client, used as the blocking one is."""

    def __init__(self, part, runner):
        self._part, self._runner = part, runner

    def __getattr__(self, name):
        found = getattr(self._part, name)
        if callable(found):
            return lambda *arguments, **named: self._settled(found(*arguments, **named))
        return self._settled(found)

    def _settled(self, value):
        if inspect.iscoroutine(value):
            return self._settled(self._runner.run(value))
        if inspect.isasyncgen(value):
            return self._items(value)
        return _Awaited(value, self._runner) if hasattr(value, "_driver") else value

    def _items(self, stream):
        async def following():
            return await anext(stream, None)

        while (item := self._runner.run(following())) is not None:
            yield item


@contextlib.contextmanager
def connect(style, url, **settings):
    if style == "sync":
        with Client(url, **settings) as client:
            yield client
    else:
        with asyncio.Runner() as runner:
            client = _Awaited(AsyncClient(url, **settings), runner)
            try:
                yield client
            finally:
                client.aclose()
