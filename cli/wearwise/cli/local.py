"""Runs a job with no server: in the same tables, by the same workers."""

import contextlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearwise.services.logs import configure_logs
from wearwise.services.settings import Settings, read_settings
from wearwise.worker.process import SolverProcess

if TYPE_CHECKING:
    from wearwise.services.service import Service


def open_service(data: Path | None) -> "Service":
    """The data folder if one is given, or else whatever the environment names."""
    from wearwise.services.service import Service

    return Service.open(_quietly(data))


def run_here(
    body: dict[str, Any], data: Path | None, workers: int | None, show: Callable[[float, str], None]
) -> dict[str, Any]:
    settings = _quietly(data, workers)
    first = SolverProcess(settings)  # it loads while this process does
    try:
        return _run(settings, first, body, show)
    finally:
        first.kill()


def _quietly(data: Path | None, workers: int | None = None) -> Settings:
    settings = read_settings(data=data, workers=workers, log_level="error")
    configure_logs(settings)
    return settings


def _run(
    settings: Settings, first: SolverProcess, body: dict[str, Any], show: Callable[[float, str], None]
) -> dict[str, Any]:
    from wearwise.services.chores import SWEEPER
    from wearwise.services.jobs import records, submit
    from wearwise.services.jobs.tables import ACTIVE
    from wearwise.services.problems import ServiceError, SetupError
    from wearwise.services.service import Service
    from wearwise.worker.chores import start_chores
    from wearwise.worker.pool import Pool

    service, changed, stopping = Service.open(settings), threading.Event(), threading.Event()
    service.announce = lambda _job_id: changed.set()
    job = submit.submit(service, body)
    pool = Pool(service, first, job["id"])
    service.nudge = pool.nudge
    start_chores(service, [SWEEPER], stopping)
    try:
        while job["status"] in ACTIVE:
            if not pool.is_well():
                raise SetupError("The solver's process could not be run; the lines above say why.")
            show(job["progress"]["fraction"], job["progress"]["stage"])
            changed.wait(0.25)
            changed.clear()
            job = records.get(service, job["id"])
    finally:
        if job["status"] in ACTIVE:
            with contextlib.suppress(ServiceError):
                records.cancel(service, job["id"])
        stopping.set()
        pool.drain(0)
    return job
