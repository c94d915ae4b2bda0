"""Makes a data folder with this release, and records its answers: `python -m tests.released.make NAME`."""

import contextlib
import json
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

from tests import cases
from tests.servers import Deployment
from wearwise.services.database.connections import FILE_NAME
from wearwise.solver import engine

HERE = Path(__file__).parent
READINGS = HERE.parents[1] / "examples" / "fitted-liners.csv"
FITTED = {
    "kind": "unit",
    "units": {"time": "month", "level": "mm"},
    "degradation": {"fit": {"dataset": "liners", "process": "gamma", "time_exponent": False, "variation": False}},
    "failure": {"level": 15, "hidden": False, "cost": 90000},
    "inspection": {"cost": 400, "intervals": [3, 6, 12]},
    "replacement": {"cost": 16000},
}
_WORN = {"distribution": "weibull", "scale": 1000, "shape": 3}
_PARTS = [{"name": name, "life": _WORN, "replace_cost": cost} for name, cost in zip("abcd", (1, 2, 3, 4), strict=True)]
_WARNS = {"degraded": {"distribution": "exponential", "mean": 100}, "repair_cost": 0.5}
_PLANT = {"kind": "equipment", "workshop": {"cost": 2}, "failure": {"penalty": 20, "cost_rate": 1}}

# One for each form in which a policy is stored.
SOLVES = [
    {"model": "liners"},
    {"model": cases.model("pipe-wall")},
    {"model": cases.model("missions")},
    {"model": cases.model("drifting-gauge", {"objective.horizon": 30})},
    {
        "model": cases.model("pipe-wall"),
        "policy": {"visit_when": "rul_quantile(0.1) < 2", "replace_when": "repairs > 1"},
    },
    {"model": cases.model("age-replacement")},
    {"model": _PLANT | {"components": [_PARTS[0] | _WARNS, _PARTS[1]]}},
    {"model": _PLANT | {"components": [_PARTS[0] | _WARNS], "objective": {"horizon": 3000}}},
    {"model": _PLANT | {"components": _PARTS, "blocks": [["a", "b"]]}},
    {
        "model": _PLANT | {"components": [_PARTS[0] | _WARNS, _PARTS[1]]},
        "policy": {"visit_on": "degradation", "delay": 20},
    },
]


def make(folder):
    with tempfile.TemporaryDirectory() as scratch, contextlib.closing(Deployment(scratch)) as deployment:
        server = deployment.start().gateway
        server.http.put("/v1/datasets/liners", content=READINGS.read_bytes()).raise_for_status()
        server.http.put("/v1/models/liners", json=FITTED).raise_for_status()
        nightly = {"cron": "30 2 29 2 *", "timezone": "Europe/Oslo", "job": {"kind": "solve", "model": "liners"}}
        server.http.put("/v1/schedules/leap-day", json=nightly).raise_for_status()
        policies = [server.solve(**body, options={"tolerance": 0.005})["policy_id"] for body in SOLVES]
        source = deployment.settings["data"] / FILE_NAME
        with contextlib.closing(sqlite3.connect(source)) as database:
            packed = dict(database.execute("SELECT id, packed FROM policies"))

        paths = ["/v1/datasets/liners", "/v1/models/liners", "/v1/models/liners/policy", "/v1/schedules/leap-day"]
        asked = [{"path": path} for path in paths]
        asked.append({"path": "/v1/models/liners/decisions", "body": {"dataset": "liners"}})
        for policy in policies:
            states = engine.load(packed[policy]).probes()
            body = {"states": states[:: len(states) // 24 + 1]}
            asked.append({"path": f"/v1/policies/{policy}/decisions", "body": body})
        exchanges = [each | {"answer": ask(server, each)} for each in asked]

        server.stop()
        folder.mkdir()
        with contextlib.closing(sqlite3.connect(source)) as database:
            database.execute("VACUUM INTO ?", [str(Path(scratch) / "small")])
        shutil.copy(Path(scratch) / "small", folder / FILE_NAME)
        (folder / "answers.jsonl").write_text("".join(json.dumps(each) + "\n" for each in exchanges))


def ask(server, exchange):
    answer = server.http.request("POST" if "body" in exchange else "GET", exchange["path"], json=exchange.get("body"))
    return answer.raise_for_status().json()


if __name__ == "__main__":
    make(HERE / sys.argv[1])
