"""What reading a data set and fitting it answer. It imports no numerics."""

from typing import Any, Literal

from wearwise.solver.result import Answer


class DatasetSummary(Answer):
    """How a data set was read."""

    kind: Literal["readings", "lifetimes"]
    format: Literal["csv", "xlsx", "json"]
    """Of the first upload. Any delimited text is `csv`."""
    encoding: str | None
    layout: Literal["long", "wide"]
    columns: dict[str, str]
    """Role → header."""
    dated: bool
    """Whether its times are dates, so that a fit needs a `time_unit`."""
    time_unit: str | None
    """The unit that the header or the cells give to times that are numbers."""
    units: int
    """How many assets there are."""
    rows: int
    """Readings, events or lifetimes. In a wide file, each filled cell is one."""
    digest: str
    """SHA-256 of the uploads. It changes whenever the data do."""
    warnings: list[str]


class Lifetime(Answer):
    """The time from new to failure with no maintenance."""

    mean: float
    p05: float
    p50: float
    p95: float


class Candidate(Answer):
    """One model that was fitted."""

    degradation: dict[str, Any] | None = None
    """For a unit's spec; null for lifetimes."""
    life: dict[str, Any] | None = None
    """For a component's `life` or `degraded`; null for readings."""
    noise_sd: float | None = None
    """Of the gauge's error; null where readings are taken as exact."""
    log_likelihood: float
    aic: float
    converged: bool
    """False also where the likelihood has no maximum. Such a model is never chosen."""


class Series(Answer):
    """One unit's readings from new or from a repair to the next event."""

    label: str
    times: list[float]
    values: list[float]


class Picture(Answer):
    """The fit against the data, to be drawn."""

    kind: Literal["readings", "lifetimes"]
    """Levels by age, or the share surviving by age."""
    observed: list[Series]
    """A sample of the units' readings, or the Kaplan-Meier estimate, which holds each value until the next time."""
    times: list[float]
    fitted: list[float]
    """At `times`: the mean level, or the fitted survival."""
    low: list[float]
    """With `high`: where 90% of readings should lie, or the 95% confidence band of the survival."""
    high: list[float]
    limit: float | None
    """The failure level."""


class FitResult(Candidate):
    """The model with the lowest AIC among those that converged."""

    intervals: dict[str, tuple[float, float]]
    """95% confidence, by parameter, and for `median_life`."""
    lifetime: Lifetime | None
    """Null for readings with no `failure_level`."""
    time_unit: str | None
    warnings: list[str]
    candidates: list[Candidate]
    """Every model that was fitted, best first."""
    dataset: str
    data: DatasetSummary
    """The rows that were fitted."""
    picture: Picture
