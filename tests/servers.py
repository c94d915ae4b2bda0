"""Real servers on loopback, for tests, benchmarks and the fault run: PostgreSQL, Redis, gateways and workers."""

import contextlib
import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil
import pytest

from tests import server_programs

WEARWISE = str(Path(sys.executable).with_name("wearwise"))
MODES = ["embedded", "scaled"]


def free_port():
    """From below the range of outgoing connections, so that it stays free while its server restarts."""
    while True:
        port = 10_000 + secrets.randbelow(20_000)
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def until(condition, seconds=60, pause=0.05):
    """The first true value of a function, which is tried for so long."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{condition} was still false after {seconds} s"
        time.sleep(pause)
    return value


def environment(**settings):
    """This process's, with these settings of wearwise in place of its own."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("WEARWISE_") or "CACHE" in name}
    return kept | {f"WEARWISE_{name.upper()}": str(value) for name, value in settings.items()}


def wearwise(*arguments, cwd=None, **settings):
    """Runs the command to its end."""
    command = [WEARWISE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=environment(**settings), cwd=cwd, timeout=380)


def _accepts(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True


class Postgres:
    def __init__(self, role="postgres", password=None):
        programs = server_programs.find()
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="wearwise-pg-")), free_port()
        self.bin, self._user = programs.postgres_bin, None
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            self._user = "nobody"
            if programs.to_copy:
                for part in programs.to_copy:
                    shutil.copytree(part, self.folder / part.relative_to("/"))
                self.bin = self.folder / self.bin.relative_to("/")
            shutil.chown(self.folder, self._user)
        self.role, self._password = role, password or ""
        (self.folder / "password").write_text(self._password)
        access = ["-A", "scram-sha-256", "--pwfile", "password"] if password else ["-A", "trust"]
        self._run("initdb", "-D", "data", "-U", role, *access, "-E", "UTF8", "--no-locale", "--no-sync")
        self.start()

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self._run("pg_ctl", "start", "-D", "data", "-w", "-l", "log", "-o", options)

    def stop(self, mode="fast"):
        """The mode "immediate" is a crash."""
        self._run("pg_ctl", "stop", "-D", "data", "-w", "-m", mode)

    def new_database(self, name=None):
        """The URL of an empty one."""
        name = name or f"test_{secrets.token_hex(6)}"
        self._run("createdb", "-h", "127.0.0.1", "-p", str(self.port), "-U", self.role, name)
        return f"postgresql://{self.role}@127.0.0.1:{self.port}/{name}"

    def close(self):
        with contextlib.suppress(AssertionError):
            self.stop("immediate")
        shutil.rmtree(self.folder)

    def _run(self, program, *arguments):
        command, env = [self.bin / program, *arguments], os.environ | {"PGPASSWORD": self._password}
        done = subprocess.run(command, cwd=self.folder, env=env, user=self._user, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


class Redis:
    """It keeps nothing, so it always starts empty."""

    def __init__(self, *options):
        self.port, self._options = free_port(), options
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        program = server_programs.find().redis_server
        command = [program, *self._options, "--port", str(self.port), "--bind", "127.0.0.1", "--save", ""]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=tempfile.gettempdir())
        until(lambda: _accepts(self.port))

    def close(self):
        self.process.kill()
        self.process.wait()


