"""The solver process. It computes one task at a time, and can be killed without harm to its worker.

It takes JSON lines on standard input (its settings, then claims and orders to stop) and answers on standard output.
"""

import contextlib
import gc
import json
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import structlog

from wearwise.services.database.connections import Database
from wearwise.services.jobs import queue
from wearwise.services.jobs.kind import Outcome, Run
from wearwise.services.jobs.kinds import KINDS
from wearwise.services.logs import configure_logs, log
from wearwise.services.problems import OutOfMemory, ServiceError, StorageFull, Unavailable, problem_of
from wearwise.services.service import OUTAGES, Service
from wearwise.services.settings import Settings
from wearwise.solver import engine
from wearwise.solver.control import Control
from wearwise.solver.errors import Cancelled, InputError

_PROGRESS_SECONDS = 0.05
_IDLE_SECONDS = 1


class _Parent:
    def __init__(self) -> None:
        self._answers = os.fdopen(os.dup(1), "w", buffering=1)
        os.dup2(2, 1)  # so that nothing which a library prints is taken for an answer
        self._lock = threading.Lock()
        self._told = (0.0, "")
        self.orders: SimpleQueue[dict[str, Any]] = SimpleQueue()
        self.stop = threading.Event()
        threading.Thread(target=self._listen, daemon=True).start()

    def tell(self, **message: object) -> None:
        with self._lock, contextlib.suppress(BrokenPipeError):
            self._answers.write(json.dumps(message) + "\n")

    def progress(self, fraction: float, stage: str) -> None:
        if stage != self._told[1] or time.monotonic() > self._told[0] + _PROGRESS_SECONDS:
            self._told = (time.monotonic(), stage)
            self.tell(progress=[fraction, stage])

    def _listen(self) -> None:
        for line in sys.stdin:
            order = json.loads(line)
            if "stop" in order:
                self.stop.set()
            else:
                self.stop.clear()
                self.orders.put(order)
        os._exit(0)  # the worker has gone, however it went


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # the worker decides how to drain
        signal.signal(number, signal.SIG_IGN)
    with contextlib.suppress(OSError):  # if the machine runs out of memory, Linux is to kill this and not a gateway
        Path("/proc/self/oom_score_adj").write_text("500")
    parent = _Parent()
    settings = Settings(**parent.orders.get()["settings"])
    configure_logs(settings)
    service = Service(settings, Database.of(settings))
    parent.tell(ready=True)
    for order in _orders(parent):
        claim = queue.Claim(**order["claim"])
        control = Control(parent.progress, parent.stop.is_set, settings.table_memory, order["threads"])
        with structlog.contextvars.bound_contextvars(job_id=claim.job_id):
            parent.tell(finished=_attempt(service, claim, control, parent.stop))


def _orders(parent: _Parent) -> Iterator[dict[str, Any]]:
    gc.freeze()
    gc.enable()
    try:
        yield parent.orders.get(timeout=_IDLE_SECONDS)
    except Empty:  # there is time for what the first job would otherwise wait for
        engine.preload()
    while True:
        yield parent.orders.get()


def _attempt(service: Service, claim: queue.Claim, control: Control, stop: threading.Event) -> bool:
    """Whether an outcome was recorded. It outwaits trouble with the database, until it is told to stop."""
    outcome = None
    while not stop.is_set():
        try:
            outcome = outcome or _compute(service, claim, control)
            queue.finish(service, claim, outcome)
        except Cancelled:
            return False
        except Unavailable:
            stop.wait(0.5)
        except StorageFull as error:
            if outcome is not None:  # there may yet be room for the reason
                outcome = Outcome(error=problem_of(error))
            stop.wait(0.5)
        except Exception:
            if outcome is not None and outcome.error is not None:
                raise
            log.exception("job crashed")
            detail = f"This is a fault in wearwise, not in the request. The log has more, under {claim.job_id}."
            outcome = Outcome(error=problem_of(ServiceError(detail)))
        else:
            return True
    return False


def _compute(service: Service, claim: queue.Claim, control: Control) -> Outcome:
    if (begun := queue.begin(service, claim)) is None:
        raise Cancelled
    kind, request = begun
    try:
        return KINDS[kind].run(Run(service, request, claim.part, control))
    except OUTAGES:
        raise
    except (InputError, ServiceError) as error:
        return Outcome(error=problem_of(error))
    except MemoryError:
        return Outcome(error=problem_of(OutOfMemory("The machine had no memory left for it. Loosen the tolerance.")))
