"""Data sets: files of readings or lifetimes, kept as they were uploaded. Each upload is a version.

A name's versions count on through replacement and deletion, so a name and a version always mean the same data.
Files that were replaced or deleted are kept until no job can need them.
"""

import hashlib
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Column, Connection, Index, Integer, LargeBinary, Table, Text, delete, func, select, update

from wearwise.services import limits
from wearwise.services.database.columns import Json, Moment, metadata, now, stamp
from wearwise.services.files.datasets import Upload, read_dataset
from wearwise.services.jobs.tables import ACTIVE, jobs
from wearwise.services.names import check_name, named
from wearwise.services.paging import Paging, page
from wearwise.services.problems import Answer, Conflict, NotFound, TooLarge
from wearwise.services.service import Service
from wearwise.services.settings import Settings
from wearwise.solver.contract import Row
from wearwise.solver.errors import InputError
from wearwise.solver.fit import data
from wearwise.solver.fit.result import DatasetSummary
from wearwise.solver.fit.rows import shown
from wearwise.solver.fit.spec import FitSettings, ReadOptions

SUBMISSION = timedelta(minutes=30)
"""Far longer than it takes from pinning a version to queueing the job, even by clocks that differ."""
_UNPACKS = 4

datasets = Table(
    "datasets",
    metadata,
    Column("name", Text, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("deleted_at", Moment),
)

uploads = Table(
    "uploads",
    metadata,
    Column("name", Text, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("first", Integer, nullable=False),  # the version of the whole file that this one adds rows to
    Column("fingerprint", Text, nullable=False),
    Column("updated_at", Moment, nullable=False),
    Column("retired_at", Moment),
    Column("options", Json, nullable=False),
    Column("summary", Json, nullable=False),
    Column("content", LargeBinary, nullable=False),
    Index("uploads_by_retirement", "retired_at"),
)

_NEWEST = (
    select(uploads.c.name, uploads.c.version, uploads.c.first, uploads.c.updated_at, uploads.c.summary)
    .join(datasets, (datasets.c.name == uploads.c.name) & (datasets.c.version == uploads.c.version))
    .where(datasets.c.deleted_at.is_(None))
)


class Dataset(DatasetSummary):
    """A stored data set, and how it was read."""

    name: str
    version: int
    """Rises with each upload."""
    updated_at: datetime


class DatasetPage(Answer):
    items: list[Dataset]
    next: str | None
    """The cursor of the next page, if there is one."""


def put(service: Service, name: str, content: bytes, options: ReadOptions) -> tuple[Row, bool]:
    """The data set, now of this file alone, and whether it is new. The same file again makes no new version."""
    check_name(name)
    upload = Upload(content, options)
    values = _stored(service, [upload], None)
    with service.database.write() as connection:
        connection.execute(service.database.upsert(datasets).values(name=name, version=0).on_conflict_do_nothing())
        version, newest = _locked(connection, name), _newest(connection, name)
        if newest is not None and newest.first == newest.version:
            stored = select(uploads.c.fingerprint).where(uploads.c.name == name, uploads.c.version == version)
            if connection.scalar(stored) == values["fingerprint"]:
                return _show(newest), False
        _retire(connection, name)
        return _add(connection, name, version + 1, version + 1, values), newest is None


def add_rows(service: Service, name: str, content: bytes, options: ReadOptions, key: str | None = None) -> Row:
    """Adds a file of the same form. One that was added before, under the same key or none, is not added again."""
    upload = Upload(content, options)
    fingerprint = _fingerprint(upload, key)
    while True:  # reading is slow, so it is done outside the lock, and again if another upload gets in first
        with service.database.read() as connection:
            newest = _found(_newest(connection, name), name)
            earlier = _uploads(connection, name, newest.version)
        if (same := next((row for row in earlier if row.fingerprint == fingerprint), None)) is not None:
            again = f"This file came before, as version {same.version}, and was not added again."
            remedy = "If these are other rows that only look the same, send them with an Idempotency-Key of their own."
            return _show(newest, [f"{again} {remedy}"] if key is None else [])
        values = _stored(service, [*map(_upload, earlier), upload], key)
        with service.database.write() as connection:
            if _locked(connection, name) == newest.version and _newest(connection, name) is not None:
                return _add(connection, name, newest.version + 1, newest.first, values)


def get(service: Service, name: str) -> Row:
    with service.database.read() as connection:
        return _show(_found(_newest(connection, name), name))


def listed(service: Service, paging: Paging) -> Row:
    """By name."""
    with service.database.read() as connection:
        return page(connection, _NEWEST, uploads.c.name, paging, _show, descending=False)


def remove(service: Service, name: str) -> None:
    with service.database.write() as connection:
        _locked(connection, name)
        _found(_newest(connection, name), name)
        _retire(connection, name)
        connection.execute(update(datasets).where(datasets.c.name == name).values(deleted_at=now()))


def version_of(service: Service, name: str) -> int:
    """The version that a request made now is to use. A fault points at `/dataset`."""
    with service.database.read() as connection:
        newest = _newest(connection, name)
    if newest is None:
        raise InputError.at(
            "/dataset",
            f"There is no data set {shown(name)}. Upload it with PUT /v1/datasets/NAME or, on the command line, "
            "name a file beside the spec.",
        )
    return int(newest.version)


def read(service: Service, settings: FitSettings, version: int) -> data.Dataset:
    """One version of the data set that the settings name, read as they say."""
    with service.database.read() as connection:
        files = [_upload(row) for row in _uploads(connection, settings.dataset, version)]
    return read_files(service.settings, files, settings)


def read_files(settings: Settings, files: Sequence[Upload], options: FitSettings | None = None) -> data.Dataset:
    most = settings.max_dataset_bytes
    return read_dataset(files, options, max_bytes=most, max_unpacked=_UNPACKS * most)


def remove_retired(service: Service) -> None:
    """Removes the files that were replaced or deleted before every job that is still to end was submitted."""
    with service.database.write() as connection:
        oldest = connection.scalar(select(func.min(jobs.c.created_at)).where(jobs.c.status.in_(ACTIVE)))
        connection.execute(delete(uploads).where(uploads.c.retired_at < (oldest or now()) - SUBMISSION))


def _stored(service: Service, files: Sequence[Upload], key: str | None) -> Row:
    """What to store of the last file, if they can be read together."""
    if (size := sum(len(file.data) for file in files)) > service.settings.max_dataset_bytes:
        raise TooLarge(
            f"The data set is too large. {limits.past(size, 'bytes', service.settings, 'max_dataset_bytes')}"
        )
    return {
        "summary": read_files(service.settings, files).summary.model_dump(mode="json"),
        "options": files[-1].options.model_dump(mode="json", exclude_none=True),
        "fingerprint": _fingerprint(files[-1], key),
        "content": files[-1].data,
    }


def _fingerprint(upload: Upload, key: str | None) -> str:
    return hashlib.sha256(f"{key!r}{upload.options.model_dump_json()}".encode() + upload.data).hexdigest()


def _locked(connection: Connection, name: str) -> int:
    """The name's last version, which nobody else can change until the transaction ends."""
    return connection.scalar(select(datasets.c.version).where(named(datasets.c.name, name)).with_for_update()) or 0


def _newest(connection: Connection, name: str) -> Any:
    return connection.execute(_NEWEST.where(named(datasets.c.name, name))).first()


def _uploads(connection: Connection, name: str, version: int) -> Sequence[Any]:
    own = uploads.c.name == name
    first = select(uploads.c.first).where(own, uploads.c.version == version).correlate(None).scalar_subquery()
    query = select(uploads.c.version, uploads.c.fingerprint, uploads.c.options, uploads.c.content)
    rows = connection.execute(query.where(own, uploads.c.version.between(first, version)).order_by("version")).all()
    if not rows:
        raise Conflict(f"Version {version} of the data set {shown(name)} is no longer stored. Submit the job again.")
    return rows


def _upload(row: Any) -> Upload:
    return Upload(row.content, ReadOptions(**row.options))


def _add(connection: Connection, name: str, version: int, first: int, values: Row) -> Row:
    connection.execute(uploads.insert().values(name=name, version=version, first=first, updated_at=now(), **values))
    connection.execute(update(datasets).where(datasets.c.name == name).values(version=version, deleted_at=None))
    return _show(_newest(connection, name))


def _retire(connection: Connection, name: str) -> None:
    in_use = (uploads.c.name == name) & uploads.c.retired_at.is_(None)
    connection.execute(update(uploads).where(in_use).values(retired_at=now()))


def _found(row: Any, name: str) -> Any:
    if row is None:
        raise NotFound(f"There is no data set {shown(name)}. Upload one with PUT.")
    return row


def _show(row: Any, warnings: Sequence[str] = ()) -> Row:
    summary = row.summary | {"warnings": [*warnings, *row.summary["warnings"]]}
    return {"name": row.name, "version": row.version, "updated_at": stamp(row.updated_at), **summary}
