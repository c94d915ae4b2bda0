"""The model of one wearing unit, as users write it."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    ModelWrapValidatorHandler,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from wearwise.solver.fields import (
    NO_FLAG,
    Count,
    Document,
    Label,
    Location,
    NonNegative,
    Number,
    Objective,
    Positive,
    Span,
    Units,
    refusal,
)
from wearwise.solver.fit.spec import FitReference
from wearwise.solver.unit.formulas import CLOCKS, HISTORY, READING, STATE, Name, Takes, scope

MAX_MENU = 5_000

WearParameter = Annotated[float | str, Takes(HISTORY, "positive")]
OfWear = Annotated[float | str, Takes(HISTORY | READING)]
PositiveOfWear = Annotated[float | str, Takes(HISTORY | READING, "positive")]
Duration = Annotated[float | str, Takes(STATE)]
Cost = Annotated[float | str, Takes(STATE | {"duration"})]
PositiveOfState = Annotated[float | str, Takes(STATE, "positive")]
AnyOfState = Annotated[float | str, Takes(STATE, "any")]


class Variation(Document):
    """A lognormal factor with mean 1 on the speed of wear."""

    cv: Annotated[float, Field(ge=0, le=10), NO_FLAG]
    """Its coefficient of variation."""
    per: Literal["interval", "unit"]
    """Drawn anew for each stretch of running, or at each repair or replacement."""


class Wear(Document):
    new_level: Number = 0.0
    """What the gauge reads on a new unit."""


class IncrementWear(Wear):
    """Wear with independent increments. A stretch of length t counts as (clock + t)**exponent - clock**exponent."""

    time_exponent: WearParameter = 1.0
    clock: Literal["age", "since_repair"] = "age"
    variation: Variation | None = None


class GammaWear(IncrementWear):
    """Wear that only grows, by shape / rate per unit of time on average."""

    process: Literal["gamma"]
    shape: WearParameter
    rate: WearParameter


class InverseGaussianWear(IncrementWear):
    """Wear that only grows, by `mean` per unit of time, with variance mean**3 / shape."""

    process: Literal["inverse_gaussian"]
    mean: WearParameter
    shape: WearParameter


class WienerWear(IncrementWear):
    """Wear that may also fall. The unit fails when it first touches the limit."""

    process: Literal["wiener"]
    drift: WearParameter
    volatility: WearParameter


class Damage(Document):
    """What one shock adds to the wear."""

    distribution: Literal["inverse_gaussian", "gamma", "exponential"]
    mean: PositiveOfWear
    shape: PositiveOfWear | None = None
    """Not for `exponential`."""

    @model_validator(mode="after")
    def _has_its_shape(self) -> Self:
        if (self.shape is None) != (self.distribution == "exponential"):
            remedy = "needs a shape; add it" if self.shape is None else "has no shape; remove it"
            raise refusal([(("shape",), f"The {self.distribution} distribution {remedy}.")])
        return self


class ShockWear(Wear):
    """Steady wear at the speed `drift`, plus shocks."""

    process: Literal["shocks"]
    drift: OfWear = 0.0
    shock_rate: OfWear
    damage: Damage


Process = GammaWear | InverseGaussianWear | WienerWear | ShockWear


def _is_fit(value: Any) -> str:
    return "<fit>" if isinstance(value, FitReference) or (isinstance(value, Mapping) and "fit" in value) else "<given>"


def _is_object(value: Any) -> str:
    return "<object>" if isinstance(value, Mapping | Document) else "<plain>"


Degradation = Annotated[
    Annotated[Annotated[Process, Field(discriminator="process")], Tag("<given>")]
    | Annotated[FitReference, Tag("<fit>")],
    Discriminator(_is_fit),
]


def _short_menu(span: Span) -> Span:
    if span.step is None:
        raise refusal([(("step",), "A menu needs a step; add it.")])
    if span.start < 0:
        raise refusal([(("from",), "Must be 0 or more.")])
    if span.count > MAX_MENU:
        raise refusal([(("step",), f"The menu would have more than {MAX_MENU:,} entries; take a larger step.")])
    return span


def _above_zero(span: Span) -> Span:
    if span.start == 0:
        raise refusal([(("from",), "Must be above 0.")])
    return span


Intervals = Annotated[
    Annotated[list[Positive], Field(min_length=1, max_length=MAX_MENU), Tag("<plain>")]
    | Annotated[Span, AfterValidator(_short_menu), AfterValidator(_above_zero), Tag("<object>")],
    Discriminator(_is_object),
]
Waits = Annotated[
    Annotated[list[NonNegative], Field(min_length=1, max_length=MAX_MENU), Tag("<plain>")]
    | Annotated[Span, AfterValidator(_short_menu), Tag("<object>")],
    Discriminator(_is_object),
]


def entries(menu: list[float] | Span) -> list[float]:
    return menu if isinstance(menu, list) else [menu.value(index) for index in range(menu.count)]


class Failure(Document):
    level: Number
    """The unit fails when its level first reaches this."""
    hidden: bool = True
    """Hidden until someone looks, or else announced at once."""
    cost: Annotated[float | str, Takes(HISTORY | CLOCKS | {"duration"})]
    """Of replacing a failed unit."""
    duration: Annotated[float | str, Takes(HISTORY | CLOCKS)] = 0.0
    lead_time: NonNegative = 0.0
    """From learning of a failure to the start of the replacement."""
    cost_rate: NonNegative = 0.0
    """Per time, from the failure to the start of the replacement."""


class Inspection(Document):
    cost: NonNegative = 0.0
    intervals: Intervals
    """The times to the next inspection that a policy may choose from."""


class Visit(Document):
    waits: Waits = Field(default=[0.0])
    """The times from ordering maintenance to its start that a policy may choose from."""
    choose_on_arrival: bool = False
    """Whether the crew chooses between repair and replacement on seeing the level."""
    needs_inspection: bool = True
    """If false, a visit may also be ordered straight after maintenance."""


class RandomLeaves(Document):
    between: Annotated[list[AnyOfState], Field(min_length=2, max_length=2)] = Field(default=[0.0, "wear"])
    """The least and the most wear that is left."""


class UniformLeaves(RandomLeaves):
    distribution: Literal["uniform"]


class BetaLeaves(RandomLeaves):
    distribution: Literal["beta"]
    a: PositiveOfState
    b: PositiveOfState


class ExponentialLeaves(RandomLeaves):
    distribution: Literal["exponential"]
    tilt: AnyOfState
    """The density at the share u of the way from least to most is proportional to exp(tilt * u)."""


Leaves = Annotated[
    Annotated[AnyOfState, Tag("<plain>")]
    | Annotated[
        Annotated[UniformLeaves | BetaLeaves | ExponentialLeaves, Field(discriminator="distribution")], Tag("<object>")
    ],
    Discriminator(_is_object),
]


class Repair(Document):
    """Its formulas see the state just before the repair."""

    cost: Cost
    duration: Duration = 0.0
    leaves: Leaves
    """The wear afterwards."""
    max_count: Count | None = None
    """Repairs allowed between replacements."""
    cost_if_failed: Cost | None = None
    """When a visit ordered as a repair finds the unit failed. By default `failure.cost`."""


class Replacement(Document):
    """Of a working unit."""

    cost: Cost
    duration: Duration = 0.0
    max_age: Positive | None = None
    """No unit runs past this age."""


class UnitObjective(Objective):
    """What to minimise. With neither a horizon nor a discount rate it is the long-run cost per unit of time."""

    min_availability: Annotated[float, Field(ge=0, le=1), NO_FLAG] | None = None
    """The least share of time working, undiscounted."""

    @model_validator(mode="after")
    def _measurable(self) -> Self:
        if self.min_availability is not None and self.discount_rate > 0 and self.horizon is None:
            raise refusal(
                [(("min_availability",), "With a discount rate this needs a horizon; add one, or drop the rate.")]
            )
        return self


class UnitModel(Document):
    """One unit that wears, is inspected, and is repaired or replaced."""

    kind: Literal["unit"]
    name: Label | None = None
    units: Units = Units()
    constants: dict[Name, Number] = Field(default={}, max_length=1000)
    """Named numbers for formulas."""
    degradation: Degradation
    running_cost: OfWear = 0.0
    """Per time, while the unit works."""
    failure: Failure
    inspection: Inspection
    visit: Visit = Visit()
    repair: Repair | None = None
    """Without it the unit can only be replaced."""
    replacement: Replacement
    objective: UnitObjective = UnitObjective()

    @model_validator(mode="wrap")
    @classmethod
    def _with_all_faults(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        constants = _raw(data, "constants")
        errors: list[ErrorDetails] = []
        faults = _limit_faults(data)
        with scope(
            constants if isinstance(constants, Mapping) else (), horizon=_raw(data, "objective", "horizon") is not None
        ):
            try:
                model = handler(data)
            except ValidationError as failure:
                errors = failure.errors(include_url=False)
        if errors or faults:
            raise refusal(faults, errors)
        return model


def _raw(data: Any, *path: str) -> Any:
    for step in path:
        data = data.get(step) if isinstance(data, Mapping) else getattr(data, step, None)
    return data


def _limit_faults(data: Any) -> list[tuple[Location, str]]:
    if _is_fit(_raw(data, "degradation")) == "<fit>":
        return []
    with suppress(TypeError, ValueError, OverflowError):  # the fields themselves report that they are no numbers
        new, limit = float(_raw(data, "degradation", "new_level") or 0), float(_raw(data, "failure", "level"))
        if new == limit:
            return [
                (("failure", "level"), f"Must differ from degradation.new_level, {new:g}, or a new unit has failed.")
            ]
        if math.isfinite(new) and math.isfinite(limit) and not 1e-100 < abs(limit - new) < 1e100:
            return [(("failure", "level"), "Is too near to degradation.new_level, or too far; change the unit.")]
    return []
