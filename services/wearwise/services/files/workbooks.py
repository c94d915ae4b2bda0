"""The cells of a spreadsheet file, once it is known to be safe to open."""

import io
import re
import zipfile
import zlib
from datetime import date, timedelta
from typing import Any

from wearwise.solver.errors import InputError

MAX_CELLS = 5_000_000

_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)([0-9]*)["']""")
_BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError.at("", "This is an old or password-protected Excel file. Save it as plain .xlsx or as CSV.")
    if data.startswith((b"\x1f\x8b", b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"7z\xbc\xaf", b"PAR1")):
        raise InputError.at("", "This kind of file cannot be read. Send CSV, TSV, xlsx or JSON, not compressed.")
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, max_unpacked: int) -> dict[str, list[list[str]]]:
    """The visible sheets by name, as text from cell A1 on."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _check_size(data, max_unpacked)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {
            sheet.name: [list(map(cell_text, row)) for row in book.get_sheet_by_name(sheet.name).to_python(False)]
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }
    except BaseException as error:
        if isinstance(error, Exception) or type(error).__name__ == "PanicException":  # a Rust panic is no Exception
            raise _damaged() from None
        raise


def cell_text(value: Any) -> str:
    """A typed cell as text that means the same whatever the decimal mark of the cells around it."""
    if isinstance(value, str):
        return value
    if isinstance(value, timedelta):
        return f"{value / timedelta(hours=1)!r} h"
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return Exact(text) if text[-4:-3] == "." else text
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value)


class Exact(str):
    """A number such as 1.234 that was stored as a number, so that its point cannot be a thousands mark."""

    __slots__ = ()


def _check_size(data: bytes, max_unpacked: int) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            if (size := sum(part.file_size for part in parts)) > max_unpacked or len(parts) > 10_000:
                detail = (
                    f"The workbook unpacks to {size:,} bytes in {len(parts):,} parts; the limit is {max_unpacked:,}"
                )
                raise InputError.at("", f"{detail} bytes. Save the one sheet as CSV, or split it.")
            if not any(part.filename.lower() == "xl/workbook.xml" for part in parts):
                raise InputError.at("", "This archive is not an .xlsx workbook. Send .xlsx, or the CSV file itself.")
            contents = []
            for part in parts:
                with archive.open(part) as stream:  # a part that understates its size fails its checksum here
                    contents.append(stream.read(part.file_size + 1))
    except _BROKEN:
        raise _damaged() from None
    sheets = [content for content in contents if b"sheetData" in content]
    if (cells := sum(map(_extent, sheets))) > MAX_CELLS:
        detail = f"The sheets span {cells:,} cells; the limit is {MAX_CELLS:,}. Delete stray cells far from the table."
        raise InputError.at("", detail)
    for part, content in zip(parts, contents, strict=True):
        if "sharedstrings" in part.filename.lower():
            _check_shared_text(content, sheets, max_unpacked)


def _check_shared_text(shared: bytes, sheets: list[bytes], max_unpacked: int) -> None:
    """The reader makes room for as many texts as are declared, and copies each into every cell that refers to it."""
    if any(len(count) > 7 for count in re.findall(rb"""[Cc]ount\s*=\s*["']\+?0*(\d+)""", shared)):
        raise _damaged()
    texts = re.split(rb"<(?:\w{1,40}:)?si[\s/>]", shared)[1:]
    long = {b"%d" % place: len(text) for place, text in enumerate(texts) if len(text) > 200}
    uses = (use for sheet in sheets for use in re.finditer(rb">\s*+\+?0*(\d{1,9})\s*+<", sheet))
    if long and sum(long.get(use[1], 0) for use in uses) > max_unpacked:
        detail = f"The workbook repeats long texts; the limit is {max_unpacked:,} bytes in all. Remove those columns."
        raise InputError.at("", detail)


def _extent(part: bytes) -> int:
    """The cells from A1 to the farthest one. The reader allocates them all, however few hold anything."""
    height = width = 0
    columns = set()
    for reference in _REFERENCE.finditer(part):
        columns.add(reference[1])
        height = max(height, int(reference[2][:12] or 0))
    for letters in columns:
        width = max(width, sum((code - 64) * 26**place for place, code in enumerate(letters.upper()[:8][::-1])))
    rows = re.split(rb"<(?:\w{1,40}:)?row\b", part)  # cells and rows need not say where they are
    unplaced = max(row.count(b"<c>") + row.count(b"<c ") + row.count(b":c>") // 2 for row in rows)
    return max(height, len(rows) - 1) * max(width, unplaced)


def _damaged() -> InputError:
    return InputError.at("", "The workbook is damaged or cut short. Save it again, as .xlsx or as CSV.")
