"""What each release stored still opens, and answers as it did."""

import json
import shutil
from pathlib import Path

import pytest

from tests.released.make import ask

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/answers.jsonl"))
BY_THE_CLOCK = {"overdue", "next_run_at", "last_run_at", "last_job_id"}


def assert_kept(then, now, where):
    """A later release may add fields."""
    if isinstance(then, dict):
        for name in then.keys() - BY_THE_CLOCK:
            assert_kept(then[name], now[name], f"{where}/{name}")
    elif isinstance(then, list):
        for place, pair in enumerate(zip(then, now, strict=True)):
            assert_kept(*pair, f"{where}/{place}")
    else:
        assert now == (pytest.approx(then, rel=1e-6) if isinstance(then, float) else then), where


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_it_opens_and_decides_the_same(folder, deploy, tmp_path):
    server = deploy(data=shutil.copytree(folder, tmp_path / "copy")).gateway
    for exchange in map(json.loads, (folder / "answers.jsonl").read_text().splitlines()):
        assert_kept(exchange["answer"], ask(server, exchange), exchange["path"])

    policies = server.http.get("/v1/policies").json()["items"]
    assert {policy["model"]["kind"] for policy in policies} == {"unit", "equipment"}
    for policy in policies:
        assert server.http.get(f"/v1/policies/{policy['id']}/table").json()["rows"]
        assert server.http.get(f"/v1/policies/{policy['id']}/report").status_code == 200
    before = server.http.get("/v1/models/liners/policy").json()["result"]["cost"]
    assert server.solve("liners", options={"baselines": False})["cost"] == pytest.approx(before, rel=0.005)
