import inspect
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import wearwise.client
from tests.bodies import AGE_COST
from wearwise.client import AsyncClient, Client, WearwiseError

ROOT = Path(__file__).parents[2]
SURFACE = Path(__file__).with_name("surface.txt")


def _signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    return f"{name}{inspect.Signature([each.replace(annotation=each.empty) for each in parameters])}"


def _methods(thing, prefix):
    for name in sorted(name for name in dir(thing) if not name.startswith("_")):
        member = getattr(thing, name)
        if callable(member):
            yield _signature(prefix + name, member)
        else:
            yield from [prefix + name] if isinstance(member, str) else _methods(member, f"{prefix}{name}.")


def surface(client):
    for name in wearwise.client.__all__:
        thing = getattr(wearwise.client, name)
        if isinstance(thing, type) and issubclass(thing, Exception):
            yield f"{name} < {thing.__base__.__name__}"
        else:
            yield _signature(name, thing) if inspect.isfunction(thing) or isinstance(thing, type) else name
    yield from _methods(client, "client.")
    yield from _methods(client.jobs.handle("job_1"), "handle.")


def test_the_public_surface_is_pinned_and_the_same_for_both_clients():
    pinned = SURFACE.read_text().splitlines()
    assert list(surface(Client())) == pinned
    assert sorted(line.replace("aclose", "close") for line in surface(AsyncClient())) == sorted(pinned)
    errors = [thing for thing in vars(wearwise.client).values() if type(thing) is type and issubclass(thing, Exception)]
    assert all(issubclass(error, WearwiseError) for error in errors)


def test_the_manual_names_all_of_it():
    manual = (ROOT / "docs" / "sdk.md").read_text()
    names = [line.split("(")[0].split(" ")[0].removeprefix("client.") for line in SURFACE.read_text().splitlines()]
    assert [name for name in names if name not in manual] == []


def test_it_is_released_with_the_service():
    whole, alone = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"] for folder in (ROOT, ROOT / "sdk")
    )
    assert (alone["version"], alone["requires-python"]) == (whole["version"], whole["requires-python"])
    assert set(alone["dependencies"]) < set(whole["dependencies"])
    assert (ROOT / "sdk" / "LICENSE").read_text() == (ROOT / "LICENSE").read_text()


def test_installed_alone_it_solves_and_a_users_script_passes_mypy(server, tmp_path):
    def run(*command, cwd=tmp_path):
        env = {
            name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "UV_PROJECT_ENVIRONMENT")
        }
        done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    uv, python = (sys.executable, "-m", "uv", "--system-certs"), tmp_path / "venv" / "bin" / "python"
    shutil.copytree(ROOT / "sdk", tmp_path / "source")
    shutil.copy(Path(__file__).with_name("script.py"), tmp_path)
    run(*uv, "export", "--frozen", "--no-hashes", "--no-emit-project", "-o", tmp_path / "locked.txt", cwd=ROOT)
    run(*uv, "build", "source", "--python", sys.executable, "--out-dir", "dist")
    run(*uv, "venv", "--python", sys.executable, "venv")
    run(*uv, "pip", "install", "--python", python, "-c", "locked.txt", *tmp_path.glob("dist/wearwise_client-*.whl"))

    installed = {line.split("==")[0] for line in run(*uv, "pip", "freeze", "--python", python).splitlines()}
    assert "httpx" in installed
    assert not installed & {"numpy", "numba", "scipy", "fastapi", "wearwise"}
    costs = run(python, "script.py", server.url).split()
    assert list(map(float, costs)) == pytest.approx([AGE_COST] * 2, rel=1e-5)
    run(sys.executable, "-m", "mypy", "--strict", "--python-executable", python, "script.py")
