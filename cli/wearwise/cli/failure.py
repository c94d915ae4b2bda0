"""How a command says that it could not do its work: a message, and no traceback."""

from collections.abc import Mapping
from typing import Any


class Failure(Exception):
    """The exit code is 2 for bad input and 1 for all else."""

    def __init__(self, message: str, exit_code: int = 1) -> None:
        super().__init__(f"Error: {message}")
        self.exit_code = exit_code

    @classmethod
    def of(cls, problem: Mapping[str, Any]) -> "Failure":
        """From a problem as the API gives it."""
        if not problem.get("errors"):
            return cls(f"{problem['title']}. {problem['detail']}")
        lines = [f"{fault['pointer']}: {fault['detail']}".removeprefix(": ") for fault in problem["errors"]]
        return cls("\n  ".join([f"{problem['title']}.", *lines]), 2)


def explained(error: Exception) -> Failure | None:
    """None for an error that is a fault of ours."""
    from wearwise.services.problems import ServiceError, SetupError, problem_of
    from wearwise.solver.errors import InputError

    if isinstance(error, InputError | ServiceError):
        return Failure.of(problem_of(error))
    if isinstance(error, OSError) and error.filename:
        return Failure(f"{error.filename}: {error.strerror}.")
    return Failure(str(error)) if isinstance(error, SetupError) else None
