"""What a kind of job provides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import BaseModel, Field

from wearwise.services.policies import NewPolicy
from wearwise.services.service import Service
from wearwise.solver.contract import Row
from wearwise.solver.control import Control
from wearwise.solver.fields import Document, Label

Labels = Annotated[dict[Annotated[Label, Field(min_length=1, max_length=100)], Label], Field(max_length=64)]


class JobBody(Document):
    """What the bodies of all kinds share. Each adds `kind`, as a literal."""

    labels: Labels = Field(default={})
    """Your own notes on the job, by which lists can be filtered."""


@dataclass(frozen=True)
class Prepared:
    """A body that was found good."""

    request: Row
    """JSON that is stored, and handed to `run`. Whatever could change before then is pinned in it."""
    filled: Row
    """The body with its defaults, for the user."""
    warnings: list[str] = field(default_factory=list)
    model_name: str | None = None
    model_version: int | None = None
    parts: int | None = None
    """To spread the job over workers: `run` is then called for each part, and `gather` at the end."""


@dataclass(frozen=True)
class Run:
    """One attempt, in a worker's solver process. It may be killed or repeated, so it only reads the database."""

    service: Service
    request: Row
    part: int | None
    control: Control


@dataclass(frozen=True)
class Outcome:
    """A result or a problem, as JSON."""

    result: Row | None = None
    error: Row | None = None
    policy: NewPolicy | None = None
    disagreements: int = 0
    """How many of its audits disagreed with the solver."""


@dataclass(frozen=True)
class JobKind:
    body: type[JobBody]
    """For the API's document, and to refuse unknown fields."""
    result: type[BaseModel]
    prepare: Callable[[Service, Row], Prepared]
    """Given the body's own fields as they were sent, without `kind` and `labels`. Raises `InputError`."""
    run: Callable[[Run], Outcome]
    """An `InputError` or a `ServiceError` becomes the job's, or the part's, `error`."""
    gather: Callable[[Row, Sequence[Outcome]], Outcome] | None = None
    """Given the request and the outcomes of its parts, in order."""
