"""What users write about equipment: the model, and rules. It imports no numerics."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, ModelWrapValidatorHandler, Tag, ValidationError, model_validator

from wearwise.solver.fields import (
    Document,
    Label,
    Location,
    NonNegative,
    Number,
    Objective,
    Span,
    Units,
    refusal,
    suggest,
)
from wearwise.solver.fit.spec import FitReference

Name = Annotated[Label, Field(min_length=1)]
Money = Annotated[NonNegative, Field(le=1e20)]
Time = Annotated[NonNegative, Field(le=1e20)]
Scale = Annotated[Number, Field(ge=1e-20, le=1e20)]


class Exponential(Document):
    """A stage that does not age: it is as likely to end now as it was at its start."""

    distribution: Literal["exponential"]
    mean: Scale
    """The mean time in the stage."""


class Weibull(Document):
    """A stage that outlasts t with probability exp(-(t / scale) ** shape)."""

    distribution: Literal["weibull"]
    scale: Scale
    """The time by which 63% have left the stage."""
    shape: Annotated[Number, Field(ge=0.1, le=500)]
    """Above 1 the risk grows with age, and below 1 it falls."""


class Lognormal(Document):
    """A stage whose length has a normal logarithm."""

    distribution: Literal["lognormal"]
    median: Scale
    """The time by which half have left the stage."""
    sigma: Annotated[Number, Field(ge=0.002, le=5)]
    """The standard deviation of the logarithm of the time."""


def _law_or_reference(value: object) -> str:
    refers = isinstance(value, FitReference) or (isinstance(value, Mapping) and "fit" in value)
    return "(reference)" if refers else "(law)"


def _form_of_number(value: object) -> str:
    if isinstance(value, Span | Mapping):
        return "(span)"
    return "(name)" if isinstance(value, str) and value.isidentifier() else "(number)"


Law = Annotated[Exponential | Weibull | Lognormal, Field(discriminator="distribution")]
Stage = Annotated[
    Annotated[Law, Tag("(law)")] | Annotated[FitReference, Tag("(reference)")], Discriminator(_law_or_reference)
]
Parameter = Annotated[
    Annotated[Number, Tag("(number)")] | Annotated[Span, Tag("(span)")],
    Discriminator(lambda value: "(span)" if isinstance(value, Span | Mapping) else "(number)"),
]
Delay = Annotated[
    Annotated[NonNegative, Tag("(number)")] | Annotated[Span, Tag("(span)")] | Annotated[Name, Tag("(name)")],
    Discriminator(_form_of_number),
]


class Component(Document):
    """A part without which the equipment does not work."""

    name: Name
    """Its name in blocks, states and decisions."""
    life: Stage
    """The running time that it spends healthy."""
    degraded: Stage | None = None
    """The running time that it then spends degraded but working. Without this it fails with no warning."""
    replace_cost: Money
    """Of a new one, fitted."""
    repair_cost: Money | None = None
    """Of making a healthy or degraded one as good as new. Without this it can only be replaced."""


class Workshop(Document):
    """What a visit takes, whatever work is done in it."""

    cost: Money = 0.0
    """Per visit, besides the work. Include the price of the time that the visit lasts."""
    duration: Time = 0.0
    """Of a visit. Nothing ages meanwhile."""
    visits: Literal["any_time", "when_needed"] = "any_time"
    """With `when_needed`, a visit is allowed only while a component is degraded or failed."""


class EquipmentFailure(Document):
    """What it costs when a component fails and stops the equipment."""

    penalty: Money = 0.0
    """Per failure, on top of the visit."""
    cost_rate: Money = 0.0
    """Per unit of time that the equipment is down outside the workshop."""


class EquipmentModel(Document):
    """Independent components in series, watched all the time and serviced in a workshop."""

    kind: Literal["equipment"]
    name: Label | None = None
    """A label for reports."""
    units: Units = Units()
    components: Annotated[list[Component], Field(min_length=1, max_length=500)]
    """The equipment works while all of these do."""
    blocks: list[Annotated[list[Name], Field(min_length=1, max_length=1000)]] = Field(default=[], max_length=1000)
    """Lists of components that are replaced together, at the sum of their costs. A repair concerns one member only."""
    workshop: Workshop = Workshop()
    failure: EquipmentFailure = EquipmentFailure()
    objective: Objective = Objective()

    @model_validator(mode="wrap")
    @classmethod
    def _names_agree(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        # The names are read from the raw data, so that their faults are told together with all others.
        faults = list(_name_faults(data)) if isinstance(data, Mapping) else []
        try:
            model = handler(data)
        except ValidationError as error:
            raise refusal(faults, error.errors(include_url=False)) from None
        if faults:
            raise refusal(faults)
        return model


def _items(value: object) -> list[Any]:
    return list(value[:1000]) if isinstance(value, list | tuple) else []


def _name_faults(data: Mapping[str, Any]) -> Iterator[tuple[Location, str]]:
    names: set[str] = set()
    for index, component in enumerate(_items(data.get("components"))):
        name = component.get("name") if isinstance(component, Mapping) else getattr(component, "name", None)
        if isinstance(name, str):
            if name in names:
                yield ("components", index, "name"), f"The name '{name}' is repeated; give each component its own."
            names.add(name)
    homes: dict[str, int] = {}
    unknown = 0
    for index, block in enumerate(_items(data.get("blocks"))):
        for place, name in enumerate(_items(block)):
            if not isinstance(name, str):
                continue
            where = ("blocks", index, place)
            if name not in names:
                unknown += 1  # finding the nearest name is slow, so only the first few get one
                yield where, f"Unknown component '{name}'. {suggest(name, names) if unknown <= 20 else ''}".strip()
            elif name not in homes:
                homes[name] = index
            elif homes[name] == index:
                yield where, f"The component '{name}' is repeated in this block; list it once."
            else:
                yield where, f"The component '{name}' is in two blocks; keep it in one, or merge them."


class EquipmentRule(Document):
    """Visit after an event, and do only the work that is due, repairing where that is allowed."""

    visit_on: Literal["never", "failure", "degradation"] = "failure"
    """The event that calls for a visit. A failure also counts as a degradation. `never` needs a horizon."""
    delay: Delay = 0.0
    """From the last change of mode to the visit: a number, `{from, to, step?}` to be tuned, or a parameter's name."""
    parameters: dict[Name, Parameter] = Field(default={})
    """Name → a number, or `{from, to, step?}` to be tuned."""

    @model_validator(mode="after")
    def _delay_is_known(self) -> Self:
        faults: list[tuple[Location, str]] = [
            (("parameters", name), f"The rule does not use this parameter; remove it, or write 'delay: {name}'.")
            for name in self.parameters
            if name != self.delay
        ]
        where: Location = ("parameters", self.delay) if isinstance(self.delay, str) else ("delay",)
        if isinstance(self.delay, str) and self.delay not in self.parameters:
            faults = [(("delay",), f"Unknown parameter '{self.delay}'. {suggest(self.delay, self.parameters)}")]
        elif isinstance(delay := self.setting[1], Span):
            faults += [((*where, "from"), "A delay must be 0 or more.")] if delay.start < 0 else []
        elif delay < 0:
            faults.append((where, "A delay must be 0 or more."))
        if faults:
            raise refusal(faults)
        return self

    @property
    def setting(self) -> tuple[str, float | Span]:
        """The name under which the delay is reported, and its value or range."""
        return (self.delay, self.parameters[self.delay]) if isinstance(self.delay, str) else ("delay", self.delay)
