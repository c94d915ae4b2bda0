"""What to fit, and how a model refers to a fit. It imports no numerics."""

import codecs
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from wearwise.solver.errors import pointer_to
from wearwise.solver.fields import Document, Label, Number, suggest

ROLES = ("unit", "time", "level", "event", "installed", "entry", "censored", "count")
WEAR_PROCESSES = ("gamma", "inverse_gaussian", "wiener")
LIFE_LAWS = ("exponential", "weibull", "lognormal")

_ALSO = {"asset": "unit", "date": "time", "age": "time"}
_Wanted = Label | Number


class ReadOptions(Document):
    """What settles how a file is read, where the file leaves it open."""

    columns: Annotated[dict[Label, Label], Field(max_length=20)] | None = None
    """Role → header. The roles are unit, time, level, event, installed, entry, censored and count."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Whether 03/04/24 is in April, March or 2003."""
    decimal: Literal["point", "comma"] | None = None
    """The mark before the decimals."""
    encoding: Label | None = None
    """Of a text file with no byte-order mark, such as cp1250."""
    sheet: Label | None = None
    """Of a workbook."""
    repeats: Literal["mean", "first", "last"] | None = None
    """Which to keep of different readings of one unit at one time."""
    events: (
        Annotated[dict[Label, Literal["repair", "replacement", "failure", "none"]], Field(max_length=200)] | None
    ) = None
    """What the event column's own words or codes mean."""

    @field_validator("columns")
    @classmethod
    def _roles_are_known(cls, columns: dict[str, str] | None) -> dict[str, str] | None:
        if columns is None:
            return None
        roles = {_ALSO.get(role.lower(), role.lower()): header for role, header in columns.items()}
        for role in roles:
            if role not in ROLES:
                raise ValueError(f"'{role}' is not a role; give each as role: header. {suggest(role, ROLES)}")
        if len(roles) < len(columns) or len(set(roles.values())) < len(roles):
            raise ValueError("Give each role one column, and each column one role.")
        return roles

    @field_validator("encoding")
    @classmethod
    def _encoding_is_known(cls, encoding: str | None) -> str | None:
        try:
            name = None if encoding is None else codecs.lookup(encoding).name
        except (LookupError, ValueError):
            name = ""
        families = ("utf-8", "utf-16", "utf-32", "cp", "iso8859", "mac", "koi", "gb", "big5", "euc", "shift", "ascii")
        if name is not None and not name.startswith(families):
            raise ValueError("Unknown encoding. Give one such as utf-8, cp1252, cp1251 or shift_jis.")
        return name


class FitSettings(ReadOptions):
    """A fit to a data set. Whatever is left out is inferred, or tried both ways."""

    dataset: Label
    """A data set's name or, on the command line, a file beside the spec."""
    where: (
        Annotated[dict[Label, _Wanted | Annotated[list[_Wanted], Field(max_length=1000)]], Field(max_length=20)] | None
    ) = None
    """Fit only the rows whose column has this value, or one of these. In text, * stands for anything."""
    time_unit: Label | None = None
    """Of the fitted model. Dates, and times whose header names another unit, are converted to it."""
    new_level: Number | None = None
    """The level of a new unit."""
    failure_level: Number | None = None
    """The level at which a unit fails. With it, the result has a `lifetime`."""
    process: Literal["gamma", "inverse_gaussian", "wiener", "exponential", "weibull", "lognormal"] | None = None
    """Try only this wear process or law of lifetimes."""
    time_exponent: bool | None = None
    """Whether wear speeds up or slows down with age."""
    variation: bool | None = None
    """Whether units differ in their speed of wear."""
    noise: bool | None = None
    """Whether the gauge adds an error to each reading."""


class FitReference(Document):
    """Stands for the fit to a data set, as that is when the job is submitted."""

    fit: FitSettings


def references(document: Any, pointer: str = "") -> dict[str, dict[str, Any]]:
    """The settings of every `{fit: ...}` in a model's JSON, by the pointer to what the fit will replace."""
    if isinstance(document, dict) and isinstance(document.get("fit"), dict):
        return {pointer: document["fit"]}
    if not isinstance(document, dict | list):
        return {}
    found: dict[str, dict[str, Any]] = {}
    for step, child in document.items() if isinstance(document, dict) else enumerate(document):
        found |= references(child, pointer + pointer_to(step))
    return found
