"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import contextlib
import functools
import json
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqlalchemy import URL, ColumnElement, Connection, Engine, Float, Table, create_engine, event, exc, func, literal
from sqlalchemy import make_url as parse_url

from wearwise.services.problems import ServiceError, SetupError, StorageFull, Unavailable
from wearwise.services.settings import Settings

FILE_NAME = "wearwise.db"

_WAIT_SECONDS = 10
_PASSING = ("25006", "25P03")  # read-only after a failover, and idle too long: psycopg calls both internal errors
_ENGINE: dict[str, Any] = {
    "pool_size": 5,
    "max_overflow": 15,
    "pool_timeout": _WAIT_SECONDS,
    "hide_parameters": True,  # or errors would carry users' data and secrets into the log
    "json_serializer": functools.partial(json.dumps, allow_nan=False, separators=(",", ":")),
}


class Database:
    """Trouble with the database itself is raised as `Unavailable` or `StorageFull`."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.is_postgres = engine.dialect.name == "postgresql"

    @classmethod
    def of(cls, settings: Settings) -> "Database":
        if settings.database_url:
            return cls(_postgres(settings.database_url.get_secret_value(), settings.lease_seconds))
        try:
            settings.data.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise SetupError(f"The data folder {settings.data} cannot be made: {error.strerror}.") from None
        return cls.in_file(settings.data / FILE_NAME)

    @classmethod
    def in_file(cls, path: Path) -> "Database":
        url = URL.create("sqlite", database=str(path.absolute()))
        engine = create_engine(url, connect_args={"isolation_level": None, "timeout": _WAIT_SECONDS}, **_ENGINE)
        event.listen(engine, "connect", _prepare_sqlite)
        return cls(engine)

    @contextlib.contextmanager
    def read(self) -> Iterator[Connection]:
        """Each statement sees what is committed when it starts."""
        with _outages_named(), self.engine.connect() as connection:
            yield connection.execution_options(isolation_level="AUTOCOMMIT") if self.is_postgres else connection

    @contextlib.contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. SQLite runs one at a time; on PostgreSQL, lock rows that you read in order to change."""
        with _outages_named(), self.engine.begin() as connection:
            if not self.is_postgres:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def upsert(self, table: Table) -> Any:
        """An INSERT that has `on_conflict_do_nothing` and `on_conflict_do_update`."""
        if self.is_postgres:
            from sqlalchemy.dialects import postgresql

            return postgresql.insert(table)
        from sqlalchemy.dialects import sqlite

        return sqlite.insert(table)

    def clock(self) -> ColumnElement[float]:
        """Seconds since 1970 on the database's own clock, which all machines then share."""
        if self.is_postgres:
            return func.date_part("epoch", func.clock_timestamp(), type_=Float)
        return literal(time.time(), Float)

    def close(self) -> None:
        self.engine.dispose()


@contextlib.contextmanager
def _outages_named() -> Iterator[None]:
    try:
        yield
    except (exc.DBAPIError, exc.TimeoutError) as error:
        if (outage := _outage(error)) is None:
            raise
        raise outage from getattr(error, "orig", error)


def _outage(error: exc.DBAPIError | exc.TimeoutError) -> ServiceError | None:
    cause = getattr(error, "orig", None)
    code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None)
    if code in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "53100"):
        return StorageFull("The database cannot be written; its disk may be full. Nothing was changed.", retry_after=30)
    broken = isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError)
    if (broken and code != "SQLITE_ERROR") or getattr(error, "connection_invalidated", False) or code in _PASSING:
        return Unavailable("The database does not answer. Try again shortly.", retry_after=2)
    return None


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:  # this one statement does not wait for a lock by itself
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute(f"PRAGMA journal_size_limit = {2**26}")


def _postgres(address: str, lease_seconds: float) -> Engine:
    try:
        url = parse_url(address)
    except (exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise SetupError("WEARWISE_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/DATABASE.")
    patience = {"connect_timeout": "2", "tcp_user_timeout": "10000", "keepalives_idle": "5", "keepalives_interval": "2"}
    url = url.set(drivername="postgresql+psycopg", query={**patience, "client_encoding": "utf8", **url.query})
    engine = create_engine(url, pool_pre_ping=True, isolation_level="READ COMMITTED", **_ENGINE)

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _record: object) -> None:
        # A process that freezes inside a transaction must not keep its locks from the others.
        connection.execute(f"SET idle_in_transaction_session_timeout = {round(1000 * max(lease_seconds, 5))}")
        connection.execute(f"SET lock_timeout = {1000 * _WAIT_SECONDS}")
        connection.commit()

    return engine
