"""Finds the table in a CSV, TSV, xlsx or JSON file: its header, and its cells as text."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Literal

from wearwise.services.files.documents import parse_document
from wearwise.services.files.text import decode
from wearwise.services.files.workbooks import MAX_CELLS, cell_text, is_workbook, read_sheets
from wearwise.services.files.writing import flattened
from wearwise.solver.errors import InputError
from wearwise.solver.fields import suggest
from wearwise.solver.fit.rows import rows_named, shown

MAX_BYTES = 50_000_000
MAX_UNPACKED = 200_000_000

_MAX_COLUMNS = 20_000
_HEADER_WITHIN = 50
_NUMERIC = re.compile(r"[-+−(]?[.,]?\d[\d\s.,:/TZeE+)-]*")
_TOTALS = {"total", "totals", "sum", "grand total", "average", "mean", "summe", "gesamt"}

Format = Literal["csv", "xlsx", "json"]
Line = tuple[int, Sequence[str]]
Recogniser = Callable[[str], bool]


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[str]
    rows: list[int]
    """The number of each cell's row, as an editor or a spreadsheet shows it."""
    headers: list[str] | None = None
    """Of each cell, where several columns were made into one."""

    def refuse(self, positions: Sequence[int], problem: str) -> InputError:
        where = rows_named([self.rows[position] for position in positions])
        name = self.headers[positions[0]] if self.headers else self.name
        return InputError.at("", f"Column {shown(name)}, {where}: {shown(self.cells[positions[0]])} {problem}")


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    format: Format
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    rivals: Sequence[str] = ()
    """Other sheets that seem to hold such a table."""
    doubt: str | None = None
    """Set where the encoding is a guess."""
    warnings: list[str] = field(default_factory=list)


