"""The building blocks of every document that users write."""

import difflib
import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

Criterion = Literal["cost_rate", "discounted_cost", "total_cost"]
Location = tuple[str | int, ...]


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Must be a number, not true or false.")
    return value


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("Text may not contain the NUL character; remove it.")
    return text


NO_FLAG = BeforeValidator(_not_a_flag)  # goes after any bounds, or the JSON Schema loses them
Number = Annotated[float, Field(allow_inf_nan=False), NO_FLAG]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), NO_FLAG]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), NO_FLAG]
Count = Annotated[int, Field(ge=0, le=2**31 - 1), NO_FLAG]
Label = Annotated[str, Field(max_length=500), AfterValidator(_storable)]


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name[:80].lower(), names, n=1, cutoff=0.5)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Known names: {', '.join(names) or 'none'}."


def refusal(faults: Sequence[tuple[Location, str]], earlier: Sequence[ErrorDetails] = ()) -> ValidationError:
    """An error for a validator to raise about several of its fields at once, on top of `earlier` ones."""

    def line(kind: str, location: Location, message: str, context: dict[str, Any]) -> InitErrorDetails:
        error = PydanticCustomError(kind, "{message}", {**context, "message": message})
        return {"type": error, "loc": location, "input": None}

    lines = [line(error["type"], error["loc"], error["msg"], error.get("ctx", {})) for error in earlier]
    lines += [line("absent", location, message, {}) for location, message in faults]
    return ValidationError.from_exception_data("document", lines)


class Document(BaseModel):
    """Immutable, and strict about names: an unknown field is refused with the nearest known one."""

    model_config = ConfigDict(extra="forbid", frozen=True, serialize_by_alias=True, use_attribute_docstrings=True)

    @model_validator(mode="wrap")
    @classmethod
    def _name_the_nearest_field(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return handler(data)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
            unknown = [error for error in errors if error["type"] == "extra_forbidden" and len(error["loc"]) == 1]
            if not unknown:
                raise
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for error in unknown:
                error["msg"] = f"Unknown field. {suggest(str(error['loc'][0]), known)}"
            raise refusal([], errors) from None


class Units(Document):
    """Labels. They change no number, but a calendar unit of time lets decisions carry dates."""

    time: Label | None = None
    level: Label | None = None
    money: Label | None = None


class Objective(Document):
    """What to minimise. With neither field it is the long-run cost per unit of time."""

    horizon: Positive | None = None
    """Count costs up to this time only."""
    discount_rate: NonNegative = 0.0
    """Weigh a cost at time t by exp(-rate * t)."""

    @property
    def criterion(self) -> Criterion:
        if self.discount_rate > 0:
            return "discounted_cost"
        return "cost_rate" if self.horizon is None else "total_cost"


class Span(Document):
    """The values from one number to another: all of them, or those a step apart."""

    start: Number = Field(alias="from")
    to: Number
    step: Positive | None = None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.to < self.start:
            raise refusal([(("to",), f"Must be at least 'from', which is {self.start:g}.")])
        if not math.isfinite((self.to - self.start) / (self.step or 1)):
            raise refusal([(("to",), "The range is too wide; narrow it, or take a larger step.")])
        return self

    @property
    def count(self) -> int:
        """How many values a span with a step holds."""
        assert self.step is not None
        return math.floor((self.to - self.start) / self.step + 1e-9) + 1

    def value(self, index: int) -> float:
        """One of the values of a span with a step, free of the dust of binary fractions."""
        assert self.step is not None
        return float(f"{self.start + index * self.step:.14g}")
