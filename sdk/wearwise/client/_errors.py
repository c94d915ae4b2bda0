"""Everything that the client raises about the service."""

from wearwise.client.types import FieldError, Job, Problem


class WearwiseError(Exception):
    """The root of the tree."""


class TransportError(WearwiseError):
    """No answer came, even after the retries."""


class ProtocolError(WearwiseError):
    """Something answered, but not as wearwise would."""


class InvalidSignature(WearwiseError):
    """A webhook's delivery is forged, altered or stale."""


class ProblemError(WearwiseError):
    """The service said what is wrong."""

    def __init__(self, problem: Problem, request_id: str | None = None) -> None:
        super().__init__(problem, request_id)
        self.problem = problem
        self.request_id = request_id
        """To look for in the service's log."""

    @property
    def status(self) -> int:
        return self.problem.status

    @property
    def errors(self) -> list[FieldError]:
        """With bad input: each field to mend."""
        return self.problem.errors

    def __str__(self) -> str:
        faults = [f"{fault.pointer}: {fault.detail}".removeprefix(": ") for fault in self.errors]
        title = f"{self.problem.title}."
        return "\n  ".join([title, *faults]) if faults else f"{title} {self.problem.detail}"


class InvalidInput(ProblemError):
    """413 or 422."""


class AccessDenied(ProblemError):
    """401 or 403: the key is missing, revoked or may only read."""


class NotFound(ProblemError):
    """404."""


class Conflict(ProblemError):
    """409 or 412: not possible in the present state, or someone else has changed the model."""


class Busy(ProblemError):
    """429, even after the retries."""


class ServerError(ProblemError):
    """500 or above."""


class JobFailed(ProblemError):
    """The job was accepted, and failed when it ran."""

    def __init__(self, problem: Problem, job: Job) -> None:
        super().__init__(problem)
        self.args, self.job = (problem, job), job


class JobCancelled(WearwiseError):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return f"The job {self.job.id} was cancelled."


class JobTimeout(WearwiseError):
    """The wait is over, but the job goes on: wait again or cancel it through `jobs.handle(error.job.id)`."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return f"The job {self.job.id} is still {self.job.status}."


_BY_STATUS: dict[int, type[ProblemError]] = {
    401: AccessDenied,
    403: AccessDenied,
    404: NotFound,
    409: Conflict,
    412: Conflict,
    413: InvalidInput,
    422: InvalidInput,
    429: Busy,
}


def error_for(problem: Problem, request_id: str | None = None) -> ProblemError:
    return _BY_STATUS.get(problem.status, ServerError if problem.status >= 500 else ProblemError)(problem, request_id)