def plain(name: str) -> str:
    """A header or keyword as lower-case words: "Asset_ID " and "assetId" are both "asset id"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def read_table(
    data: bytes,
    known: Recogniser,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    max_bytes: int = MAX_BYTES,
    max_unpacked: int = MAX_UNPACKED,
) -> Table:
    """`known` tells the names of columns, by which the header is told from a title and the data from notes."""
    if len(data) > max_bytes:
        raise InputError.at("", f"The file has {len(data):,} bytes; the limit is {max_bytes:,}. Split it.")
    if is_workbook(data):
        return _from_workbook(read_sheets(data, max_unpacked), known, sheet)
    text = decode(data, encoding)
    if re.match(r"\s*+(//.*+\s*+)?(\{|\[\s*+[\[{\]])", text.content):
        table = _from_json(text.content, known)
    else:
        separator, content = _separator(text.content)
        table = replace(_tabulate(_split(content, separator), known, "csv"), separator=separator)
    return replace(table, encoding=text.encoding, doubt=text.doubt)


def _separator(text: str) -> tuple[str, str]:
    if hint := re.match(r'(?i)"?sep=([^\w\n"])"?[;,\t ]*(?=\n)', text):
        return hint[1], text[hint.end() :]

    def merit(separator: str) -> tuple[bool, int]:
        reader = csv.reader(io.StringIO(text[:200_000]), delimiter=separator, skipinitialspace=True)
        try:
            rows = [row for row in islice(reader, 200) if "".join(row).strip() and not row[0].startswith("#")]
        except csv.Error:
            return False, 0
        widths = [len(row) for row in rows if len(row) > 1]
        # Decimal commas split every row of data, but not the header.
        headed = any(len(row) > 1 and not any(map(_NUMERIC.fullmatch, row)) for row in rows)
        return 2 * len(widths) > len(rows), len(widths) + headed

    best = max("\t;|,", key=merit)
    if merit(best)[1]:
        return best, text
    lines = [line.split() for line in text[:20_000].splitlines()[:20] if line.strip()]
    if len(lines) > 1 and len({len(line) for line in lines}) == 1:
        return "\t", re.sub(r"(?<=\S) +(?=\S)", "\t", text)
    return "\t", text


def _split(text: str, separator: str) -> list[Line]:
    if text.count(separator) + text.count("\n") > MAX_CELLS:
        raise _too_many_cells()
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    lines: list[Line] = []
    start = 1
    try:
        for row in reader:
            if reader.line_num > start and any(
                cell.count(separator) >= max(len(row) - 1, 2) for cell in row if "\n" in cell
            ):
                raise csv.Error
            if row:
                lines.append((start, row))
            start = reader.line_num + 1
    except csv.Error:
        raise InputError.at("", f"Row {start} opens a quote that swallows the rows after it. Close it.") from None
    return lines


def _from_workbook(sheets: dict[str, list[list[str]]], known: Recogniser, wanted: str | None) -> Table:
    if wanted is not None:
        sheets, names = {name: rows for name, rows in sheets.items() if plain(name) == plain(wanted)}, list(sheets)
        if not sheets:
            raise InputError.at("/sheet", f"There is no sheet {shown(wanted)}. {suggest(wanted, names)}")
    merits = {
        name: max((_merit(row, known) for row in rows[:_HEADER_WITHIN]), default=0) for name, rows in sheets.items()
    }
    if not sheets:
        raise _empty()
    best = max(sheets, key=lambda name: (min(merits[name], 2), merits[name] < 2 and len(sheets[name])))
    table = _tabulate(list(enumerate(sheets[best], start=1)), known, "xlsx")
    rivals = [name for name in sheets if name != best and merits[name] >= max(min(merits[best], 2), 1)]
    return replace(table, sheet=best, rivals=rivals)


def _from_json(text: str, known: Recogniser) -> Table:
    if sum(map(text.count, ",[{\n")) > 2 * MAX_CELLS:
        raise _too_many_cells()
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) > 1 and all(line.lstrip()[0] == "{" and line.rstrip()[-1] == "}" for line in lines):
        text = "[" + ",\n".join(lines) + "]"
    document: Any = parse_document(text)
    if isinstance(document, dict):
        lists = {name: value for name, value in document.items() if isinstance(value, list)}
        nested = [value for value in lists.values() if value and isinstance(value[0], dict | list)]
        if len(nested) == 1:
            document = [document["columns"], *nested[0]] if "columns" in lists and len(lists) > 1 else nested[0]
        elif not nested and len({len(value) for value in lists.values()}) == 1:
            document = [list(lists), *map(list, zip(*lists.values(), strict=True))]
    if isinstance(document, list) and all(isinstance(item, list) for item in document):
        return _tabulate([(at, list(map(cell_text, row))) for at, row in enumerate(document)], known, "json")
    if not isinstance(document, list) or not all(isinstance(item, dict) for item in document):
        raise InputError.at("", "JSON must hold a list of objects, one for each row.")
    records = [flattened(item) for item in document]
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) * len(records) > MAX_CELLS or len(names) > _MAX_COLUMNS:
        raise _too_many_cells()
    if not names:
        raise _empty()
    rows = list(range(1, len(records) + 1))
    cells = {name: _trimmed([cell_text(record.get(name)) for record in records]) for name in names}
    return Table([Column(name.strip(), cells[name], rows) for name in names], "json")


def _merit(row: Sequence[str], known: Recogniser) -> int:
    return sum(known(cell) for cell in row[:200] if 0 < len(cell) < 100)


def _header(lines: list[Line], known: Recogniser) -> int:
    """The line that names the most known columns, among those above the data that are about as wide as it."""
    filled = [[cell for cell in map(str.strip, row) if cell] for _, row in lines[: 4 * _HEADER_WITHIN]]
    usual = Counter(map(len, filled)).most_common(1)[0][0]
    merits = []
    for at, cells in enumerate(filled[:_HEADER_WITHIN]):
        numeric = sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells)
        wide = len(cells) >= min(usual, 2) and 2 * len(cells) >= usual
        merits.append((wide, _merit(cells, known), 0 if numeric else len(cells), -at))
        if numeric and len(cells) >= usual and at and merits[-2][0] and len(filled[at - 1]) >= usual - 1:
            break
    return -max(merits)[-1]


def _tabulate(everything: list[Line], known: Recogniser, form: Format) -> Table:
    lines = [line for line in everything if "".join(line[1]).strip()]
    if not lines:
        raise _empty()
    at = _header(lines, known)
    (header_row, header), body = lines[at], lines[at + 1 :]
    names = [" ".join(name.split()) for name in header]
    skipped = {"above the header": [row for row, cells in lines[:at] if not cells[0].startswith("#")]}
    if len(body) > 1 and _are_units(body[0][1], body[1][1]):
        units = [unit.strip(" ()[]-") for unit in body[0][1]] + [""] * len(names)
        names = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)]
        skipped["as it holds units"] = [body.pop(0)[0]]
    if body and plain(next(cell for cell in body[-1][1] if cell.strip())) in _TOTALS:
        skipped["as it holds totals"] = [body.pop()[0]]
    notes = {
        row
        for row, cells in body
        if cells == header or (cells[0][:1] == "#" and len(names) > 1 and not "".join(cells[1:]).strip())
    }
    skipped["as a comment or a repeated header"] = sorted(notes)
    body = [line for line in body if line[0] not in notes] if notes else body
    width = len(names)
    if width * len(body) > MAX_CELLS or width > _MAX_COLUMNS:
        raise _too_many_cells()
    if long := [row for row, cells in body if len(cells) > width and "".join(cells[width:]).strip()]:
        detail = f"There are more cells in {rows_named(long)} than in the header, row {header_row}."
        raise InputError.at("", f"{detail} Put values that hold the separator, such as decimal commas, in quotes.")
    rows = [row for row, _ in body]
    columns = []
    for place, name in enumerate(names):
        cells = _trimmed([cells[place] if place < len(cells) else "" for _, cells in body])
        if name or any(cells):
            columns.append(Column(name or f"column {place + 1}", cells, rows))
    warnings = [f"Skipped {rows_named(found)}, {why}." for why, found in skipped.items() if found]
    return Table(columns, form, warnings=warnings)


def _are_units(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row holds nothing but short words, each in brackets or above a number."""
    said = [(cell.strip(), under.strip()) for cell, under in zip(cells, below, strict=False) if cell.strip()]
    return bool(said) and all(
        re.fullmatch(r"[(\[].{1,12}[)\]]|-", cell)
        or (re.fullmatch(r"\D{1,12}[23]?", cell) and _NUMERIC.fullmatch(under) and plain(cell) not in ("n a", "na"))
        for cell, under in said
    )


def _trimmed(cells: list[str]) -> list[str]:
    return [cell.strip() if type(cell) is str else cell for cell in cells]


def _empty() -> InputError:
    return InputError.at("", "The file is empty. It needs a header and at least one row.")


def _too_many_cells() -> InputError:
    detail = f"The table is past the limit of {MAX_CELLS:,} cells or {_MAX_COLUMNS:,} columns."
    return InputError.at("", f"{detail} Remove unused columns, or split it.")
