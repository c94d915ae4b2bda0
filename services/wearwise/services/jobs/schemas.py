"""Jobs as the API's document describes them, for whichever kinds there are."""

import functools
import operator
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, create_model
from typing_extensions import TypeAliasType

from wearwise.services.jobs.kinds import KINDS
from wearwise.services.jobs.tables import Status
from wearwise.services.problems import Answer, Problem


def _by_kind(name: str, bodies: Iterable[Any]) -> Any:
    union: Any = Annotated[functools.reduce(operator.or_, bodies), Field(discriminator="kind")]
    return TypeAliasType(name, union)


def _with_warnings(body: Any) -> Any:
    name = "Validated" + body.__name__.removesuffix("Request")
    return create_model(name, __base__=body, __doc__="A good body, with its defaults.", warnings=(list[str], ...))


JobRequest = _by_kind("JobRequest", (kind.body for kind in KINDS.values()))
Validated = _by_kind("Validated", (_with_warnings(kind.body) for kind in KINDS.values()))
if TYPE_CHECKING:
    KindName = str
    JobResult = Any
else:
    KindName = Literal[tuple(KINDS)]
    JobResult = functools.reduce(operator.or_, (kind.result for kind in KINDS.values()))


class Progress(Answer):
    fraction: float
    """From 0 to 1."""
    stage: str
    """In words, for people."""


class Job(Answer):
    id: str
    kind: KindName
    status: Status
    progress: Progress
    attempts: int
    """How often it was started: more than once only if a worker was lost or stopped."""
    labels: dict[str, str]
    model_name: str | None
    """Of the stored model that it names, if it names one."""
    model_version: int | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    result: JobResult | None
    """Once it has succeeded."""
    error: Problem | None
    """Once it has failed."""


class JobPage(Answer):
    items: list[Job]
    next: str | None
    """The cursor of the next page, if there is one."""
