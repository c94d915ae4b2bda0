"""Numbers as they are typed: decimal commas, thousands marks, typographic signs, and a unit after each."""

import math
import re
import unicodedata
from collections.abc import Iterable

from wearwise.services.files.tables import Column, Table
from wearwise.services.files.workbooks import Exact

BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "null", "none"}

_TYPED = re.compile(
    r"(\(?)([-+]?) ?([.,]?\d[\d.,' ]{0,40}?)([eE][-+]?\d+)?([-)]?) ?([^\W\d_]{1,15}\.?|%|°[CF]?|)", re.A
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?\d*\.?\d*(?:[eE][-+]?\d{1,2})?", re.A)
_GROUPED = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{2,3}})*[{other}' ]\d{{3}})(?:[{mark}](\d*))?")
    for mark, other in (".,", ",.")
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "μ": "u"})


def is_blank(cell: str) -> bool:
    return len(cell) < 5 and cell.lower() in BLANKS


def is_number(cell: str) -> bool:
    parts = _parts(cell)
    return parts is not None and any(pattern.fullmatch(parts[1]) for pattern in _GROUPED.values())


def unit_in(column: Column) -> str | None:
    """The unit that is typed after the column's numbers, if one is."""
    parts = _parts(next((cell for cell in column.cells if not is_blank(cell)), ""))
    return parts[3] or None if parts else None


def read_numbers(column: Column, table: Table, decimal: str | None = None, remedy: str = "") -> list[float]:
    """NaN for a blank cell. `remedy` is one more way to settle what 1,234 means."""
    distinct = [cell for cell in dict.fromkeys(column.cells) if not is_blank(cell)]
    mark = decimal or _mark_shown(distinct) or _mark_implied(column, distinct, table, remedy)
    unit = unit_in(column) or ""
    values = {cell: _value(cell, mark, unit) for cell in distinct}
    numbers = [float(cell) if type(cell) is Exact else values.get(cell, math.nan) for cell in column.cells]
    if wrong := [at for at, number in enumerate(numbers) if number is None]:
        like = f" like the others, with '{mark}' before the decimals" if is_number(column.cells[wrong[0]]) else ""
        raise column.refuse(wrong, f"is not a number{like}. Correct it, or empty the cell.")
    return [number for number in numbers if number is not None]


def _parts(cell: str) -> tuple[str, str, str, str] | None:
    """Sign, digits, exponent and unit."""
    if len(cell) > 80:
        return None
    found = _TYPED.fullmatch(cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS))
    if found is None:
        return None
    bracket, sign, digits, exponent, after, unit = found.groups()
    if bool(bracket) != (after == ")") or (sign and after):
        return None
    return "-" if after else sign, digits.strip(), exponent or "", unit


def _value(cell: str, mark: str, unit: str) -> float | None:
    if (
        mark == "."
        and not unit
        and len(cell) < 40
        and cell[-1].isdigit()
        and cell[0] not in "eE"
        and _PLAIN.fullmatch(cell)
    ):
        try:
            return float(cell)
        except ValueError:
            return None
    parts = _parts(cell)
    digits = _GROUPED[mark].fullmatch(parts[1]) if parts else None
    if parts is None or digits is None or parts[3].lower() != unit.lower():
        return None
    value = float(f"{parts[0]}0{re.sub(r'[^0-9]', '', digits[1])}.{digits[2] or 0}{parts[2]}")
    return value if math.isfinite(value) else None


def _mark_shown(cells: Iterable[str]) -> str | None:
    """The decimal mark of most of the first cells that can be read in only one way."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if ("." in cell or "," in cell) and type(cell) is not Exact and (parts := _parts(cell)):
            fits = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(parts[1])]
            if len(fits) == 1:
                votes[fits[0]] += 1
                if votes[fits[0]] > 100:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _mark_implied(column: Column, distinct: list[str], table: Table, remedy: str) -> str:
    """For a column whose numbers, such as 1,250, can all be read either way."""
    open_cells = [
        cell
        for cell in distinct
        if ("." in cell or "," in cell)
        and type(cell) is not Exact
        and (parts := _parts(cell))
        and _EITHER.fullmatch(parts[1])
    ]
    if not open_cells:
        return "."
    others = {_mark_shown(other.cells[:2000]) for other in table.columns[:30] if other is not column} - {None}
    if len(others) == 1:
        return others.pop() or "."
    hundreds = any(re.fullmatch(r"\d{3}", cell) for cell in distinct)  # as in 750, 1.000, 1.250
    if all("." in cell for cell in open_cells) and not (hundreds and table.separator == ";"):
        return "."
    if all("," in cell for cell in open_cells) and table.separator == ";" and not hundreds:
        return ","
    doubtful = set(open_cells)
    problem = f"may have decimals or thousands. Write numbers with a decimal point and no thousands marks{remedy}."
    raise column.refuse([at for at, cell in enumerate(column.cells) if cell in doubtful], problem)
