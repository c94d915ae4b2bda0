"""The service as its callers meet it: real processes, over HTTP on loopback. The load comes from this machine too."""

import asyncio
import contextlib
import json
import statistics
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import insert, select

from benchmarks.measure import Row, time_text, timed
from tests import cases
from tests.bodies import quick, slow
from tests.servers import Deployment, Postgres, Redis, Server, until, wearwise
from wearwise.services.database.columns import new_id
from wearwise.services.database.connections import FILE_NAME, Database
from wearwise.services.jobs.tables import job_labels, jobs

PIPE = cases.model("pipe-wall")
_KEY = "benchmark-" * 4
_CONNECTIONS = 16


def rows() -> Iterator[Row]:
    with _deployed(workers=2) as deployment:
        yield from whole_jobs(deployment.gateway)
        yield from decisions(deployment.gateway)
    yield from cancelling()
    yield from sweeps()
    yield from listing()
    yield from commands()


@contextlib.contextmanager
def _deployed(workers: int, **settings: str) -> Iterator[Deployment]:
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Deployment(folder, workers=workers, initial_key=_KEY, **settings)) as deployment,
    ):
        yield deployment.start()


def _within(work: str, seconds: float, target: float) -> Row:
    return Row(work, time_text(seconds), time_text(target), seconds <= target)


def whole_jobs(server: Server) -> Iterator[Row]:
    for check in cases.checks("unit"):
        if check.policy == "optimal":
            body = {"kind": "solve", "model": check.model}
            for job in [server.submit(body), server.submit(body)]:  # each worker loads its kernels
                server.wait(job["id"])
            started = time.perf_counter()
            result = server.run(body)
            seconds = time.perf_counter() - started
            right = check.holds(result["cost"]) and result["simulation"]["agrees"]
            shown = time_text(seconds) + ("" if right else ", wrong answer")
            yield Row(f"Whole default job, POST to result: `{check.name}`", shown, "3 s", right and seconds <= 3)


def cancelling() -> Iterator[Row]:
    with contextlib.closing(Postgres()) as postgres, contextlib.closing(Redis()) as redis:
        scaled = {"database_url": postgres.new_database(), "broker_url": redis.url}
        for mode, settings in (("embedded", {}), ("scaled out", scaled)):
            with _deployed(1, **settings) as deployment:
                seconds = max(_until_freed(deployment.gateway) for _ in range(5))
            yield _within(f"From a cancellation to the next job's start, {mode}, worst of 5", seconds, 2)


def _until_freed(server: Server) -> float:
    running, behind = server.submit(slow())["id"], server.submit(quick())["id"]
    until(lambda: server.job(running)["progress"]["stage"] not in ("queued", "starting", "compiling"), 300)
    time.sleep(0.5)
    cancelled = server.http.post(f"/v1/jobs/{running}/cancel").json()["finished_at"]
    return (
        datetime.fromisoformat(server.wait(behind)["started_at"]) - datetime.fromisoformat(cancelled)
    ).total_seconds()


def sweeps() -> Iterator[Row]:
    vary = {
        "failure.cost": [100_000 + 30_000 * step for step in range(10)],
        "inspection.cost": [500 + 250 * step for step in range(10)],
    }
    seconds = {}
    for workers in (1, 2):
        with _deployed(workers) as deployment:
            deployment.gateway.run({"kind": "sweep", "model": PIPE, "vary": {"failure.cost": vary["failure.cost"]}})
            started = time.perf_counter()
            points = deployment.gateway.run({"kind": "sweep", "model": PIPE, "vary": vary})["points"]
            seconds[workers] = time.perf_counter() - started
            assert [point["converged"] for point in points] == [True] * 100
    yield _within("Sweep of 100 points of `pipe-wall`, two workers", seconds[2], 15)
    gain = seconds[1] / seconds[2]
    yield Row("The same, two workers against one", f"{gain:.2f} times as fast", "1.7 times", gain >= 1.7)


