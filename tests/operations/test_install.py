import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.bodies import quick
from tests.servers import environment

ROOT = Path(__file__).parents[2]


def _run(*command, cwd, env=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_installed_from_a_wheel_or_from_git_it_gives_the_same_number(server, tmp_path):
    """The source is only what the Dockerfile copies, and the environment only what the package asks for."""
    source, venv = tmp_path / "source", tmp_path / "venv"
    source.mkdir()
    for line in re.findall(r"^COPY (?!--)(.*) \S+$", (ROOT / "Dockerfile").read_text(), re.MULTILINE):
        for name in line.split():
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(ROOT / name, source)
    for step in (["init"], ["add", "."], ["commit", "-m", "Source"]):
        _run("git", "-c", "user.name=test", "-c", "user.email=test@example.org", *step, cwd=source)

    def uv(*arguments):
        env = {name: value for name, value in os.environ.items() if name != "UV_PROJECT_ENVIRONMENT"}
        return _run(sys.executable, "-m", "uv", "--system-certs", *arguments, cwd=source, env=env)

    uv("export", "--frozen", "--no-hashes", "--no-emit-project", "--output-file", tmp_path / "locked.txt")
    uv("build", "--wheel", "--python", sys.executable, "--out-dir", tmp_path)
    uv("venv", "--python", sys.executable, venv)
    (tmp_path / "job.json").write_text(json.dumps(quick()))
    expected = server.run(quick())
    for package in (next(tmp_path.glob("*.whl")), f"git+{source.as_uri()}"):
        uv(
            "pip",
            "install",
            "--python",
            venv,
            "-c",
            tmp_path / "locked.txt",
            "--reinstall-package",
            "wearwise",
            package,
        )
        env = environment(cache_dir=tmp_path / "kernels")
        result = json.loads(_run(venv / "bin" / "wearwise", "solve", "job.json", "--json", cwd=tmp_path, env=env))
        assert (result["cost"], result["simulation"]) == (expected["cost"], expected["simulation"])
    _run(venv / "bin" / "python", "-c", "import wearwise.cli.gateway_process, wearwise.worker.scaled", cwd=tmp_path)
