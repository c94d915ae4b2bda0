"""What a solve answers, for any kind of model."""

from pydantic import BaseModel, ConfigDict

from wearwise.solver.fields import Criterion


class Answer(BaseModel):
    """Something that the solver says. Every field is always present."""

    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)


class Simulation(Answer):
    """The audit: what the stored policy cost when it was simulated."""

    cost: float
    standard_error: float
    paths: int
    agrees: bool
    """Whether the solver's cost is within 4 standard errors plus the tolerance."""


class Events(Answer):
    """Expected numbers, undiscounted: per unit of time, or over the horizon if there is one."""

    inspections: float
    repairs: float
    replacements: float
    """Of working and of failed units alike."""
    failures: float


class Baseline(Answer):
    """Another way to maintain the same asset."""

    name: str
    cost: float
    saving: float | None
    """1 - our cost / its cost; null where it costs nothing and we do not."""
    summary: str
    parameters: dict[str, float] = {}
    converged: bool = True
    meets_availability: bool = True
    """False if it misses the model's `min_availability`."""


class Seconds(Answer):
    optimise: float
    simulate: float
    baselines: float


class Result(Answer):
    """A policy's cost, and how far it can be trusted."""

    criterion: Criterion
    cost: float
    """Expected, from new."""
    error_estimate: float
    """Of `cost`, in its units: measured by refining the grid, or the standard error where `cost` is simulated."""
    converged: bool
    """False when the tolerance was missed."""
    exact: bool
    """False when the policy comes from an approximation, so that a better one may exist."""
    simulation: Simulation
    breakdown: dict[str, float]
    """Cost by cause. It sums to `simulation.cost`."""
    availability: float
    """The share of time working."""
    meets_availability: bool
    """False if a fixed rule misses the model's `min_availability`."""
    events: Events
    baselines: list[Baseline]
    parameters: dict[str, float]
    """Of a rule, as given or as tuned."""
    summary: str
    warnings: list[str]
    seconds: Seconds
