"""Reads a job from a file and runs it to its end, here or on a server, behind a progress bar."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from wearwise.cli.failure import Failure

Job = dict[str, Any]

_COMPILING = "Compiling the solver, which happens only once"


def read_job(kind: str, file: Path, **options: object) -> Job:
    """The body of a job, from a file that holds one or a bare spec. Options that are given overrule the file's."""
    from wearwise.services.limits import document_in
    from wearwise.services.settings import read_settings

    document = document_in(sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes(), read_settings())
    body = document if isinstance(document, dict) and "model" in document else {"model": document}
    if body.setdefault("kind", kind) != kind:
        raise Failure(f"{file} holds a job whose `kind` is {body['kind']!r}, and this command runs {kind!r}.", 2)
    given = {name: value for name, value in options.items() if value is not None}
    if given and isinstance(written := body.get("options") or {}, dict):
        body["options"] = written | given
    return body


def run_to_end(body: Job, data: Path | None, server: str | None, workers: int | None = 1) -> Job:
    """The job, once it has succeeded. Interrupting the command cancels it."""
    if data is not None and server is not None:
        raise Failure("Give --data or --server, not both.", 2)
    with _progress() as show:
        if server is None:
            from wearwise.cli.local import run_here

            job = run_here(body, data, workers, show)
        else:
            from wearwise.cli.remote import run_there

            job = run_there(body, server, show)
    if job["status"] != "succeeded":
        raise Failure.of(job["error"]) if job["error"] else Failure("The job was cancelled.")
    return job


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[float, str], None]]:
    if not sys.stderr.isatty():
        said: set[str] = set()

        def say(_fraction: float, stage: str) -> None:
            if stage == "compiling" and stage not in said:
                print(f"{_COMPILING}...", file=sys.stderr, flush=True)
            said.add(stage)

        yield say
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda fraction, stage: bar.update(
            task, completed=fraction, description=_COMPILING if stage == "compiling" else stage.capitalize()
        )
