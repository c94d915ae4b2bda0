"""A backup is one SQLite file, whichever database it came from, so restoring one also moves between the modes."""

import contextlib
import importlib
import pkgutil
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import Connection, Table, cast, delete, exc, func, insert, literal, select, sql
from sqlalchemy.dialects.postgresql import REGCLASS

import wearwise.services
from wearwise.services.database.columns import metadata
from wearwise.services.database.connections import FILE_NAME, Database
from wearwise.services.database.migrate import migrate, revision_of
from wearwise.services.problems import SetupError
from wearwise.services.service import OUTAGES, Service
from wearwise.services.settings import Settings

_ROWS_AT_ONCE = 50
_COUNTERS = sql.table("sqlite_sequence", sql.column("name"), sql.column("seq"))


def all_tables() -> list[Table]:
    """Those of every noun, each after the tables that it refers to."""
    for module in pkgutil.walk_packages(wearwise.services.__path__, "wearwise.services."):
        importlib.import_module(module.name)
    return metadata.sorted_tables


def back_up(settings: Settings, file: Path) -> int:
    """Everything as it was at one moment. The file appears only once it is whole. Returns the number of rows."""
    if file.exists():
        raise SetupError(f"{file} exists. Name a new file.")
    if not settings.database_url and not (settings.data / FILE_NAME).exists():
        raise SetupError(f"Nothing is stored in {settings.data}. Name the data folder with --data.")
    tables, source = all_tables(), Service.open(settings).database
    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        draft = Path(folder) / FILE_NAME
        with contextlib.closing(Database.in_file(draft)) as copy:
            migrate(copy)
            with _snapshot(source) as reading, copy.write() as writing:
                rows = sum(_copy(table, reading, writing) for table in tables)
                _carry_counters(tables, reading, writing)
        draft.chmod(0o600)
        draft.replace(file)
    return rows


def restore(settings: Settings, file: Path) -> int:
    """All or nothing, and only into a database that holds nothing. Returns the number of rows."""
    tables = all_tables()
    with tempfile.TemporaryDirectory() as folder:  # a backup of an older release is migrated, so work on a copy
        draft = shutil.copyfile(file, Path(folder) / FILE_NAME)
        with contextlib.closing(Database.in_file(draft)) as source:
            _check(source, file)
            migrate(source)
            target = Service.open(settings).database
            with source.read() as reading, target.write() as writing:
                if any(writing.scalar(select(literal(1)).select_from(table).limit(1)) for table in tables):
                    raise SetupError("This database is not empty. Restore into a new data folder or database.")
                rows = sum(_copy(table, reading, writing) for table in tables)
                _carry_counters(tables, reading, writing)
    return rows


def _check(source: Database, file: Path) -> None:
    with contextlib.suppress(exc.DBAPIError, *OUTAGES), source.read() as connection:
        if revision_of(connection) and connection.exec_driver_sql("PRAGMA quick_check").scalar() == "ok":
            return
    raise SetupError(f"{file} is not a backup of wearwise, or is damaged. Nothing was changed.")


@contextlib.contextmanager
def _snapshot(database: Database) -> Iterator[Connection]:
    with database.engine.connect() as connection:
        if database.is_postgres:
            connection.execution_options(isolation_level="REPEATABLE READ")
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
        else:
            connection.exec_driver_sql("BEGIN")
        yield connection


def _copy(table: Table, reading: Connection, writing: Connection) -> int:
    count = 0
    for rows in reading.execute(select(table).execution_options(yield_per=_ROWS_AT_ONCE)).mappings().partitions():
        writing.execute(insert(table), [dict(row) for row in rows])
        count += len(rows)
    return count


def _carry_counters(tables: list[Table], reading: Connection, writing: Connection) -> None:
    """New rows must be numbered after all that ever were, since a job's number orders it even once it is removed."""
    for table in tables:
        if (column := table.autoincrement_column) is None:
            continue
        sequence = func.pg_get_serial_sequence(table.name, column.name)
        last = writing.scalar(select(func.max(column))) or 0
        if reading.dialect.name == "postgresql":
            counted = reading.scalar(select(func.pg_sequence_last_value(cast(sequence, REGCLASS))))
        else:
            counted = reading.scalar(select(_COUNTERS.c.seq).where(_COUNTERS.c.name == table.name))
        if not (last := max(last, counted or 0)):
            continue
        if writing.dialect.name == "postgresql":
            writing.execute(select(func.setval(sequence, last)))
        else:
            writing.execute(delete(_COUNTERS).where(_COUNTERS.c.name == table.name))
            writing.execute(insert(_COUNTERS).values(name=table.name, seq=last))
