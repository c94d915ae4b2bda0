"""Ways in which people, Windows and spreadsheets save one table. Each must be read as the clean file is."""

import csv
import io
import json
import re
from datetime import date

import openpyxl

DATE = re.compile(r"\d{4}-\d\d-\d\d")
NUMBER = re.compile(r"-?\d+(\.\d+)?")


def text(rows, separator=",", end="\n", **options):
    saved = io.StringIO()
    csv.writer(saved, delimiter=separator, lineterminator=end, **options).writerows(rows)
    return saved.getvalue()


def typed(cell):
    if DATE.fullmatch(cell):
        return date.fromisoformat(cell)
    return float(cell) if NUMBER.fullmatch(cell) else cell or None


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def cells(rows, change=typed):
    return [[change(cell) for cell in row] for row in rows]


def numbers(rows, change):
    return cells(rows, lambda cell: change(cell) if NUMBER.fullmatch(cell) else cell)


def dates(rows, pattern):
    return cells(rows, lambda cell: date.fromisoformat(cell).strftime(pattern) if DATE.fullmatch(cell) else cell)


def headers(rows, change):
    return [[change(name) for name in rows[0]], *rows[1:]]


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in cells(rows[1:])]


def serial(cell):
    return str((date.fromisoformat(cell) - date(1899, 12, 30)).days) if DATE.fullmatch(cell) else cell


def comma(cell):
    return cell.replace(".", ",")


def grouped(cell, thousands, point):
    return f"{float(cell):,.2f}".translate({ord(","): thousands, ord("."): point})


_AS_TEXT = {
    "byte-order mark": lambda rows: "\ufeff" + text(rows),
    "windows line ends": lambda rows: text(rows, end="\r\n"),
    "old mac line ends": lambda rows: text(rows, end="\r"),
    "mixed line ends": lambda rows: text(rows[:2], end="\r\n") + text(rows[2:]).rstrip(),
    "semicolons": lambda rows: text(rows, ";"),
    "tabs": lambda rows: text(rows, "\t"),
    "bars": lambda rows: text(rows, "|"),
    "separator hint": lambda rows: "sep=;\n" + text(rows, ";"),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "padded cells": lambda rows: text(cells(rows, lambda cell: f" {cell} ")),
    "code fence": lambda rows: f"```csv\n{text(rows)}```\n",
    "title": lambda rows: text([["Wear report, by unit"], [], *rows]),
    "padded title": lambda rows: text([["Report"] + [""] * (len(rows[0]) - 1), *rows]),
    "export details": lambda rows: "# Exported: 2024-05-01\n# Source: plant\n" + text(rows),
    "names of groups": lambda rows: text([["Details", "", "Values"], *rows]),
    "empty rows": lambda rows: text([*rows[:2], [], ["  "], *rows[2:], [""] * len(rows[0]), []]),
    "total row": lambda rows: text([*rows, ["Total", "", "99"]]),
    "repeated header": lambda rows: text([*rows[:2], rows[0], *rows[2:]]),
    "trailing separator": lambda rows: text([[*row, ""] for row in rows]),
    "extra column": lambda rows: text([[*row, "checked" if at else "Remarks"] for at, row in enumerate(rows)]),
    "columns reversed": lambda rows: text([row[::-1] for row in rows]),
    "capitals": lambda rows: text(headers(rows, str.upper)),
    "headers as words": lambda rows: text(headers(rows, lambda name: name.replace("_", " ").title() + " ")),
    "decimal commas": lambda rows: text(numbers(rows, comma), ";"),
    "quoted decimal commas": lambda rows: text(numbers(rows, comma)),
    "thousands commas": lambda rows: text(numbers(rows, lambda cell: grouped(cell, ",", "."))),
    "thousands points": lambda rows: text(numbers(rows, lambda cell: grouped(cell, ".", ",")), ";"),
    "thousands spaces": lambda rows: text(numbers(rows, lambda cell: grouped(cell, "\xa0", ",")), ";"),
    "exponents": lambda rows: text(numbers(rows, lambda cell: f"{float(cell):.8E}")),
    "typographic minus": lambda rows: text(numbers(rows, lambda cell: cell.replace("-", "−"))),
    "bracketed negatives": lambda rows: text(numbers(rows, lambda cell: re.sub("-(.*)", r"(\1)", cell))),
    "trailing minus": lambda rows: text(numbers(rows, lambda cell: re.sub("-(.*)", r"\1-", cell))),
    "full-width digits": lambda rows: text(numbers(rows, lambda cell: "".join(chr(ord(c) + 0xFEE0) for c in cell))),
    "serial dates": lambda rows: text(cells(rows, serial)),
    "json": lambda rows: json.dumps(records(rows), default=str),
    "json under a key": lambda rows: json.dumps({"rows": records(rows)}, default=str, indent=2),
    "json lines": lambda rows: "\n".join(json.dumps(record, default=str) for record in records(rows)),
    "json arrays": lambda rows: json.dumps(cells(rows), default=str),
    "json columns": lambda rows: json.dumps(
        {name: rest for name, *rest in zip(*cells(rows), strict=True)}, default=str
    ),
} | {
    f"dates as {pattern}": lambda rows, pattern=pattern: text(dates(rows, pattern))
    for pattern in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%d-%b-%y", "%A, %B %d, %Y")
}

WAYS = (
    {name: lambda rows, way=way: way(rows).encode() for name, way in _AS_TEXT.items()}
    | {
        encoding: lambda rows, encoding=encoding: text(rows, "\t", "\r\n").encode(encoding)
        for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    }
    | {
        "workbook": lambda rows: workbook(Data=cells(rows)),
        "workbook of text": lambda rows: workbook(Data=numbers(rows, comma)),
        "workbook with notes": lambda rows: workbook(Notes=[["Exported"], ["in May"]], Data=cells(rows), More=[["x"]]),
        "workbook with a margin": lambda rows: workbook(Data=[["Report"], [], *([None, *row] for row in cells(rows))]),
    }
)
