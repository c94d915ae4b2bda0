"""The names that users give to data sets, models and schedules."""

from sqlalchemy import ColumnElement, false

from wearwise.solver.errors import InputError

LONGEST = 100


def is_name(text: str) -> bool:
    """Whether it can be one step of a URL's path, and be seen for what it is in a list."""
    plain = text.isprintable() and text == text.strip() and "/" not in text and "\\" not in text
    return plain and 0 < len(text) <= LONGEST and text not in (".", "..")


def check_name(text: str) -> None:
    if not is_name(text):
        detail = f"A name has 1 to {LONGEST} printable characters, with no slash, and no space at either end."
        raise InputError.at("/path/name", detail)


def named(column: ColumnElement[str], text: str) -> ColumnElement[bool]:
    """The condition that finds a name. It keeps from the database any text that it could not take."""
    return column == text if is_name(text) else false()