def decisions(server: Server) -> Iterator[Row]:
    path = f"/v1/policies/{server.solve(PIPE)['policy_id']}/decisions"
    levels = np.random.default_rng(0).uniform(7, 12, 10_000).round(3).tolist()
    states = [{"asset": f"pipe-{at}", "level": level, "repairs": at % 4} for at, level in enumerate(levels)]
    body = json.dumps({"states": states}).encode()
    seconds, answer = timed(lambda: server.http.post(path, content=body), repeats=9)
    assert len(answer.json()["decisions"]) == len(states)
    yield _within("10,000 decisions in one call", seconds, 0.15)

    body = json.dumps({"states": states[:1]}).encode()
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {_KEY}\r\nContent-Length: {len(body)}"
    request = f"{head}\r\n\r\n".encode() + body
    started = time.perf_counter()
    count = len(asyncio.run(_load(server.port, request, 8_000, None)))
    rate = count / (time.perf_counter() - started)
    yield Row("Single decisions from one gateway, with a key", f"{rate:,.0f} a second", "1,000 a second", rate >= 1000)

    solve = server.submit({"kind": "solve", "model": cases.model("twenty-components"), "options": {"tolerance": 1e-5}})
    until(lambda: server.job(solve["id"])["progress"]["stage"] == "optimising", 300)
    p99 = statistics.quantiles(asyncio.run(_load(server.port, request, 3_000, 500)), n=100)[98]
    assert server.http.post(f"/v1/jobs/{solve['id']}/cancel").is_success, "the solve ended before the load did"
    yield _within("Their p99 at 500 a second while a solve runs", p99, 0.05)


async def _load(port: int, request: bytes, count: int, rate: float | None) -> list[float]:
    """Each request's latency. At a set rate it counts from when the request was due, so that a stall cannot hide."""
    latencies: list[float] = []
    start = time.perf_counter() + 0.05

    async def caller(first: int) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for number in range(first, count, _CONNECTIONS):
            due = start + number / rate if rate else time.perf_counter()
            await asyncio.sleep(due - time.perf_counter())
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 200"), head
            await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
            latencies.append(time.perf_counter() - due)
        writer.close()

    await asyncio.gather(*map(caller, range(_CONNECTIONS)))
    return latencies


def listing() -> Iterator[Row]:
    with _deployed(1) as small, _deployed(1) as large:
        ids = {small: _fill(small, 1_000), large: _fill(large, 100_000)}
        paths = {
            "Listing jobs": "/v1/jobs",
            "Listing by status and label": "/v1/jobs?status=succeeded&label=site=3",
            "Fetching one": "/v1/jobs/{id}",
        }
        for work, path in paths.items():
            few, many = (_median_get(each.gateway, path.format(id=ids[each])) for each in (small, large))
            shown = f"{time_text(many)}, against {time_text(few)}"
            yield Row(f"{work}, 100,000 stored against 1,000", shown, "within twice", many <= 2 * few)


def _median_get(server: Server, path: str) -> float:
    return timed(lambda: server.http.get(path).raise_for_status(), repeats=101)[0]


def _fill(deployment: Deployment, count: int) -> str:
    """Stores copies of one real job, and returns the id of one in the middle."""
    deployment.gateway.solve(PIPE)
    database = Database.in_file(deployment.settings["data"] / FILE_NAME)
    with contextlib.closing(database):
        with database.read() as connection:
            job: dict[str, Any] = dict(connection.execute(select(jobs)).mappings().one())
        for first in range(2, count + 1, 2_000):
            numbers = range(first, min(first + 2_000, count + 1))
            copies = [job | {"number": at, "id": new_id("job"), "labels": {"site": str(at % 10)}} for at in numbers]
            labels = [{"job_number": at, "name": "site", "value": str(at % 10)} for at in numbers]
            with database.write() as connection:
                connection.execute(insert(jobs), copies)
                connection.execute(insert(job_labels), labels)
        with database.read() as connection:
            return str(connection.scalar(select(jobs.c.id).where(jobs.c.number == count // 2)))


def commands() -> Iterator[Row]:
    yield _within("`wearwise --help`", timed(lambda: wearwise("--help").check_returncode(), repeats=5)[0], 0.3)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "pipe-wall.json").write_text(json.dumps(PIPE))

        def solve() -> str:
            done = wearwise("solve", "pipe-wall.json", cwd=folder, cache_dir=folder / "kernels")
            done.check_returncode()
            return str(done.stderr)

        started = time.perf_counter()
        told = "Compiling" in solve()
        seconds = time.perf_counter() - started
        yield _within("`wearwise solve` of `pipe-wall`, kernels cached", timed(solve)[0], 5)
        shown = time_text(seconds) + ("" if told else ", with no word of compiling")
        yield Row("The first solve ever", shown, "45 s, and says it is compiling", told and seconds <= 45)
