"""What users ask a policy for equipment, and what it answers. It imports no numerics."""

from typing import Literal

from wearwise.solver.fields import Document, Label, NonNegative
from wearwise.solver.states import Decision, RemainingLife, State


class ComponentState(Document):
    mode: Literal["healthy", "degraded", "failed"]
    """`degraded` is possible only for a component that has a degraded stage."""
    age: NonNegative | None = None
    """The time spent in this mode. It may be left out where the policy does not depend on it."""


class EquipmentState(State):
    components: dict[Label, ComponentState]
    """Every component, by name."""


class EquipmentDecision(Decision):
    action: Literal["visit", "run", "retire"]
    """`visit` after the time given, unless a mode changes first; `run` until a mode changes; or `retire` for good."""
    work: dict[str, Literal["repair", "replace"]] | None = None
    """What to do at the visit, by component."""
    failed: bool | None = None
    """True when a component has failed."""
    failure_probability: float | None = None
    """With `explain`: of a failure before the visit or, if none is planned, before the horizon, if left alone."""
    rul: RemainingLife | None = None
    """With `explain`: the time to the first failure, if left alone."""
