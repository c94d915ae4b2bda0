"""What can go wrong, and how it is told: RFC 9457 problems, for a request and for a job alike."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict

from wearwise.solver.errors import InputError

First = TypeVar("First")
Second = TypeVar("Second")

_MOST_FAULTS = 1_000


class Answer(BaseModel):
    """The schema of something that the service says."""

    model_config = ConfigDict(use_attribute_docstrings=True)


class FieldError(Answer):
    pointer: str
    """A JSON pointer into the body; for a parameter, `/query/NAME`, `/path/NAME` or `/header/NAME`."""
    detail: str


class Problem(Answer):
    """Why a request was refused or a job failed."""

    type: str
    """`urn:wearwise:` and a word for the kind of problem, which will not change."""
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []
    """With bad input: each field to mend."""


class SetupError(Exception):
    """The service cannot start as it is set up. The message is for its operator."""


class ServiceError(Exception):
    """Raise a subclass anywhere, and the caller gets it as a problem."""

    status: ClassVar[int] = 500
    code: ClassVar[str] = "internal-error"
    title: ClassVar[str] = "Internal error"

    def __init__(self, detail: str, *, retry_after: int | None = None) -> None:
        super().__init__(detail)
        self.retry_after = retry_after


class Unauthorized(ServiceError):
    status, code, title = 401, "unauthorized", "A valid key is needed"


class Forbidden(ServiceError):
    status, code, title = 403, "forbidden", "Not allowed"


class NotFound(ServiceError):
    status, code, title = 404, "not-found", "Not found"


class Conflict(ServiceError):
    status, code, title = 409, "conflict", "Not possible now"


class TooLarge(ServiceError):
    status, code, title = 413, "too-large", "The body is too large"


class OutOfTime(ServiceError):
    status, code, title = 422, "time-limit", "The job ran too long"


class OutOfMemory(ServiceError):
    status, code, title = 422, "memory-limit", "The job took too much memory"


class Busy(ServiceError):
    status, code, title = 429, "too-many-requests", "Too many requests"


class WorkerLost(ServiceError):
    status, code, title = 500, "worker-lost", "The job's worker was lost"


class Unavailable(ServiceError):
    status, code, title = 503, "unavailable", "The service is unavailable"


class StorageFull(ServiceError):
    status, code, title = 507, "storage-full", "Nothing can be stored"


def problem_of(error: InputError | ServiceError) -> dict[str, Any]:
    """A `Problem` as JSON."""
    if isinstance(error, ServiceError):
        kind = f"urn:wearwise:{error.code}"
        return {"type": kind, "title": error.title, "status": error.status, "detail": str(error), "errors": []}
    others = len(error.faults) - 1
    return {
        "type": "urn:wearwise:invalid-input",
        "title": "The input is not valid",
        "status": 422,
        "detail": str(InputError(error.faults[:1])) + (f" And {others:,} more." if others else ""),
        "errors": [{"pointer": fault.pointer, "detail": fault.detail} for fault in error.faults[:_MOST_FAULTS]],
    }


def both(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Two readings of some input, with the faults of both reported at once."""
    try:
        one = first()
    except InputError as error:
        try:
            second()
        except InputError as other:
            raise InputError(error.faults + other.faults) from None
        raise
    return one, second()
