"""Nudges over Celery. A message carries a job's id and nothing rests on it, since the queue is in the database.

Each nudge is broadcast, and idle workers race to claim the task. Sent to one worker, it could sit with a busy one
while another idles. Handling it takes no time, so acknowledgement, prefetch and the visibility time-out never matter.
"""

import threading
import time
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from celery import Celery
from kombu import Exchange
from kombu.common import Broadcast

from wearwise.services.logs import log
from wearwise.services.problems import SetupError
from wearwise.services.settings import Settings

_TASK = "wearwise.nudge"
_EXCHANGE = "wearwise.nudges"


def _celery(settings: Settings) -> Any:
    url = settings.broker_url.get_secret_value() if settings.broker_url else ""
    if not url.startswith(("redis://", "rediss://", "redis+socket://")):
        raise SetupError(
            "WEARWISE_BROKER_URL must look like redis://:PASSWORD@HOST:6379/0. Without it, `wearwise serve` runs jobs "
            "itself and needs no worker."
        )
    app = Celery("wearwise", broker=url, set_as_current=False)
    app.conf.update(
        # Redis broadcasts whatever the queue is called, and keeps for ever each name that was ever bound.
        task_queues=[Broadcast(_EXCHANGE, queue=_EXCHANGE, routing_key=_TASK)],
        task_routes={_TASK: {"queue": _EXCHANGE, "routing_key": _TASK}},
        task_ignore_result=True,
        task_publish_retry=False,
        accept_content=["json"],
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={"socket_timeout": 1, "socket_connect_timeout": 1, "socket_keepalive": True},
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return app


class Publisher:
    """Sends from a thread of its own, so that a slow or absent broker never holds up a request."""

    def __init__(self, settings: Settings) -> None:
        self._app = _celery(settings)
        self._app.conf.broker_transport_options["max_retries"] = 0
        self._waiting: SimpleQueue[str] = SimpleQueue()
        threading.Thread(target=self._publish, daemon=True).start()

    def nudge(self, job_id: str) -> None:
        if self._waiting.qsize() < 100:  # any one of them sets every idle worker going
            self._waiting.put(job_id)

    def is_reachable(self) -> bool:
        try:
            with self._app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
        except Exception:  # kombu passes on whatever its transport raises
            return False
        return True

    def _publish(self) -> None:
        while True:
            job_id = self._waiting.get()
            try:
                # Celery does not declare a broadcast's exchange, and kombu would then push to lists that nobody reads.
                self._app.send_task(_TASK, [job_id], ignore_result=True, declare=[Exchange(_EXCHANGE, "fanout")])
            except Exception as error:
                log.warning("nudge not sent", job_id=job_id, reason=str(error))
                time.sleep(0.2)


def consumer(settings: Settings, on_nudge: Callable[[str], None]) -> threading.Thread:
    """A Celery worker in a thread, not yet started. It holds nothing, so it may simply end with the process."""
    app = _celery(settings)

    def nudge(job_id: str) -> None:
        on_nudge(job_id)

    app.task(name=_TASK, shared=False)(nudge)

    def consume() -> None:
        app.set_current()
        quiet = {"without_gossip": True, "without_mingle": True, "without_heartbeat": True}
        app.WorkController(pool_cls="solo", concurrency=1, prefetch_multiplier=0, **quiet).start()

    return threading.Thread(target=consume, daemon=True)
