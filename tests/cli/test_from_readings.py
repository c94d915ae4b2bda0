import csv
import io
import json

import pytest

from tests import cases, fleets
from tests.servers import wearwise


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planner")
    (folder / "walls.csv").write_text(fleets.readings("=P").replace(",", ";").replace(".", ","), encoding="utf-16")
    (folder / "pipes.json").write_text(json.dumps(fleets.pipe_model("walls.csv")))
    return folder


def _output(*arguments, **settings):
    done = wearwise(*arguments, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_one_command_goes_from_a_spec_and_readings_to_a_policy_and_another_to_a_worklist(folder, tmp_path, server):
    here = {"cwd": tmp_path, "data": tmp_path / "data"}
    result = json.loads(_output("solve", folder / "pipes.json", "--json", "--no-baselines", **here))
    fit = result["fits"]["/degradation"]
    assert (fit["data"]["rows"], fit["degradation"]["new_level"], fit["time_unit"]) == (270, 12, "year")
    wear = {"process": "gamma", "new_level": 12, **fleets.best_gamma(fleets.readings())}
    by_hand = server.solve(cases.model("pipe-wall", {"degradation": wear}), options=fleets.NO_BASELINES)
    assert result["cost"] == pytest.approx(by_hand["cost"], rel=1e-3)

    rows = list(
        csv.DictReader(io.StringIO(_output("decide", result["policy_id"], folder / "walls.csv", "--csv", **here)))
    )
    assert [row["asset"] for row in rows] == [f"'=P{number:03}" for number in range(30)]
    assert all(row["due_at"] > row["read_at"] for row in rows)

    (tmp_path / "states.yaml").write_text(
        "- {asset: later, level: 12, repairs: 0, read_at: 2090-01-01}\n"
        "- {asset: late, level: 11, repairs: 0, read_at: 2001-01-01}\n"
        "- {asset: broken, level: 6, repairs: 0, read_at: 2090-01-01}\n"
    )
    lines = _output("decide", result["policy_id"], "states.yaml", **here).splitlines()
    assert [line.split()[0] for line in lines[:4]] == ["Asset", "broken", "late", "later"]
    assert ("FAILED" in lines[1], "OVERDUE" in lines[2], "3 assets, 1 overdue, 1 failed" in lines[-1]) == (True,) * 3


def test_the_same_commands_work_on_a_server(folder, server):
    there = ("--server", server.url)
    flags = "--time-unit day --failure-level 7 --process gamma --no-noise --no-variation --no-time-exponent"
    printed = _output("fit", folder / "walls.csv", *flags.split(), "--where", "asset==P00*", *there)
    assert ("90 rows of 10 units" in printed, "degradation: {process: gamma, shape: 0.00" in printed) == (True, True)

    swept = json.loads(_output("sweep", folder / "pipes.json", "--vary", "repair.cost=1e3,1e4", "--json", *there))
    assert swept["best"]["values"] == {"repair.cost": 1000}
    name = swept["fits"]["/degradation"]["dataset"]
    server.http.put("/v1/models/walls", json=fleets.pipe_model(name)).raise_for_status()
    assert "EUR" in _output("solve", _naming(folder, "walls"), "--no-baselines", *there)
    answer = json.loads(_output("decide", "walls", folder / "walls.csv", "--json", *there))
    assert answer == server.http.post("/v1/models/walls/decisions", json={"dataset": name}).json()


def _naming(folder, model):
    (folder / "job.yaml").write_text(f"model: {model}")
    return folder / "job.yaml"


def test_bad_input_is_named(tmp_path):
    (tmp_path / "dates.csv").write_text("asset,date,level\nA,01/02/2020,1\nA,01/03/2020,2\n")
    for arguments, words in [(["--date-order", "dym"], "--date-order: Must be"), ([], "dates.csv cannot be read")]:
        done = wearwise("fit", "dates.csv", *arguments, cwd=tmp_path)
        assert (done.returncode, words in done.stderr, done.stdout) == (2, True, ""), done.stderr
