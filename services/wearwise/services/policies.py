"""Stored policies. They never change and are never removed, so loaded ones can be kept in memory."""

import io
import threading
import zipfile
from collections import OrderedDict
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import Column, Connection, Index, Integer, LargeBinary, Table, Text, insert, select

from wearwise.services.database.columns import Json, Moment, Serial, metadata, now, stamp
from wearwise.services.fits import Fit
from wearwise.services.paging import Paging, page
from wearwise.services.problems import Answer, Conflict, NotFound
from wearwise.services.service import Service
from wearwise.solver import contract, engine
from wearwise.solver.contract import Row
from wearwise.solver.options import Options
from wearwise.solver.result import Result
from wearwise.solver.storage import NewerFormat

VERSION = version("wearwise")
_MEMORY_FOR_LOADED = 512 * 2**20

policies = Table(
    "policies",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("job_id", Text, nullable=False, unique=True),
    Column("model_name", Text),
    Column("model_version", Integer),
    Column("engine_version", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("task", Json, nullable=False),
    Column("result", Json, nullable=False),
    Column("packed", LargeBinary, nullable=False),
    Index("policies_by_model", "model_name", "number"),
    sqlite_autoincrement=True,
)
_SHOWN = select(*(column for column in policies.c if column.name != "packed"))


class SolveResult(Result):
    """A stored policy, its cost, and how far that can be trusted."""

    policy_id: str
    fits: dict[str, Fit] = Field(default={})
    """Each fit that went into the model, by the pointer to what it gave, such as `/degradation`."""


class Policy(Answer):
    """A stored policy, with all that made it."""

    id: str
    job_id: str
    """The job may since have been deleted."""
    model_name: str | None
    """Of the stored model that was solved, if one was."""
    model_version: int | None
    engine_version: str
    created_at: datetime
    model: engine.AnyModel
    policy: Literal["optimal"] | engine.AnyRule
    options: Options
    result: SolveResult


class PolicyPage(Answer):
    items: list[Policy]
    next: str | None
    """The cursor of the next page, if there is one."""


class PolicyTable(Answer):
    rows: list[dict[str, str | float | bool | None]]
    """All have the same keys."""


@dataclass(frozen=True)
class NewPolicy:
    id: str
    task: Row
    """`Task.as_json`, with any fit in place."""
    packed: bytes


def store(connection: Connection, policy: NewPolicy, job: Row) -> None:
    connection.execute(
        insert(policies).values(
            id=policy.id,
            job_id=job["id"],
            model_name=job["model_name"],
            model_version=job["model_version"],
            engine_version=VERSION,
            created_at=now(),
            task=policy.task,
            result=job["result"],
            packed=policy.packed,
        )
    )


def get(service: Service, policy_id: str) -> Row:
    with service.database.read() as connection:
        row = connection.execute(_SHOWN.where(policies.c.id == policy_id)).first()
    if row is None:
        raise _missing(policy_id)
    return _show(row)


def listed(service: Service, paging: Paging, model: str | None = None) -> Row:
    """Newest first."""
    query = _SHOWN if model is None else _SHOWN.where(policies.c.model_name == model)
    with service.database.read() as connection:
        return page(connection, query, policies.c.number, paging, _show)


def load(service: Service, policy_id: str) -> contract.Policy:
    """The policy itself, ready to decide."""
    if (policy := loaded(policy_id)) is not None:
        return policy
    with service.database.read() as connection:
        packed = connection.scalar(select(policies.c.packed).where(policies.c.id == policy_id))
    if packed is None:
        raise _missing(policy_id)
    try:
        policy = engine.load(packed)
    except NewerFormat as error:
        raise Conflict(str(error)) from None
    policy.decide(policy.probes()[:1], False)  # loads its kernels, so that a policy in memory answers at once
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        _recent.keep(policy_id, policy, 2**16 + sum(member.file_size for member in archive.infolist()))
    return policy


def loaded(policy_id: str) -> contract.Policy | None:
    """The policy if it is in memory. This never waits."""
    return _recent.get(policy_id)


def _missing(policy_id: str) -> NotFound:
    return NotFound(f"There is no policy '{policy_id}'. A solve's result gives its `policy_id`.")


def _show(row: Any) -> Row:
    return {
        "id": row.id,
        "job_id": row.job_id,
        "model_name": row.model_name,
        "model_version": row.model_version,
        "engine_version": row.engine_version,
        "created_at": stamp(row.created_at),
        **{field: row.task[field] for field in ("model", "policy", "options")},
        "result": row.result,
    }


class _Recent:
    """The policies last used, up to a total size."""

    def __init__(self) -> None:
        self._entries: OrderedDict[str, tuple[contract.Policy, int]] = OrderedDict()
        self._size = 0
        self._lock = threading.Lock()

    def get(self, policy_id: str) -> contract.Policy | None:
        with self._lock:
            if policy_id not in self._entries:
                return None
            self._entries.move_to_end(policy_id)
            return self._entries[policy_id][0]

    def keep(self, policy_id: str, policy: contract.Policy, size: int) -> None:
        with self._lock:
            if policy_id not in self._entries:
                self._entries[policy_id] = (policy, size)
                self._size += size
            while self._size > _MEMORY_FOR_LOADED and len(self._entries) > 1:
                self._size -= self._entries.popitem(last=False)[1][1]


_recent = _Recent()
