"""The states of assets, a row each, for a policy to decide on."""

import difflib
import math
import re
from collections.abc import Sequence
from typing import Any

from wearwise.services.files.dates import read_dates, settle_order
from wearwise.services.files.numbers import is_blank, read_numbers, unit_in
from wearwise.services.files.tables import MAX_BYTES, MAX_UNPACKED, Column, Table, plain, read_table
from wearwise.solver.dates import SECONDS, calendar_unit
from wearwise.solver.errors import Fault, InputError
from wearwise.solver.fit.rows import shown, some

_FIELDS = {name: name for name in ("asset", "level", "repairs", "residual", "age", "time", "moment")} | {
    "since repair": "since_repair",
    "read at": "read_at",
    "asset id": "asset",
    "asset name": "asset",
    "unit": "asset",
    "id": "asset",
    "date": "read_at",
    "reading": "level",
}
_COMPONENT = re.compile(r"(?i)components?[. _](.+)[. _](mode|age)")
_UNIT = re.compile(r"\s*[(\[（][^()\[\]]*[)\]）]$")

Path = tuple[str, ...]


def read_states(
    data: bytes, *, time_unit: str | None = None, max_bytes: int = MAX_BYTES, max_unpacked: int = MAX_UNPACKED
) -> list[dict[str, Any]]:
    """Columns that are no part of a state, such as remarks, are passed over; so are empty cells.

    Ages whose header or cells name a unit of the calendar, as "age (days)" does, are converted to `time_unit`.
    """
    table = read_table(data, lambda name: _path(name) is not None, max_bytes=max_bytes, max_unpacked=max_unpacked)
    if table.doubt:
        raise InputError.at("", f"{table.doubt} Save the file as UTF-8.")
    if table.rivals:
        raise InputError.at("", f"The sheets {some([table.sheet, *table.rivals])} all seem to hold states. Send one.")
    columns = _by_path(table)
    states: list[dict[str, Any]] = [{} for _ in table.columns[0].rows]
    faults: list[Fault] = []
    for path, column in columns.items():
        try:
            values = _values(path[-1], column, table, time_unit)
        except InputError as error:
            faults += error.faults
            continue
        *parents, name = path
        for state, value in zip(states, values, strict=True):
            if value is not None:
                for parent in parents:
                    state = state.setdefault(parent, {})
                state[name] = value
    if faults:
        raise InputError(faults)
    return states


def _path(header: str) -> Path | None:
    name = _UNIT.sub("", header.strip()[:600])
    if component := _COMPONENT.fullmatch(name):
        return "components", component[1], component[2].lower()
    field = _FIELDS.get(plain(name))
    return (field,) if field else None


def _by_path(table: Table) -> dict[Path, Column]:
    exact = {path for column in table.columns if (path := _path(column.name)) and plain(column.name) == plain(path[0])}
    columns: dict[Path, Column] = {}
    for column in table.columns:
        path = _path(column.name)
        if path is None or (path in exact and plain(column.name) != plain(path[0])):
            continue
        if path in columns:
            both = f"{shown(columns[path].name)} and {shown(column.name)}"
            raise InputError.at("", f"The columns {both} both give '{'.'.join(path)}'. Keep one.")
        columns[path] = column
    # A misspelt `moment` or `read_at` would otherwise change the answer without a word.
    absent = {plain(field): field for field in _FIELDS.values() if (field,) not in columns}
    for column in table.columns[:200]:
        near = difflib.get_close_matches(plain(column.name[:80]), absent, n=1, cutoff=0.82)
        if near and _path(column.name) is None:
            raise InputError.at("", f"Unknown column {shown(column.name)}. Did you mean '{absent[near[0]]}'?")
    if not columns:
        fields = ", ".join(dict.fromkeys(_FIELDS.values()))
        raise InputError.at("", f"No header was found. Name the columns: {fields}, or components.NAME.mode and .age.")
    return columns


def _values(field: str, column: Column, table: Table, time_unit: str | None) -> Sequence[object]:
    if field == "asset":
        return [str(cell) or None for cell in column.cells]
    if field in ("moment", "mode"):
        keywords = {cell: None if is_blank(cell) else plain(cell) for cell in set(column.cells)}
        return [keywords[cell] for cell in column.cells]
    if field == "read_at":
        return [day and day.isoformat() for day in read_dates(column, settle_order([column]) or "dmy")]
    scale = _conversion(column, time_unit) if field in ("age", "since_repair", "time") else 1.0
    numbers = [None if math.isnan(number) else number * scale for number in read_numbers(column, table)]
    if field == "repairs":
        return [int(number) if number is not None and number.is_integer() else number for number in numbers]
    return numbers


def _conversion(column: Column, time_unit: str | None) -> float:
    bracketed = _UNIT.search(column.name[:600])
    own = calendar_unit(unit_in(column) or (plain(bracketed[0]) if bracketed else None))
    wanted = calendar_unit(time_unit)
    return SECONDS[own] / SECONDS[wanted] if own and wanted else 1.0
