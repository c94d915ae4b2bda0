"""How the `model` of a solve or a sweep becomes a spec that the solver can take."""

from dataclasses import dataclass, field
from typing import Any

from wearwise.services.jobs.kind import Run
from wearwise.services.service import Service
from wearwise.solver.contract import Row
from wearwise.solver.errors import InputError


@dataclass(frozen=True)
class Resolved:
    model: Any
    """The spec, not yet parsed."""
    name: str | None = None
    version: int | None = None
    pinned: Row = field(default_factory=dict)
    """JSON that `completed` will need. It is stored as the request's `pinned`."""


def resolve(service: Service, model: object) -> Resolved:
    """At submission. Faults point at `/model`."""
    if isinstance(model, str):
        raise InputError.at("/model", f"No model is stored under the name '{model}'. Send the spec itself.")
    return Resolved(model)


def completed(run: Run) -> tuple[Any, list[str]]:
    """In the worker: the spec to solve, and warnings for the result."""
    return run.request["body"]["model"], []
