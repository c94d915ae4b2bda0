import subprocess
import sys

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tests.servers import environment
from wearwise.services.database.backups import all_tables
from wearwise.services.database.columns import metadata
from wearwise.services.problems import SetupError
from wearwise.services.service import Service

OPEN_ON_CUE = """
import alembic.command, psycopg
from wearwise.services.service import Service
from wearwise.services.settings import Settings
print(flush=True)
input()
Service.open(Settings())
"""


def test_migrations_make_the_tables_that_the_code_uses(service):
    assert all_tables()
    with service.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


@pytest.mark.parametrize("shared", [False, True])
def test_several_processes_can_migrate_at_once(tmp_path, postgres, shared):
    env = environment(data=tmp_path, database_url=postgres.new_database() if shared else "")
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    processes = [subprocess.Popen([sys.executable, "-c", OPEN_ON_CUE], env=env, bufsize=0, **pipes) for _ in range(3)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.write(b"\n")
    assert [(process.communicate()[1], process.returncode) for process in processes] == [(b"", 0)] * 3


def test_a_database_from_a_newer_release_is_refused(service):
    with service.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(SetupError, match="newer release"):
        Service.open(service.settings)
