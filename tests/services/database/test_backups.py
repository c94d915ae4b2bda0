import pytest
from sqlalchemy import select

from tests.bodies import quick
from wearwise.services import keys, policies
from wearwise.services.database import backups
from wearwise.services.jobs import queue, records, submit
from wearwise.services.jobs.kind import Outcome
from wearwise.services.jobs.tables import jobs
from wearwise.services.problems import SetupError
from wearwise.services.service import Service
from wearwise.services.settings import Settings


def _everything(service):
    with service.database.read() as connection:
        return {table.name: sorted(map(repr, connection.execute(select(table)))) for table in backups.all_tables()}


def test_a_backup_restores_into_the_other_kind_of_database(service, postgres, tmp_path):
    ids = [submit.submit(service, quick(labels={"site": "Köln"}), str(number))["id"] for number in range(60)]
    policy = policies.NewPolicy("pol", {}, bytes(range(256)))
    queue.finish(service, queue.claim(service), Outcome({"cost": 0.1}, policy=policy))
    records.cancel(service, ids[-1])
    records.remove(service, ids[-1])
    keys.adopt(service, "first", "read", "secret")

    rows = backups.back_up(service.settings, tmp_path / "copy")
    assert [file.name for file in tmp_path.iterdir() if file.name != "data"] == ["copy"]
    url = None if service.database.is_postgres else postgres.new_database()
    elsewhere = Settings(data=tmp_path / "restored", database_url=url)
    assert backups.restore(elsewhere, tmp_path / "copy") == rows
    restored = Service.open(elsewhere)
    assert _everything(restored) == _everything(service)

    new = submit.submit(restored, quick())["id"]
    with restored.database.read() as connection:
        assert connection.scalar(select(jobs.c.number).where(jobs.c.id == new)) == 61
    with pytest.raises(SetupError, match="not empty"):
        backups.restore(elsewhere, tmp_path / "copy")
    with pytest.raises(SetupError, match="exists"):
        backups.back_up(elsewhere, tmp_path / "copy")
    restored.database.close()


def test_what_is_no_whole_backup_is_refused(tmp_path):
    settings, file = Settings(data=tmp_path / "data"), tmp_path / "copy"
    with pytest.raises(SetupError, match="Nothing is stored"):
        backups.back_up(settings, file)
    Service.open(settings)
    backups.back_up(settings, file)
    for content in (file.read_bytes()[:20_000], b"", b"asset,level\n" * 100):
        file.write_bytes(content)
        with pytest.raises(SetupError, match="not a backup"):
            backups.restore(Settings(data=tmp_path / "new"), file)
    assert not (tmp_path / "new").exists()
