"""How the solver says that its input is wrong, or that it was told to stop."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

T = TypeVar("T")


@dataclass(frozen=True)
class Fault:
    """One thing to mend: a JSON pointer to the field, and what is wrong with it in the user's terms."""

    pointer: str
    detail: str


class InputError(Exception):
    """The user can mend this. It carries every fault that was found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "; ".join(f"{fault.pointer}: {fault.detail}" if fault.pointer else fault.detail for fault in self.faults)

    @classmethod
    def at(cls, pointer: str, detail: str) -> "InputError":
        return cls([Fault(pointer, detail)])

    def under(self, prefix: str) -> "InputError":
        """The same faults, seen from a document that holds ours at `prefix`."""
        return InputError(Fault(prefix + fault.pointer, fault.detail) for fault in self.faults)


class Cancelled(Exception):
    """Whoever asked for the work no longer wants it."""


def pointer_to(*steps: str | int) -> str:
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in steps)


def validated(adapter: TypeAdapter[T], data: object, prefix: str = "") -> T:
    """`data` as the adapter's type, or an `InputError` whose pointers start with `prefix`."""
    try:
        return adapter.validate_python(data)
    except ValidationError as error:
        raise InputError(faults_of(error.errors(include_url=False), data)).under(prefix) from None


def faults_of(errors: Sequence[ErrorDetails], data: object) -> list[Fault]:
    """Pydantic's errors about `data`, with pointers into `data` and plain wording."""
    return [Fault(_pointer(error, data), _detail(error)) for error in errors]


def _pointer(error: ErrorDetails, data: Any) -> str:
    # A location also names the branch of each union that was tried; only steps that lead into the data are kept.
    steps: list[str | int] = []
    for position, step in enumerate(error["loc"], start=1):
        in_list = isinstance(data, list | tuple) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, Mapping) and step in data):
            steps.append(step)
            data = data[step]
        elif position == len(error["loc"]) and error["type"] in ("missing", "absent"):
            steps.append(step)
    if error["type"] in ("union_tag_invalid", "union_tag_not_found") and (field := _tag_field(error)):
        steps.append(field)
    return pointer_to(*steps)


def _tag_field(error: ErrorDetails) -> str:
    name = str(error.get("ctx", {}).get("discriminator", ""))
    return name.strip("'") if name.startswith("'") else ""


def _detail(error: ErrorDetails) -> str:
    match error["type"]:
        case "missing" | "union_tag_not_found":
            return "This field is required; add it."
        case "union_tag_invalid":
            return f"Must be one of {error.get('ctx', {}).get('expected_tags', 'the known names')}."
        case "model_type" | "model_attributes_type" | "dict_type":
            return "Must be an object of names and values."
    message = error["msg"].removeprefix("Value error, ").replace("Input should be", "Must be")
    return message if message.endswith((".", "?")) else message + "."
