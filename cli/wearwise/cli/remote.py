"""Works on a server, through the client."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from pydantic import BaseModel

from wearwise.cli.failure import Failure
from wearwise.client import Client, JobCancelled, JobFailed, ProblemError, WearwiseError


@contextlib.contextmanager
def connected(server: str) -> Iterator[Client]:
    """A client whose errors become the command's."""
    try:
        client = Client(server, retries=3)
    except ValueError as error:
        raise Failure(str(error), 2) from None
    try:
        with client:
            yield client
    except ProblemError as error:
        raise Failure.of(as_sent(error.problem)) from None
    except WearwiseError as error:
        raise Failure(str(error)) from None


def as_sent(answer: BaseModel) -> dict[str, Any]:
    """The JSON that the server gave."""
    return answer.model_dump(mode="json", exclude_unset=True)


def run_there(body: dict[str, Any], server: str, show: Callable[[float, str], None]) -> dict[str, Any]:
    with connected(server) as client:
        handle = client.jobs.submit(body)
        try:
            return as_sent(handle.wait(on_progress=lambda progress: show(progress.fraction, progress.stage)))
        except (JobFailed, JobCancelled) as ending:
            return as_sent(ending.job)
        except KeyboardInterrupt:
            with contextlib.suppress(WearwiseError):
                handle.cancel()
            raise
