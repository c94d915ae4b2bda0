"""What users ask about a unit, and what they are told."""

from typing import Literal

from wearwise.solver.fields import Count, NonNegative, Number
from wearwise.solver.states import Decision, RemainingLife, State


class UnitState(State):
    """A variable that the policy does not use may be left out."""

    level: Number | None = None
    """What the gauge reads."""
    repairs: Count | None = None
    """Since the last replacement."""
    residual: Number | None = None
    """The wear that the last repair left."""
    age: NonNegative | None = None
    """Running time since the last replacement."""
    since_repair: NonNegative | None = None
    """Running time since the last repair or replacement."""
    moment: Literal["inspection", "maintenance", "arrival"] = "inspection"
    """Just inspected, just repaired or replaced, or with the crew on site."""


class UnitDecision(Decision):
    """What to do next with a unit. Fields that do not apply are left out."""

    action: Literal["inspect", "repair", "replace", "visit"]
    failed: bool | None = None
    """True if the level is at or past the limit."""
    failure_probability: float | None = None
    """Of failing before the action. Only with `explain`, as is `rul`."""
    rul: RemainingLife | None = None
