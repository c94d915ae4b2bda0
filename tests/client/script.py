"""A user's program. It must run with the client alone, and pass `mypy --strict`, where each ignore must be needed."""

import asyncio
import sys
from collections.abc import AsyncIterator, Iterator
from typing import assert_type

from wearwise.client import AsyncClient, AsyncJobHandle, Client, InvalidInput, JobHandle, specs, types

PART: specs.EquipmentModel = {
    "kind": "equipment",
    "components": [
        {"name": "part", "life": {"distribution": "weibull", "scale": 1000, "shape": 2.5}, "replace_cost": 1}
    ],
    "failure": {"penalty": 4},
}
STATE: specs.EquipmentState = {"components": {"part": {"mode": "healthy", "age": 100}}}


def blocking(url: str) -> float:
    with Client(url) as client:
        result = assert_type(client.solve(PART, timeout=300), types.SolveResult)
        assert client.policies.decide(result.policy_id, [STATE]).decisions[0].work == {"part": "replace"}
        handle = assert_type(client.jobs.submit({"kind": "solve", "model": PART}), JobHandle)
        assert assert_type(handle.wait(), types.Job).status == "succeeded"
        assert next(assert_type(client.jobs.list(), Iterator[types.Job])).id
        try:
            client.solve({"kind": "unit"})
        except InvalidInput as error:
            assert_type(error.errors[0].pointer, str)
        return result.cost


async def awaiting(url: str) -> float:
    async with AsyncClient(url) as client:
        first, second = await asyncio.gather(client.solve(PART), client.solve(PART))
        handle = assert_type(await client.jobs.submit({"kind": "solve", "model": PART}), AsyncJobHandle)
        jobs = [job async for job in assert_type(handle.follow(), AsyncIterator[types.Job])]
        assert (jobs[-1].status, first.cost) == ("succeeded", second.cost)
        return assert_type(first.cost, float)


def mistakes(client: Client, other: AsyncClient) -> object:
    misspelt: specs.Options = {"tolerence": 0.01}  # type: ignore[typeddict-unknown-key]
    client.solve(PART, option=misspelt)  # type: ignore[call-arg]
    client.datasets.put("walls", "walls.csv")  # type: ignore[arg-type]
    other.solve(PART)  # type: ignore[unused-coroutine]
    return client.solve(PART).price  # type: ignore[attr-defined]


if __name__ == "__main__":
    print(blocking(sys.argv[1]), asyncio.run(awaiting(sys.argv[1])))
