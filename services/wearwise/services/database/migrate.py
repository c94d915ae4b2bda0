"""Brings a database to this release's schema, safely however many processes start at once."""

from pathlib import Path

from sqlalchemy import Connection, inspect

from wearwise.services.database.connections import Database
from wearwise.services.problems import SetupError

_MIGRATIONS = Path(__file__).with_name("migrations")
_LOCK = 0x77656172


def migrate(database: Database) -> None:
    with database.read() as connection:
        if _is_current(connection):
            return
    from alembic import command, config  # slow to import, and seldom needed

    with database.write() as connection:
        if database.is_postgres:
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '5min'")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK})")
        if not _is_current(connection):
            options = config.Config(attributes={"connection": connection})
            options.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
            command.upgrade(options, "head")


def revision_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _is_current(connection: Connection) -> bool:
    known = sorted(path.name[:4] for path in _MIGRATIONS.glob("versions/[0-9]*.py"))
    revision = revision_of(connection)
    if revision is not None and revision not in known:
        raise SetupError(
            f"This database has schema {revision}, from a newer release: this one knows up to {known[-1]}. "
            "Upgrade wearwise, or restore a backup made by this release. Nothing was changed."
        )
    return revision == known[-1]
