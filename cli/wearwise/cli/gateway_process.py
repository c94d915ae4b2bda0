"""Wires a gateway to its workers or its broker, and runs it until it is told to stop."""

import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType

import uvicorn

from wearwise.api.access import is_loopback
from wearwise.api.app import create_app
from wearwise.api.gateway import Gateway
from wearwise.services import keys
from wearwise.services.chores import CHORES
from wearwise.services.jobs.listening import listen
from wearwise.services.logs import configure_logs, log
from wearwise.services.problems import SetupError
from wearwise.services.service import Service
from wearwise.services.settings import Settings
from wearwise.worker.chores import start_chores
from wearwise.worker.pool import Pool


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, on_stop: Callable[[int], None]) -> None:
        super().__init__(config)
        self._on_stop = on_stop

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._on_stop(sig)
        super().handle_exit(sig, frame)


def run_gateway(settings: Settings, host: str, port: int) -> None:
    configure_logs(settings)
    service = Service.open(settings)
    if settings.initial_key:
        keys.adopt(service, "initial", "write", settings.initial_key.get_secret_value())
    listener = _listen_on(host, port, anywhere=keys.Keyring(service).in_use)
    gateway, pool = Gateway(service, {}), None
    if settings.broker_url:
        from wearwise.worker.broker import Publisher

        publisher = Publisher(settings)
        service.nudge, gateway.checks["broker"] = publisher.nudge, publisher.is_reachable
    else:
        pool = Pool(service)
        service.nudge, gateway.checks["workers"] = pool.nudge, pool.is_well
    stopping, told_at = threading.Event(), []
    chores = start_chores(service, CHORES, stopping)
    if service.database.is_postgres:
        threading.Thread(target=listen, args=(service, stopping), daemon=True).start()

    def on_stop(number: int) -> None:
        gateway.draining = True
        told_at.append(time.monotonic())
        if pool is not None:  # whoever presses Ctrl-C wants it over now, and the jobs will resume at the next start
            pool.stop_taking(abandon=number == signal.SIGINT)

    config = uvicorn.Config(
        create_app(gateway),
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=max(round(settings.drain_seconds), 1),
    )
    server = _Server(config, on_stop)
    for number in (signal.SIGINT, signal.SIGTERM):  # uvicorn raises the signal again once it has stopped
        signal.signal(number, server.handle_exit)
    _say_where(listener, "embedded" if pool else "scaled out")
    server.run([listener])

    stopping.set()
    if pool is not None:
        pool.drain(min(told_at, default=0) + settings.drain_seconds - time.monotonic())
    for chore in chores:
        chore.join(2)
    service.database.close()
    log.info("stopped")


def _listen_on(host: str, port: int, *, anywhere: bool) -> socket.socket:
    if not anywhere and not is_loopback(host):
        raise SetupError(
            f"No key has been made, so anyone who could reach {host} could use the service. "
            "Make one with `wearwise keys create`, or leave --host out to serve this machine alone."
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SetupError(f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another.") from None


def _say_where(listener: socket.socket, mode: str) -> None:
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    log.info("serving", url=url, mode=mode)
    if sys.stdout.isatty():
        print(f"wearwise is at {url}, and its API at {url}/docs. Ctrl-C stops it.", flush=True)
