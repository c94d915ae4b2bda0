"""Runs a job on a server."""

import contextlib
import os
from collections.abc import Callable
from typing import Any

import httpx

from wearwise.cli.failure import Failure


def run_there(body: dict[str, Any], server: str, show: Callable[[float, str], None]) -> dict[str, Any]:
    key = os.environ.get("WEARWISE_API_KEY")
    headers = {"Prefer": "wait=0.5"} | ({"Authorization": f"Bearer {key}"} if key else {})
    try:
        with httpx.Client(base_url=server, headers=headers, timeout=60) as client:
            job = _answer(client.post("/v1/jobs", json=body))
            try:
                while job["status"] in ("queued", "running"):
                    show(job["progress"]["fraction"], job["progress"]["stage"])
                    job = _answer(client.get(f"/v1/jobs/{job['id']}"))
            except KeyboardInterrupt:
                with contextlib.suppress(httpx.HTTPError):
                    client.post(f"/v1/jobs/{job['id']}/cancel")
                raise
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Failure(f"No answer came from the server: {error}") from None
    return job


def _answer(response: httpx.Response) -> dict[str, Any]:
    media = response.headers.get("content-type")
    if media == "application/problem+json":
        raise Failure.of(response.json())
    if media != "application/json" or not response.is_success:
        raise Failure(f"The server answered {response.status_code}, and not as wearwise would. Check its URL.")
    answer: dict[str, Any] = response.json()
    return answer
