import csv
import io
import json
import signal
import subprocess
import sys

import pytest

from tests.bodies import AGE_COST, quick, slow
from tests.servers import WEARWISE, environment, free_port, until, wearwise
from wearwise.services import policies
from wearwise.services.jobs import records
from wearwise.services.paging import Paging
from wearwise.services.service import Service
from wearwise.services.settings import Settings


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(quick()["model"] | {"units": {"time": "hour", "money": "EUR"}}))
    return tmp_path / "spec.json"


def test_help_loads_nothing_slow():
    script = "import sys, wearwise.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pydantic", "sqlalchemy", "httpx", "fastapi"} & set(loaded)
    assert "solve" in wearwise("--help").stdout


def test_a_solve_needs_no_server_and_its_policy_survives_a_backup(spec, tmp_path):
    done = wearwise("solve", spec, "--json", "--no-baselines", "--seed", 3, cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (result["cost"], result["baselines"]) == (pytest.approx(AGE_COST, rel=1e-5), [])
    assert wearwise("backup", "copy.db", cwd=tmp_path).returncode == 0
    assert wearwise("restore", "copy.db", "--data", "other", cwd=tmp_path).returncode == 0
    stored = policies.get(Service.open(Settings(data=tmp_path / "other")), result["policy_id"])
    assert (stored["result"], stored["options"]["seed"]) == (result, 3)


def test_a_solve_on_a_server_is_told_in_words(spec, server, tmp_path):
    text = wearwise("solve", spec, "--server", server.url, cwd=tmp_path).stdout
    assert all(words in text for words in ("493 hours", "0.003462 EUR per hour", "which agrees", "38.6%"))
    assert not (tmp_path / "wearwise-data").exists()


def test_a_sweep_prints_a_table_or_csv(spec, server):
    vary = ["--vary", "components.0.life.scale=1e3,2000,-1", "--server", server.url]
    lines = wearwise("sweep", spec, *vary).stdout.splitlines()
    assert ("0.003462" in lines[1], "cheapest" in lines[2], "failed" in lines[3]) == (True, True, True)
    rows = list(csv.DictReader(io.StringIO(wearwise("sweep", spec, *vary, "--csv").stdout)))
    assert [float(row["cost"]) for row in rows[:2]] == pytest.approx([AGE_COST, AGE_COST / 2], rel=1e-5)
    assert "scale" in rows[2]["error"]


@pytest.mark.parametrize(
    ("arguments", "settings", "code", "words"),
    [
        (["solve", "absent.yaml"], {}, 1, "absent.yaml: No such file"),
        (["solve", "spec.json", "--tolerance", "5"], {}, 2, "/options/tolerance"),
        (["solve", "spec.json", "--server", f"http://127.0.0.1:{free_port()}"], {}, 1, "Error: "),
        (["sweep", "spec.json"], {}, 2, "--vary"),
        (["keys", "list"], {"max_states": "many"}, 1, "WEARWISE_MAX_STATES"),
        (["keys", "list"], {"initial_key": "hunter2"}, 1, "WEARWISE_INITIAL_KEY"),
        (["keys", "list"], {"database_url": "mysql://me:hunter2@localhost/x"}, 1, "WEARWISE_DATABASE_URL"),
        (["keys", "list", "--data", "spec.json"], {}, 1, "cannot be made"),
        (["worker"], {}, 1, "WEARWISE_BROKER_URL"),
    ],
    ids=range(9),
)
def test_a_mistake_gets_a_message_and_no_traceback(spec, arguments, settings, code, words):
    done = wearwise(*arguments, cwd=spec.parent, **settings)
    assert (done.returncode, done.stdout, words in done.stderr) == (code, "", True), done.stderr
    assert "Traceback" not in done.stderr
    assert "hunter2" not in done.stderr


def test_interrupting_a_solve_cancels_its_job(tmp_path):
    (tmp_path / "job.json").write_text(json.dumps(slow()))
    service = Service.open(Settings(data=tmp_path))
    # Tests that run in a shell's background inherit an ignored SIGINT, and would pass that on.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen([WEARWISE, "solve", "job.json", "--data", "."], cwd=tmp_path, env=environment())
    signal.signal(signal.SIGINT, inherited)
    try:
        [job] = until(lambda: records.listed(service, Paging(), status="running")["items"])
        process.send_signal(signal.SIGINT)
        process.wait(60)
    finally:
        process.kill()
    assert (process.returncode, records.get(service, job["id"])["status"]) == (130, "cancelled")
