"""With no Docker engine: the file's schema, and its own commands and environment run as plain processes."""

import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

import httpx
from ruamel.yaml import YAML

from tests.bodies import quick
from tests.servers import Postgres, Process, Redis, environment, free_port, until

ROOT = Path(__file__).parents[2]
FILE = ROOT / "docker-compose.yml"
SECRETS = {"POSTGRES_PASSWORD": "p@ss/word#1", "REDIS_PASSWORD": "redisword2", "WEARWISE_INITIAL_KEY": "first-key-" * 3}
VARIABLE = re.compile(r"\$\{(\w+):([?-])([^}]*)\}")


def _services(replacements):
    text = VARIABLE.sub(lambda match: SECRETS[match[1]] if match[2] == "?" else match[3], FILE.read_text())
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, str(new))
    return YAML(typ="safe").load(text)["services"]


def test_the_file_fits_its_schema_and_has_no_default_secret():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    assert subprocess.run(check).returncode == 0
    assert {(name, sign) for name, sign, _ in VARIABLE.findall(FILE.read_text()) if name in SECRETS} == {
        (name, "?") for name in SECRETS
    }
    services = _services({})
    assert all("healthcheck" in service for service in services.values())
    assert [name for name, service in services.items() if "ports" in service] == ["gateway"]
    assert re.findall(r"^USER (\w+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]


def test_its_commands_and_environment_make_a_working_service(tmp_path):
    stores, port = _services({}), free_port()
    database = stores["postgres"]["environment"]
    with contextlib.ExitStack() as stack:
        postgres = Postgres(database["POSTGRES_USER"], database["POSTGRES_PASSWORD"])
        stack.callback(postgres.close)
        postgres.new_database(database["POSTGRES_DB"])
        redis = Redis(*stores["redis"]["command"][1:])
        stack.callback(redis.close)
        here = {"@postgres:": "@127.0.0.1:", "@redis:": "@127.0.0.1:", "/tmp/healthy": tmp_path / "healthy"}
        ports = {
            "5432": "{postgres}",
            "6379": "{redis}",
            "8000": port,
            "{postgres}": postgres.port,
            "{redis}": redis.port,
        }
        # 127.1 is loopback to a socket, yet needs a key as the container's own address does.
        services = _services(ports | here | {"0.0.0.0": '"127.1"'})

        def is_healthy(name):
            how, *command = services[name]["healthcheck"]["test"]
            env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{postgres.bin}:{os.environ['PATH']}"}
            done = subprocess.run(list(map(str, command)), shell=how == "CMD-SHELL", env=env, capture_output=True)
            return done.returncode == 0

        assert [is_healthy(name) for name in ("postgres", "gateway", "worker")] == [True, False, False]
        processes = []
        for name in ("gateway", "worker"):
            env = environment() | {key: str(value) for key, value in services[name]["environment"].items()}
            processes.append(Process(services[name]["command"], env, tmp_path / f"{name}.log"))
            stack.callback(processes[-1].kill)
        until(lambda: is_healthy("gateway") and is_healthy("worker"), pause=1)

        http = stack.enter_context(httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=90, trust_env=False))
        assert http.get("/readyz").json()["checks"] == {"database": True, "broker": True}
        assert http.post("/v1/jobs", json=quick()).status_code == 401
        http.headers = {"Authorization": f"Bearer {SECRETS['WEARWISE_INITIAL_KEY']}", "Prefer": "wait=60"}
        path = http.post("/v1/jobs", json=quick()).headers["Location"]
        until(lambda: http.get(path).json()["status"] == "succeeded", 300)

        redis.close()
        assert http.get("/readyz").json()["status"] == "degraded"
        assert http.post("/v1/jobs", json=quick()).json()["status"] == "succeeded"
        assert [process.stop() for process in processes] == [0, 0]
        assert not any(secret in process.log.read_text() for secret in SECRETS.values() for process in processes)
