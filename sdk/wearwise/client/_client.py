"""The two clients. They differ only in their driver."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Self, TypedDict, TypeVar, Unpack

import httpx

from wearwise.client._answer import Answer
from wearwise.client._core import Call, Core, Json, Plan, given, json_call
from wearwise.client._datasets import Datasets
from wearwise.client._drivers import Async, Mode, Resource, Sync, operation
from wearwise.client._errors import ProtocolError
from wearwise.client._jobs import Jobs, OnProgress, ended, submitted, succeeded
from wearwise.client._policies import Models, Policies
from wearwise.client._schedules import Schedules
from wearwise.client._webhooks import Webhooks
from wearwise.client.types import Fit, ForecastResult, Health, Readiness, SolveResult, SweepResult

A = TypeVar("A", bound=Answer)

_URL = "http://127.0.0.1:8000"
_THIS_MACHINE = ("127.0.0.1", "::1", "localhost")


class Waiting(TypedDict, total=False):
    """What every method that runs a job takes."""

    labels: Mapping[str, str]
    idempotency_key: str
    timeout: float | None
    on_progress: OnProgress | None


class _Client(Resource[Mode]):
    def __init__(self, driver: Mode, retries: int) -> None:
        core = Core(retries)
        Resource.__init__(self, driver, core)
        self.jobs: Jobs[Mode] = Jobs(driver, core)
        self.policies: Policies[Mode] = Policies(driver, core)
        self.models: Models[Mode] = Models(driver, core)
        self.datasets: Datasets[Mode] = Datasets(driver, core)
        self.schedules: Schedules[Mode] = Schedules(driver, core)
        self.webhooks: Webhooks[Mode] = Webhooks(driver, core)

    @operation
    def solve(
        self,
        model: Json | str,
        *,
        policy: Json | str | None = None,
        compare: Mapping[str, Json] | None = None,
        options: Json | None = None,
        **waiting: Unpack[Waiting],
    ) -> Plan[SolveResult]:
        """Finds the optimal policy of a spec or of a stored model, or costs a rule, and waits for the result."""
        body = given(kind="solve", model=model, policy=policy, compare=compare, options=options)
        return self._run(SolveResult, body, **waiting)

    @operation
    def sweep(
        self,
        model: Json | str,
        vary: Mapping[str, Iterable[Any]],
        *,
        policy: Json | str | None = None,
        compare: Mapping[str, Json] | None = None,
        options: Json | None = None,
        **waiting: Unpack[Waiting],
    ) -> Plan[SweepResult]:
        """Solves at every crossing of some values, given by dotted path, and waits for the result."""
        body = given(kind="sweep", model=model, vary=vary, policy=policy, compare=compare, options=options)
        return self._run(SweepResult, body, **waiting)

    @operation
    def fit(self, dataset: str, settings: Json | None = None, **waiting: Unpack[Waiting]) -> Plan[Fit]:
        """Fits a stored data set, and waits for the result. `settings` are the other fields of a fit job."""
        return self._run(Fit, {**(settings or {}), "kind": "fit", "dataset": dataset}, **waiting)

    @operation
    def forecast(
        self,
        policy_id: str | None = None,
        states: Sequence[Json] | None = None,
        *,
        period: float,
        periods: int,
        model: str | None = None,
        dataset: str | None = None,
        start: date | str | None = None,
        seed: int | None = None,
        **waiting: Unpack[Waiting],
    ) -> Plan[ForecastResult]:
        """A fleet's work and cost by period. A stored `model` may stand for the policy, a `dataset` for the states."""
        fleet = given(policy_id=policy_id, model=model, states=states, dataset=dataset)
        body = given(kind="forecast", period=period, periods=periods, start=start, seed=seed)
        return self._run(ForecastResult, fleet | body, **waiting)

    @operation
    def validate(self, body: Json) -> Plan[dict[str, Any]]:
        """Checks a job without queueing it. The answer is its body with every default filled in, and `warnings`."""
        return (yield from self._core.fetch(Answer, json_call("POST", "/v1/validate", body))).model_dump()

    @operation
    def health(self) -> Plan[Health]:
        """Asked once, with no retry, as is `readiness`."""
        return replace(self._core, retries=0).fetch(Health, Call("GET", "/healthz"))

    @operation
    def readiness(self) -> Plan[Readiness]:
        return replace(self._core, retries=0).fetch(Readiness, Call("GET", "/readyz"))

    @operation
    def metrics(self) -> Plan[str]:
        """In Prometheus's text format."""
        return (yield from self._core.send(Call("GET", "/metrics"))).text

    def _run(
        self,
        result: type[A],
        body: Json,
        *,
        labels: Mapping[str, str] | None = None,
        idempotency_key: str | None = None,
        timeout: float | None = None,
        on_progress: OnProgress | None = None,
    ) -> Plan[A]:
        job = yield from submitted(self._core, {**body, **given(labels=labels)}, idempotency_key)
        job = succeeded((yield from ended(self._core, job, timeout, on_progress)))
        if not isinstance(job.result, result):
            raise ProtocolError(f"The result of {job.id} is no {result.__name__}. Check the server's release.")
        return job.result


class Client(_Client[Sync]):
    """A connection to a wearwise service, which threads may share.

    `api_key` is by default WEARWISE_API_KEY. `timeout` limits each request, in seconds, and not the wait for a job.
    `transport` is for certificates and proxies.
    """

    def __init__(
        self,
        url: str = _URL,
        *,
        api_key: str | None = None,
        timeout: float | None = 60.0,
        retries: int = 4,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        super().__init__(Sync(httpx.Client(**_settings(url, api_key, timeout), transport=transport)), retries)

    def close(self) -> None:
        self._driver.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(_Client[Async]):
    """As `Client`, for asyncio."""

    def __init__(
        self,
        url: str = _URL,
        *,
        api_key: str | None = None,
        timeout: float | None = 60.0,
        retries: int = 4,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        super().__init__(Async(httpx.AsyncClient(**_settings(url, api_key, timeout), transport=transport)), retries)

    async def aclose(self) -> None:
        await self._driver.http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


def _settings(url: str, api_key: str | None, timeout: float | None) -> dict[str, Any]:
    try:
        base = httpx.URL(url)
    except httpx.InvalidURL:
        base = httpx.URL()
    if base.scheme not in ("http", "https") or not base.host:
        raise ValueError(f"The server's URL must look like {_URL}.")
    key = (os.environ.get("WEARWISE_API_KEY", "") if api_key is None else api_key).strip()
    if not (key.isascii() and key.isprintable()):  # httpx would quote it in its error
        raise ValueError("The key has a character that no key has. Copy it again.")
    return {
        "base_url": base,
        "headers": {"Authorization": f"Bearer {key}"} if key else {},
        "timeout": httpx.Timeout(timeout, connect=timeout and min(timeout, 10.0)),
        "trust_env": base.host not in _THIS_MACHINE,  # no proxy can reach this machine's loopback
    }
