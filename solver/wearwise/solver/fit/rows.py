"""How messages point at the user's rows and values."""

from collections.abc import Iterable

from wearwise.solver import words

FILE = 10**9
"""A row of a later upload is numbered `FILE * uploads before it + row`."""


def rows_named(rows: Iterable[int]) -> str:
    """Such as "row 4" or "rows 4, 7, 9, 12, 3 of upload 2 and 20 more"."""
    distinct = sorted({int(row) for row in rows})
    named = [f"{row % FILE} of upload {row // FILE + 1}" if row >= FILE else str(row) for row in distinct[:5]]
    return f"row{'s' * (len(distinct) > 1)} {_with_rest(named, len(distinct))}"


def shown(value: object) -> str:
    """A user's value, quoted and cut short."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[:41])
    return f"'{text[:40]}…'" if len(text) > 40 else f"'{text}'"


def some(names: Iterable[object]) -> str:
    """Such as "'A', 'B', 'C', 'D', 'E' and 3 more"."""
    distinct = list(dict.fromkeys(names))
    return _with_rest([shown(name) for name in distinct[:5]], len(distinct))


def _with_rest(named: list[str], count: int) -> str:
    return words.listed(named + [f"{count - len(named):,} more"] * (count > len(named)))