class Process:
    """A `wearwise serve` or `wearwise worker`, in a process group with its solver processes."""

    def __init__(self, arguments, env, log):
        self._command, self._env, self.log = [WEARWISE, *map(str, arguments)], env, log
        self.start()

    def start(self):
        with self.log.open("ab") as log:
            self._log_start = log.tell()
            self.process = subprocess.Popen(
                self._command, env=self._env, cwd=self.log.parent, stdout=log, stderr=log, start_new_session=True
            )

    def ready(self):
        def started():
            text = self.log.read_bytes()[self._log_start :].decode()
            assert self.process.poll() is None, text
            return '"serving"' in text or '"working"' in text

        until(started, 120)
        return self

    def events(self, name):
        """Its log's lines of one kind."""
        lines = self.log.read_text().split("\n")[:-1]
        return [event for line in lines if line.startswith("{") and (event := json.loads(line))["event"] == name]

    def solvers(self):
        return psutil.Process(self.process.pid).children()

    def signal_all(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def stop(self):
        """Politely. Returns its exit code."""
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        if self.process.returncode is None:
            self.signal_all(signal.SIGKILL)
            self.process.wait()


class Server(Process):
    """A gateway. `http` is a client for it."""

    def __init__(self, env, log, key=None):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=90, trust_env=False)
        super().__init__(["serve", "--port", self.port], env, log)

    def submit(self, body):
        response = self.http.post("/v1/jobs", json=body)
        assert response.status_code == 202, response.text
        return response.json()

    def job(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}").raise_for_status().json()

    def wait(self, job_id):
        """The job, once it has ended."""
        while True:
            job = self.http.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=60"}).raise_for_status().json()
            if job["status"] not in ("queued", "running"):
                return job

    def run(self, body):
        """The result of a job, which must succeed."""
        job = self.wait(self.submit(body)["id"])
        assert job["status"] == "succeeded", (job["error"], self.log.read_text()[-3000:])
        return job["result"]

    def solve(self, model, **fields):
        return self.run({"kind": "solve", "model": model, **fields})

    def decide(self, policy_id, states, **fields):
        response = self.http.post(f"/v1/policies/{policy_id}/decisions", json={"states": states, **fields})
        assert response.status_code == 200, response.text
        return response.json()["decisions"]


class Deployment:
    """Gateways and workers on one database: embedded in `folder`, unless settings name a database and a broker."""

    def __init__(self, folder, **settings):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.settings = {"data": self.folder / "data", "workers": 1, **settings}
        self.gateways, self.workers = [], []

    @property
    def gateway(self):
        return self.gateways[0]

    @property
    def processes(self):
        return [*self.gateways, *self.workers]

    def start(self, gateways=1, workers=1):
        """Starts so many more, all at once. Workers are started only where there is a broker."""
        env = environment(**self.settings)
        for _ in range(gateways):
            log = self.folder / f"gateway-{len(self.gateways)}.log"
            self.gateways.append(Server(env, log, self.settings.get("initial_key")))
        for _ in range(workers if "broker_url" in self.settings else 0):
            self.workers.append(Process(["worker"], env, self.folder / f"worker-{len(self.workers)}.log"))
        for process in self.processes:
            process.ready()
        return self

    def restart(self):
        """Stops everything politely, and starts it again on the same ports."""
        assert [process.stop() for process in self.processes] == [0] * len(self.processes)
        for process in self.processes:
            process.start()
        for process in self.processes:
            process.ready()

    def command(self, *arguments):
        """Runs `wearwise` with the same settings."""
        return wearwise(*arguments, cwd=self.folder, **self.settings)

    def close(self):
        for process in self.processes:
            process.kill()
        for gateway in self.gateways:
            gateway.http.close()


@pytest.fixture(scope="session")
def postgres():
    """Shared: a test that stops PostgreSQL starts one of its own."""
    with contextlib.closing(Postgres()) as server:
        yield server


@pytest.fixture(scope="session")
def redis():
    with contextlib.closing(Redis()) as server:
        yield server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """An embedded gateway that all tests share. Make no key on it, and expect other tests' jobs in its lists."""
    with contextlib.closing(Deployment(tmp_path_factory.mktemp("server"), webhook_allow_private=True)) as deployment:
        yield deployment.start().gateway


@pytest.fixture
def deploy(request, tmp_path):
    """Starts a deployment for one test: `deploy("scaled", gateways=2, workers=1, max_states=10)`."""
    with contextlib.ExitStack() as stack:

        def start(mode="embedded", gateways=1, workers=1, **settings):
            if mode == "scaled":
                settings.setdefault("database_url", request.getfixturevalue("postgres").new_database())
                settings.setdefault("broker_url", request.getfixturevalue("redis").url)
            else:
                settings["workers"] = workers
            deployment = Deployment(tmp_path / f"{mode}-{secrets.token_hex(3)}", **settings)
            return stack.enter_context(contextlib.closing(deployment)).start(gateways, workers)

        yield start


@pytest.fixture(params=["sqlite", "postgresql"])
def service(request, tmp_path):
    """The services on an empty database of each kind, in this process and with no worker."""
    from wearwise.services.service import Service
    from wearwise.services.settings import Settings

    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    opened = Service.open(Settings(data=tmp_path / "data", database_url=url, broker_url=None))
    yield opened
    opened.database.close()
