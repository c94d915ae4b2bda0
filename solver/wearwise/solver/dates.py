"""Calendar units of time. A year is 365.25 days and a month a twelfth of that."""

_DAY = 86_400.0
SECONDS = {
    "second": 1.0,
    "minute": 60.0,
    "hour": 3_600.0,
    "day": _DAY,
    "week": 7 * _DAY,
    "month": 365.25 * _DAY / 12,
    "quarter": 365.25 * _DAY / 4,
    "year": 365.25 * _DAY,
}
_SHORT = {
    "s": "second",
    "sec": "second",
    "min": "minute",
    "h": "hour",
    "hr": "hour",
    "d": "day",
    "wk": "week",
    "mo": "month",
    "y": "year",
    "yr": "year",
}


def calendar_unit(label: str | None) -> str | None:
    """The key of `SECONDS` that a label such as "Hours" or "yr" means, or None if it is no calendar unit."""
    name = (label or "").strip().lower()
    if len(name) > 2:
        name = name.removesuffix("s")
    return name if name in SECONDS else _SHORT.get(name)
