"""One upload's rows as numbers: a record for each, with the role of every value known."""

import fnmatch
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wearwise.services.files.dates import is_date, read_dates, seconds_of, settle_order
from wearwise.services.files.numbers import is_blank, is_number, read_numbers, unit_in
from wearwise.services.files.roles import Layout, find_column
from wearwise.services.files.tables import Column, plain
from wearwise.services.files.vocabulary import YES, event_meant, time_unit_in
from wearwise.solver.arrays import Floats
from wearwise.solver.dates import SECONDS
from wearwise.solver.errors import InputError, pointer_to
from wearwise.solver.fit.data import Event
from wearwise.solver.fit.rows import rows_named, shown
from wearwise.solver.fit.spec import ReadOptions

_MARKS = {"point": ".", "comma": ","}
_DATE_NAME = re.compile(r"\b(date|datum|fecha|timestamp|datetime|read at)\b")
_LARGEST = 1e100


@dataclass
class Records:
    layout: Layout
    options: ReadOptions
    date_order: str | None
    """What earlier uploads, and then this one, have shown."""
    names: list[str] = field(default_factory=list)
    """Of each record's unit; empty without such a column."""
    values: dict[str, Floats] = field(default_factory=dict)
    """By role, with NaN for a blank. Dates are seconds since 1970."""
    dated: set[str] = field(default_factory=set)
    """The roles that hold dates."""
    time_unit: str | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> list[int]:
        return self.layout.roles["time"].rows

    def read(self) -> "Records":
        roles = self.layout.roles
        times = {role: roles[role] for role in ("time", "installed", "entry") if role in roles}
        spelled = [column for column in times.values() if _spells_dates(column)]
        remedy = ", or set `date_order` to dmy or mdy"
        self.date_order = self.options.date_order or settle_order(spelled, remedy, self.date_order)
        for role, column in times.items():
            self.values[role] = self._times(role, column, any(column is each for each in spelled))
        if "time" not in self.dated:
            self.time_unit = time_unit_in(unit_in(roles["time"]) or "") or time_unit_in(roles["time"].name)
        self.values |= {role: self._numbers(roles[role]) for role in ("level", "count") if role in roles}
        self.values |= {role: self._events(role, roles[role]) for role in ("event", "censored") if role in roles}
        if "unit" in roles:
            self.names = self._names(roles["unit"])
        return self

    def _numbers(self, column: Column) -> Floats:
        mark = _MARKS.get(self.options.decimal or "")
        numbers = np.array(read_numbers(column, self.layout.table, mark, ", or set `decimal` to point or comma"))
        sizes = np.abs(numbers)
        if (wild := np.flatnonzero((sizes > _LARGEST) | ((sizes > 0) & (sizes < 1 / _LARGEST)))).size:
            raise column.refuse(wild.tolist(), "is too large or too small to be measured. Correct it.")
        return numbers

    def _times(self, role: str, column: Column, spelled: bool) -> Floats:
        name = plain(column.name)
        if not spelled:
            numbers = self._numbers(column)
            known = numbers[~np.isnan(numbers)]
            calendar = role == "installed" or name in ("year", "headers") or bool(_DATE_NAME.search(name))
            if calendar and known.size and known.min() >= 1850 and known.max() <= 2200:
                self.dated.add(role)
                self.warnings.append(f"The numbers in {shown(column.name)} were read as years of the calendar.")
                return (numbers - 1970) * SECONDS["year"]
            counted = _DATE_NAME.search(name) or (role != "time" and "time" in self.dated)
            if not (counted and known.size and known.min() >= 10_000):
                return numbers
            self.warnings.append(f"The numbers in {shown(column.name)} were read as dates, as programs store them.")
        self.dated.add(role)
        dates = read_dates(column, self.date_order or "dmy")
        seconds = {day: math.nan if day is None else seconds_of(day) for day in set(dates)}
        return np.array([seconds[day] for day in dates])

    def _events(self, role: str, column: Column) -> Floats:
        """A flag means what its header says; among lifetimes, by default, a failure."""
        own = {
            _word(word): Event["NONE" if kind == "none" else kind.upper()]
            for word, kind in (self.options.events or {}).items()
        }
        lifetimes = "level" not in self.layout.roles
        flagged = Event.FAILURE if lifetimes else event_meant(column.name) or None
        meant: dict[str, Event | None] = {}
        for cell in set(column.cells):
            word = _word(cell)
            if word in own or is_blank(cell):
                meant[cell] = own.get(word, Event.NONE)
            elif role == "censored" and (word in YES or word in ("0", "false", "no", "n")):
                meant[cell] = Event.NONE if word in YES else Event.FAILURE
            else:
                meant[cell] = flagged if word in YES else event_meant(word)
            if role == "censored" and is_blank(cell):
                meant[cell] = Event.FAILURE
            if lifetimes and word not in own and meant[cell] not in (Event.NONE, Event.FAILURE):
                meant[cell] = None  # a replacement may have followed a failure, or forestalled one
        if unknown := [at for at, cell in enumerate(column.cells) if meant[cell] is None]:
            known = "1 or failed, and 0 or running" if lifetimes else "repair, replacement, failure or nothing"
            kinds = "failure or none" if lifetimes else "repair, replacement, failure or none"
            raise column.refuse(unknown, f"is no known event. Write {known}, or map it to {kinds} with `events`.")
        blank = [row for row, cell in zip(column.rows, column.cells, strict=True) if is_blank(cell)]
        if lifetimes and blank:
            taken = "failed" if role == "censored" else "still working"
            self.warnings.append(f"{shown(column.name)} is empty in {rows_named(blank)}, which was taken as {taken}.")
        return np.array([meant[cell] for cell in column.cells], dtype=float)

    def _names(self, column: Column) -> list[str]:
        names = [re.sub(r"^(\d+)[.,]0$", r"\1", cell) if cell.endswith("0") else str(cell) for cell in column.cells]
        blank = [at for at, name in enumerate(names) if not name]
        if not blank or "level" not in self.layout.roles:
            return names
        if not names[0] or len(set(names)) - 1 != len(names) - len(blank) or len(blank) < len(names) / 2:
            raise column.refuse(blank, "names no unit. Fill it in.")
        for at in blank:  # each unit is named once, at the top of its rows, as merged cells are
            names[at] = names[at - 1]
        self.warnings.append(
            f"No unit is named in {rows_named(column.rows[at] for at in blank)}; the one above was taken."
        )
        return names

    def matching(self, where: Mapping[str, Any]) -> list[bool]:
        """A row that leaves the column empty, as an event's may, goes with the other rows of its unit."""
        keep = [True] * len(self.rows)
        for name, wanted in where.items():
            column = self._filtered_by(name)
            matches = {cell: _matches(cell, wanted) for cell in set(column.cells)}
            names = self.names or [str(at) for at in range(len(keep))]
            inside = {unit for unit, cell in zip(names, column.cells, strict=True) if matches[cell]}
            keep = [
                kept and (matches[cell] or (not cell and unit in inside))
                for kept, unit, cell in zip(keep, names, column.cells, strict=True)
            ]
        return keep

    def _filtered_by(self, name: str) -> Column:
        unit = self.layout.roles.get("unit")
        try:
            column = find_column(self.layout.table, name, pointer_to("where", name))
        except InputError:
            if unit is None or plain(name) not in ("unit", "asset"):
                raise
            column = unit
        return replace(column, cells=self.names) if column is unit else column


def _word(cell: str) -> str:
    return re.sub(r"^(\d+) 0+$", r"\1", plain(cell[:200])) if cell[:1] != "-" else cell


def _spells_dates(column: Column) -> bool:
    sample = [cell for cell in column.cells[:: len(column.cells) // 200 + 1] if not is_blank(cell)]
    sample = sample or [cell for cell in column.cells if not is_blank(cell)][:200]
    return 2 * sum(map(is_date, sample)) > len(sample)


def _matches(cell: str, wanted: object) -> bool:
    if isinstance(wanted, list):
        return any(_matches(cell, each) for each in wanted)
    if isinstance(wanted, str) and fnmatch.fnmatchcase(
        cell.casefold(), re.sub(r"([\[?])", r"[\1]", wanted.strip().casefold())
    ):
        return True
    try:
        return is_number(cell) and float(cell.replace(",", ".")) == float(str(wanted))
    except ValueError:
        return False
