"""Tables for spreadsheets."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
# Where the list separator is a semicolon, a spreadsheet starts a new cell there, quoted or not.
_AFTER_SEPARATOR = re.compile(r"([;\t\r\n])(?=[ \"]*[=+\-@])")


def write_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Nested objects become dotted columns. Text that a spreadsheet would run gets an apostrophe in front."""
    flat = [flattened(row) for row in rows]
    names = list(dict.fromkeys(name for row in flat for name in row))
    if not names:
        return ""
    sheet = io.StringIO()
    writer = csv.writer(sheet)
    writer.writerow([_cell(name) for name in names])
    writer.writerows([_cell(row.get(name)) for name in names] for row in flat)
    return sheet.getvalue()


def flattened(row: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if value is None or isinstance(value, int | float):
        return value
    text = json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, list | tuple) else str(value)
    text = _AFTER_SEPARATOR.sub(r"\1'", text)
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
