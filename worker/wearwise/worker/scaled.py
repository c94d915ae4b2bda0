"""A worker of the scaled-out mode: a pool that Celery nudges."""

import signal
import threading
from types import FrameType

from wearwise.services.chores import SWEEPER, Chore
from wearwise.services.logs import configure_logs, log
from wearwise.services.problems import SetupError
from wearwise.services.service import Service
from wearwise.services.settings import Settings
from wearwise.worker.broker import consumer
from wearwise.worker.chores import start_chores
from wearwise.worker.pool import Pool


def run_worker(settings: Settings) -> None:
    """Until SIGTERM, which lets running jobs end for a while, or SIGINT, which hands them back at once."""
    configure_logs(settings)
    nudges = consumer(settings, lambda job_id: pool.nudge(job_id))
    service = Service.open(settings)
    pool, stopping = Pool(service), threading.Event()
    service.nudge = pool.nudge

    def stop(number: int, _frame: FrameType | None) -> None:
        pool.stop_taking(abandon=number == signal.SIGINT)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)

    def show_health(service: Service) -> None:
        with service.database.read() as connection:
            connection.exec_driver_sql("SELECT 1")
        if settings.health_file and pool.is_well():
            settings.health_file.touch()

    start_chores(service, [SWEEPER, *([Chore("health", 5, show_health)] if settings.health_file else [])], stopping)
    nudges.start()
    log.info("working")
    while pool.is_taking() and nudges.is_alive():
        stopping.wait(0.1)
    deaf = not nudges.is_alive()
    stopping.set()
    pool.drain(settings.drain_seconds)
    if deaf:
        raise SetupError("The connection to the broker failed for good; the log above says why.")
    log.info("stopped")
