"""`wearwise serve` and `wearwise worker`."""

from typing import Annotated

from typer import Option

from wearwise.cli import flags


def serve(
    host: Annotated[str, Option(help="The address to listen on. Any but loopback needs a key.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any that is free.")] = 8000,
    data: flags.Data = None,
    workers: flags.Workers = None,
) -> None:
    """Serve the API. With no broker set, also run the jobs."""
    from wearwise.cli.gateway_process import run_gateway
    from wearwise.services.settings import read_settings

    run_gateway(read_settings(data=data, workers=workers), host, port)


def worker(workers: flags.Workers = None) -> None:
    """Run the jobs of a scaled-out service."""
    from wearwise.services.settings import read_settings
    from wearwise.worker.scaled import run_worker

    run_worker(read_settings(workers=workers))
