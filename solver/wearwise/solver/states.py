"""What the states and decisions of every kind of model share."""

from datetime import date, datetime

from pydantic import BaseModel, ConfigDict

from wearwise.solver.fields import Document, Label, NonNegative


class State(Document):
    asset: Label | int | None = None
    """Echoed in the decision."""
    time: NonNegative | None = None
    """Since the start of the horizon."""
    read_at: date | datetime | None = None
    """When the state held. With a calendar unit of time, the decision then has `due_at` and `overdue`."""


class Decision(BaseModel):
    """Fields that do not apply are left out."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    asset: str | int | None
    after: float | None
    """The time from the state to the action."""
    due_at: date | datetime | None = None
    overdue: bool | None = None


class RemainingLife(BaseModel):
    """Of the asset if left alone. Null stands for a life with no end."""

    mean: float | None
    p05: float | None
    p50: float | None
    p95: float | None
