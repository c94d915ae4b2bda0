"""Named models: specs with versions, each with the policy that is current for it.

A deleted model leaves its row behind, so that a version, and so an ETag, is never given out twice.
"""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Column, Connection, Integer, Table, Text, delete, insert, select, update

from wearwise.services import fits, limits
from wearwise.services.database.columns import Json, Moment, Serial, metadata, now, stamp
from wearwise.services.names import check_name, named
from wearwise.services.paging import Paging, page
from wearwise.services.problems import Answer, NotFound, ServiceError
from wearwise.services.service import Service
from wearwise.solver import engine
from wearwise.solver.contract import Row
from wearwise.solver.errors import Fault, InputError
from wearwise.solver.fit import fitting
from wearwise.solver.fit.rows import shown

models = Table(
    "models",
    metadata,
    Column("name", Text, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("policy_id", Text),
    Column("policy_version", Integer),
    Column("policy_job", Serial),
    Column("announced_id", Text),  # the policy whose decisions those who listen were last told of
)

model_versions = Table(
    "model_versions",
    metadata,
    Column("name", Text, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("created_at", Moment, nullable=False),
    Column("spec", Json, nullable=False),
    Column("warnings", Json, nullable=False),
)

_NEWEST = select(model_versions, models.c.policy_id, models.c.policy_version).join(
    models, (models.c.name == model_versions.c.name) & (models.c.version == model_versions.c.version)
)


class PreconditionFailed(ServiceError):
    status, code, title = 412, "precondition-failed", "The model is not as you last saw it"


class ModelVersion(Answer):
    """A spec as it was stored."""

    name: str
    version: int
    """Rises with each change. In quotes, it is the model's ETag."""
    created_at: datetime
    """Of this version."""
    model: engine.AnyModel
    """As it was written, with no defaults filled in."""
    warnings: list[str]
    """From when it was stored."""


class StoredModel(ModelVersion):
    """The newest version of a named model."""

    policy_id: str | None
    """Its current policy: the newest optimal one that converged, and that its simulation agrees with."""
    policy_version: int | None
    """The version that the current policy was solved for. If it is an older one, solve the model again."""


class ModelPage(Answer):
    items: list[StoredModel]
    next: str | None
    """The cursor of the next page, if there is one."""


class ModelVersionPage(Answer):
    items: list[ModelVersion]
    next: str | None
    """The cursor of the next page, if there is one."""


@dataclass(frozen=True)
class Condition:
    """The headers If-Match and If-None-Match."""

    match: str | None = None
    none_match: str | None = None

    def check(self, name: str, version: int | None) -> None:
        def lists(header: str) -> bool:
            tags = {tag.strip() for tag in header.split(",")}
            return version is not None and bool(tags & {"*", etag(version), str(version)})

        if (self.match is not None and not lists(self.match)) or lists((self.none_match or "").replace("W/", "")):
            state = "does not exist" if version is None else f"is at version {version}, whose ETag is {etag(version)}"
            raise PreconditionFailed(f"The model {shown(name)} {state}. Nothing was changed; get it and try again.")


def etag(version: int) -> str:
    return f'"{version}"'


def put(service: Service, name: str, spec: object, condition: Condition) -> tuple[Row, bool]:
    """The model, and whether it is new. The same spec again makes no new version."""
    check_name(name)
    warnings = _checked(service, spec)
    with service.database.write() as connection:
        connection.execute(service.database.upsert(models).values(name=name, version=0).on_conflict_do_nothing())
        version, newest = _locked(connection, name).version + 1, _newest(connection, name)
        condition.check(name, newest and newest.version)
        if newest is None or json.dumps(newest.spec, sort_keys=True) != json.dumps(spec, sort_keys=True):
            values = {"name": name, "version": version, "created_at": now(), "spec": spec, "warnings": warnings}
            connection.execute(insert(model_versions).values(values))
            connection.execute(update(models).where(models.c.name == name).values(version=version))
        return _show(_newest(connection, name)) | {"warnings": warnings}, newest is None


def get(service: Service, name: str) -> Row:
    with service.database.read() as connection:
        return _show(_found(_newest(connection, name), name))


def listed(service: Service, paging: Paging) -> Row:
    """By name."""
    with service.database.read() as connection:
        return page(connection, _NEWEST, model_versions.c.name, paging, _show, descending=False)


def versions(service: Service, name: str, paging: Paging) -> Row:
    """Newest first."""
    with service.database.read() as connection:
        _found(_newest(connection, name), name)
        query = select(model_versions).where(model_versions.c.name == name)
        return page(connection, query, model_versions.c.version, paging, _show_version)


def remove(service: Service, name: str, condition: Condition) -> None:
    """Its policies stay, and so do its jobs, which hold their own copy of the spec."""
    with service.database.write() as connection:
        _locked(connection, name)
        condition.check(name, _found(_newest(connection, name), name).version)
        connection.execute(delete(model_versions).where(model_versions.c.name == name))
        forgotten = dict.fromkeys(("policy_id", "policy_version", "policy_job", "announced_id"))
        connection.execute(update(models).where(models.c.name == name).values(forgotten))


def policy_id(service: Service, name: str) -> str:
    """That of the current policy."""
    with service.database.read() as connection:
        current: str | None = connection.scalar(select(models.c.policy_id).where(named(models.c.name, name)))
        if current is None:
            _found(_newest(connection, name), name)
            raise NotFound(
                f"The model {shown(name)} has no policy yet. Submit a solve that names it; its optimal policy counts "
                "if it converges and its simulation agrees."
            )
    return current


def is_sound(result: Row) -> bool:
    """Whether a solve's policy may be acted on with nobody looking at it first."""
    return bool(result["converged"] and result["simulation"]["agrees"])


def promote(connection: Connection, job: Row, number: int) -> str | None:
    """Makes a job's optimal policy its model's current one, if it deserves that. Returns the one that it displaces."""
    result, name, version = job["result"], job["model_name"], job["model_version"]
    if not is_sound(result):
        return None
    model = _locked(connection, name)
    own = select(model_versions.c.version).where(model_versions.c.name == name, model_versions.c.version == version)
    if connection.scalar(own) is None:  # the model was deleted, though another may have its name by now
        return None
    if model.policy_id is not None and (model.policy_version, model.policy_job) > (version, number):
        return None
    values = {"policy_id": result["policy_id"], "policy_version": version, "policy_job": number}
    announced = model.announced_id or result["policy_id"]
    connection.execute(update(models).where(models.c.name == name).values(**values, announced_id=announced))
    displaced: str | None = model.policy_id
    return displaced


def _checked(service: Service, spec: Any) -> list[str]:
    """Warnings. Trouble with a data set is only one of them, since the data may change before the model is solved."""
    limits.check_spec(spec, service.settings)
    try:
        warnings = engine.check(engine.parse({"model": spec}), service.settings.table_memory)
    except InputError as error:
        raise InputError(
            Fault(fault.pointer.removeprefix("/model") if fault.pointer.startswith("/model") else "", fault.detail)
            for fault in error.faults
        ) from None
    fitting.settings_in(spec)
    try:
        return warnings + fits.check_model(service, spec, fits.pin(service, spec))
    except InputError as error:
        return [*warnings, f"It cannot be solved with the data as they are now. {error}"]


def _locked(connection: Connection, name: str) -> Any:
    return connection.execute(select(models).where(named(models.c.name, name)).with_for_update()).first()


def _newest(connection: Connection, name: str) -> Any:
    return connection.execute(_NEWEST.where(named(models.c.name, name))).first()


def _found(row: Any, name: str) -> Any:
    if row is None:
        raise NotFound(f"No model is stored under the name {shown(name)}. Store one with PUT /v1/models/NAME.")
    return row


def _show_version(row: Any) -> Row:
    when = stamp(row.created_at)
    return {"name": row.name, "version": row.version, "created_at": when, "model": row.spec, "warnings": row.warnings}


def _show(row: Any) -> Row:
    return _show_version(row) | {"policy_id": row.policy_id, "policy_version": row.policy_version}
