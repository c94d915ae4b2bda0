"""A worker's handle on a solver process. That is started afresh, never forked, so it shares no connection or lock."""

import contextlib
import json
import os
import subprocess
import sys
import threading
from queue import Empty, SimpleQueue
from typing import IO, Any

import psutil

from wearwise.services.settings import Settings

# Solvers make their own threads. Those of BLAS would fight them for cores, and change the last digits of sums.
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Looking for garbage among all that is imported would take a fifth of the start. The child turns that on again.
_PROGRAM = "import gc; gc.disable(); from wearwise.worker.child import main; main()"


class Died(Exception):
    """The solver process is gone."""


class SolverProcess:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._ready = False
        self._start()

    def is_ready(self, timeout: float) -> bool:
        """Whether it can take a task within this time. One that has died is replaced."""
        if self._process.poll() is not None:
            self._start()
        self._ready = self._ready or self.receive(timeout) is not None
        return self._ready

    def send(self, **order: object) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # `receive` tells of its death
            self._process.stdin.write(json.dumps(order).encode() + b"\n")

    def receive(self, timeout: float) -> dict[str, Any] | None:
        try:
            message = self._messages.get(timeout=timeout)
        except Empty:
            return None
        if message is None:
            self.kill()
            raise Died(f"exit code {self._process.returncode}")
        return message

    def memory_mb(self) -> float:
        try:
            return psutil.Process(self._process.pid).memory_info().rss / 2**20
        except psutil.Error:
            return 0.0

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def _start(self) -> None:
        command = [sys.executable, "-P", "-c", _PROGRAM]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, env=os.environ | _ONE_THREAD)
        self._ready = False
        self._messages: SimpleQueue[dict[str, Any] | None] = SimpleQueue()
        threading.Thread(target=_forward, args=(self._process.stdout, self._messages), daemon=True).start()
        self.send(settings=self._settings.revealed())


def _forward(answers: IO[bytes], messages: SimpleQueue[dict[str, Any] | None]) -> None:
    with answers, open(answers.fileno(), "rb", closefd=False) as lines:
        for line in lines:
            with contextlib.suppress(ValueError):  # a line cut short by a kill
                messages.put(json.loads(line))
    messages.put(None)
