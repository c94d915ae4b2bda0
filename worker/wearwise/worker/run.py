"""Runs one task, in either mode: claims it, has a solver process compute it, and watches over both."""

import contextlib
import dataclasses
import threading
import time
from collections.abc import Callable

from wearwise.services.jobs import queue
from wearwise.services.jobs.kind import Outcome
from wearwise.services.logs import log
from wearwise.services.problems import OutOfMemory, OutOfTime, ServiceError, problem_of
from wearwise.services.service import OUTAGES, Service
from wearwise.worker.process import Died, SolverProcess

_GLANCE_SECONDS = 0.05
_CHECK_SECONDS = 0.25
_GRACE_SECONDS = 0.5
_MOST_COMPILING_SECONDS = 600


def run_job(
    service: Service,
    process: SolverProcess,
    job_id: str | None,
    *,
    whole_first: bool,
    threads: Callable[[queue.Claim], int],
    abandon: threading.Event,
) -> queue.Claim | None:
    """Runs the next task of a job, or of any job, and returns its claim; or None, if none is waiting."""
    claim = queue.claim(service, job_id, whole_first=whole_first)
    if claim is None:
        return None
    log.info("attempt started", job_id=claim.job_id, part=claim.part, attempt=claim.attempt)
    process.send(claim=dataclasses.asdict(claim), threads=threads(claim))
    try:
        _watch(service, process, claim, abandon)
    except Died as death:
        log.error("solver process died", job_id=claim.job_id, reason=str(death))
        queue.give_up(service, claim, lost=True)
    except BaseException:
        process.kill()
        raise
    service.announce(claim.job_id)
    if process.memory_mb() > service.settings.max_job_memory_mb / 2:  # or the next job would be blamed for it
        process.kill()
    return claim


def _watch(service: Service, process: SolverProcess, claim: queue.Claim, abandon: threading.Event) -> None:
    started = checked = renewed = time.monotonic()
    progress: tuple[float, str] | None = None
    stage, compiling, glanced = "", 0.0, started
    while not abandon.is_set():
        message = process.receive(_GLANCE_SECONDS) or {}
        before, glanced = glanced, time.monotonic()
        if stage == "compiling":  # that is not the job's doing, so it does not count against its time
            compiling = min(compiling + glanced - before, _MOST_COMPILING_SECONDS)
        if "finished" in message:
            return
        if "progress" in message:
            fraction, stage = message["progress"]
            # A job in parts counts those, but a wait for the compiler still needs explaining.
            progress = (fraction, stage) if claim.part is None else (0.0, stage) if stage == "compiling" else None
        if (overrun := _overrun(service, process, glanced - started - compiling)) is not None:
            _stop(process, _GRACE_SECONDS if isinstance(overrun, OutOfTime) else 0)
            queue.begin(service, claim)  # in case it was stopped before it could record its start
            queue.finish(service, claim, Outcome(error=problem_of(overrun)))
            return
        if time.monotonic() < checked + _CHECK_SECONDS:
            continue
        held = True
        with contextlib.suppress(*OUTAGES):  # the work goes on; the fence decides later whether it counts
            if progress is not None or time.monotonic() > renewed + service.settings.lease_seconds / 5:
                held = queue.renew(service, claim, progress)
                renewed, progress = time.monotonic(), None
                service.announce(claim.job_id)
            else:
                held = queue.holds(service, claim)
        if not held:
            _stop(process, _GRACE_SECONDS)
            return
        checked = time.monotonic()
    process.kill()
    queue.give_up(service, claim, lost=False)


def _overrun(service: Service, process: SolverProcess, seconds: float) -> ServiceError | None:
    settings = service.settings
    if seconds > settings.max_job_seconds:
        return OutOfTime(
            f"It was stopped after {settings.max_job_seconds:g} s. Set options.time_limit below that to get the best "
            "answer so far, loosen the tolerance, or have WEARWISE_MAX_JOB_SECONDS raised."
        )
    if process.memory_mb() > settings.max_job_memory_mb:
        return OutOfMemory(
            f"It was stopped on passing {settings.max_job_memory_mb:,} MB. Loosen the tolerance, or have "
            "WEARWISE_MAX_JOB_MEMORY_MB raised."
        )
    return None


def _stop(process: SolverProcess, grace: float) -> None:
    """Asks first, since a solver looks up between kernels and a new process takes time to start."""
    process.send(stop=True)
    deadline = time.monotonic() + grace
    while time.monotonic() < deadline:
        if "finished" in (process.receive(_GLANCE_SECONDS) or {}):
            return
    process.kill()
