"""A data set once it has been read, and the conversion of its times."""

import re
from dataclasses import dataclass
from enum import IntEnum

from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.dates import SECONDS, calendar_unit
from wearwise.solver.errors import InputError
from wearwise.solver.fit.result import DatasetSummary
from wearwise.solver.fit.rows import shown


class Event(IntEnum):
    """Of several at one time, the highest stands."""

    NONE = 0
    REPAIR = 1
    FAILURE = 2
    INSTALLATION = 3
    REPLACEMENT = 4


@dataclass(frozen=True)
class Readings:
    """An entry for each unit and time, in that order. Dates are seconds since 1970."""

    summary: DatasetSummary
    names: list[str]
    unit: Ints
    time: Floats
    level: Floats
    """NaN where there is only an event."""
    second_level: Floats
    """NaN, except where the unit was read both before and after an event."""
    event: Ints
    row: Ints


@dataclass(frozen=True)
class Lifetimes:
    """Ages; in seconds where they come from dates."""

    summary: DatasetSummary
    age: Floats
    failed: Flags
    entry: Floats
    """The age from which the unit was watched."""
    count: Floats


Dataset = Readings | Lifetimes


def same_unit(one: str, other: str) -> bool:
    return _named(one) == _named(other)


def _named(label: str) -> str:
    name = re.sub(r"^(operating|running|run|service|engine|flight) ", "", label.strip().casefold())
    return calendar_unit(name) or name.removesuffix("s")


def time_scale(summary: DatasetSummary, time_unit: str | None) -> tuple[float, list[str]]:
    """What to multiply the data's times by to have them in `time_unit`, and what to say of that."""
    wanted = calendar_unit(time_unit)
    if summary.dated:
        if wanted is None:
            given = f"{shown(time_unit)} is no unit of the calendar" if time_unit else "no unit of time is given"
            detail = f"The data are by date, and {given}. Set `time_unit`, or the model's `units.time`, to one of"
            raise InputError.at("/time_unit", f"{detail} {', '.join(SECONDS)}.")
        return 1 / SECONDS[wanted], []
    if not time_unit or not summary.time_unit or same_unit(time_unit, summary.time_unit):
        return 1.0, []
    own = calendar_unit(summary.time_unit)
    if own and wanted:
        return SECONDS[own] / SECONDS[wanted], [f"The data's times are in {own}s, and were converted to {wanted}s."]
    detail = f"The data's times are in {shown(summary.time_unit)}, which cannot be converted to {shown(time_unit)}."
    raise InputError.at("/time_unit", f"{detail} Use the same unit in both.")
