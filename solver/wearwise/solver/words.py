"""Numbers, times and lists as a planner would write them."""

import math
from collections.abc import Sequence

from wearwise.solver.dates import calendar_unit
from wearwise.solver.fields import Units


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, keeping every digit before the point: 73,110 or 0.00346."""
    if value == 0 or not math.isfinite(value):
        return f"{abs(value) if value == 0 else value:g}"
    if not 1e-5 <= abs(value) < 1e13:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def duration(value: float, units: Units, digits: int = 3) -> str:
    """Such as "3 years", "1 hour" or "20 time units"."""
    text, unit = number(value, digits), units.time or "time unit"
    countable = unit in ("time unit", "cycle", "mile", "mission", "shift") or unit == calendar_unit(unit)
    return f"{text} {unit}{'s' if countable and text != '1' else ''}"


def span(shortest: float, longest: float, units: Units) -> str:
    """Such as "1 to 3 years", or "3 years" where the two read the same."""
    start = "" if number(shortest) == number(longest) else f"{number(shortest)} to "
    return start + duration(longest, units)


def amount(value: float, unit: str | None, digits: int = 3) -> str:
    return f"{number(value, digits)} {unit}" if unit else number(value, digits)


def listed(items: Sequence[str], last: str = "and") -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)
