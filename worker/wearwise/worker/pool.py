"""Solver processes that take tasks from the table, each watched by a thread."""

import threading
import time

from wearwise.services.jobs.queue import Claim
from wearwise.services.logs import log
from wearwise.services.service import OUTAGES, Service
from wearwise.solver.control import usable_cores
from wearwise.worker.process import SolverProcess
from wearwise.worker.run import run_job

_LOOK_SECONDS = 2.0
"""How often an idle worker looks for tasks whose nudges were lost."""


class Pool:
    def __init__(self, service: Service, first: SolverProcess | None = None, job_id: str | None = None) -> None:
        """Starts work at once: on one job only, if one is named. By default it has a process for each core."""
        self._service, self._job_id = service, job_id
        self._stopping, self._abandon = threading.Event(), threading.Event()
        self._busy: set[SolverProcess] = set()
        self._broken: set[SolverProcess] = set()
        count = service.settings.workers or usable_cores()
        processes = [first or SolverProcess(service.settings)]
        processes += [SolverProcess(service.settings) for _ in range(count - 1)]
        self._bells = [threading.Event() for _ in processes]
        self._threads = [
            threading.Thread(target=self._work, args=slot, daemon=True)
            for slot in zip(processes, self._bells, strict=True)
        ]
        for thread in self._threads:
            thread.start()

    def nudge(self, job_id: str = "") -> None:
        """Idle workers look now. They take the oldest task, which need not be this job's."""
        for bell in self._bells:
            bell.set()

    def is_well(self) -> bool:
        """False while a worker cannot get as far as asking for a task, as when its solver process fails to start."""
        return not self._broken

    def is_taking(self) -> bool:
        return not self._stopping.is_set()

    def stop_taking(self, *, abandon: bool = False) -> None:
        self._stopping.set()
        if abandon:
            self._abandon.set()
        self.nudge()

    def drain(self, seconds: float) -> None:
        """Lets running tasks end for so long, then hands the rest back to the queue at no cost in attempts."""
        self.stop_taking()
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        self._abandon.set()
        for thread in self._threads:
            thread.join(5)

    def _work(self, process: SolverProcess, bell: threading.Event) -> None:
        def threads(claim: Claim) -> int:
            self._busy.add(process)
            return max(usable_cores() // len(self._busy), 1) if claim.part is None else 1

        whole_first = True
        while not self._stopping.is_set():
            bell.clear()
            claim = None
            try:
                if not process.is_ready(0.1):
                    continue
                self._broken.discard(process)
                claim = run_job(
                    self._service,
                    process,
                    self._job_id,
                    whole_first=whole_first,
                    threads=threads,
                    abandon=self._abandon,
                )
            except OUTAGES as error:
                log.warning("database unavailable", reason=str(error.__cause__))
            except Exception:
                log.exception("worker error")
                self._broken.add(process)
            self._busy.discard(process)
            if claim is not None:
                whole_first = claim.part is not None  # turn about, so that neither a sweep nor solves starve the other
            elif not self._stopping.is_set():
                bell.wait(_LOOK_SECONDS)
        process.kill()
