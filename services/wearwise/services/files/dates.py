"""Dates in their usual spellings."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta

from wearwise.services.files.numbers import is_blank
from wearwise.services.files.tables import Column

_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mars marzo maart marco mrz mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:t|,? +|,? at )(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]\.?m\.?)? ?(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(\d\d?)(?: ?[-/.月] ?(\d\d?)[.日]?)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_NAME = re.compile(r"(?:(\d\d?)(?:st|nd|rd|th|\.)?(?: of| de)?[-/ ]?)?([a-z]{3,10})\.?(?: de)?[-/, ]*(\d{4}|\d\d)")
_NAME_DAY = re.compile(r"([a-z]{3,10})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d)")
_SERIAL_ZERO = datetime.fromisoformat("1899-12-30")


def is_date(cell: str) -> bool:
    """Whether the cell spells a date. A bare number does not."""
    return not re.fullmatch(r"[\d]*[.,]?\d*", cell) and any(_date(cell, order) for order in ("dmy", "mdy"))


def settle_order(columns: Sequence[Column], remedy: str = "", usual: str | None = None) -> str | None:
    """Whether the day or the month comes first, from the dates that can be read in only one way.

    Where none can, it is the `usual` order; without that, an error if it matters and None if it does not.
    """
    possible = {"dmy", "mdy"}
    doubtful: tuple[Column, set[str]] | None = None
    for column in columns:
        either = set()
        for cell in dict.fromkeys(column.cells):
            if cell[4:5] == "-" and cell[:4].isdigit():
                continue
            found = _YEAR_LAST.match(_WEEKDAY.sub("", _folded(cell)))
            if found is None:
                continue
            first, second = int(found[1]), int(found[3])
            if (first > 12) != (second > 12) and len(possible) == 2:
                possible = {"dmy" if first > 12 else "mdy"}
            elif first != second and found[2] != ".":  # with points, the day comes first everywhere
                either.add(cell)
        doubtful = doubtful or ((column, either) if either else None)
    if len(possible) == 2 and doubtful and not usual:
        column, either = doubtful
        problem = f"may have the day or the month first. Write dates as 2024-03-31{remedy}."
        raise column.refuse([at for at, cell in enumerate(column.cells) if cell in either], problem)
    return usual if len(possible) == 2 else possible.pop()


def read_dates(column: Column, order: str) -> list[date | None]:
    """None for a blank cell, and a `datetime` where a time of day is given."""
    dates = {cell: _date(cell, order) for cell in dict.fromkeys(column.cells) if not is_blank(cell)}
    if None in dates.values():
        wrong = [at for at, cell in enumerate(column.cells) if dates.get(cell, cell) is None]
        like = " in the order of the others" if is_date(column.cells[wrong[0]]) else ""
        raise column.refuse(wrong, f"is not a date{like}. Write it as 2024-03-31.")
    return [dates.get(cell) for cell in column.cells]


def seconds_of(moment: date) -> float:
    """Since 1970. A time with no offset counts as UTC, so that the machine's own zone changes nothing."""
    full = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return (full if full.tzinfo else full.replace(tzinfo=UTC)).timestamp()


def _folded(cell: str) -> str:
    text = cell[:80].lower()
    if text.isascii():
        return text
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


def _date(cell: str, order: str) -> date | None:
    try:
        moment = _spelled(_WEEKDAY.sub("", _folded(cell)), order)
    except (ValueError, KeyError, OverflowError):
        return None
    return moment if moment and 1800 <= moment.year <= 2400 else None


def _spelled(text: str, order: str) -> date | None:
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _counted(float(text.replace(",", ".")))
    clock = _CLOCK.search(text)
    day = _day(text[: clock.start()] if clock else text, order)
    if day is None or clock is None:
        return day
    hour, minute, second, fraction, half, zone = clock.groups()
    hours = int(hour) % 12 + 12 * (half[0] == "p") if half and int(hour) <= 12 else int(hour)
    offset = "Z" if zone in ("z", "utc", "gmt") else zone or ""
    return datetime.fromisoformat(f"{day}T{hours:02}:{minute}:{second or '00'}.{fraction or 0}{offset}")


def _day(text: str, order: str) -> date | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return date(int(found[1]), int(found[2]), int(found[3] or 1))
    if found := _YEAR_LAST.fullmatch(text):
        parts = dict(zip(order, (found[1], found[3], found[4]), strict=True))
        return date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    if found := _NAME_DAY.fullmatch(text):
        return date(_year(found[3]), _MONTHS[found[1]], int(found[2]))
    if (found := _DAY_NAME.fullmatch(text)) and (found[1] or len(found[3]) == 4):
        return date(_year(found[3]), _MONTHS[found[2]], int(found[1] or 1))
    if found := re.fullmatch(r"(\d\d?)/(\d{4})", text):
        return date(int(found[2]), int(found[1]), 1)
    return None


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 50 else 1900)


def _counted(number: float) -> date | None:
    """A spreadsheet's count of days, 20240331, or a Unix time in seconds or milliseconds: their ranges differ."""
    if 10_000 <= number < 80_000:
        moment = _SERIAL_ZERO + timedelta(seconds=round(number * 86_400))
        return moment.date() if number.is_integer() else moment
    if 19_000_000 < number < 22_000_000 and number.is_integer():
        return date.fromisoformat(str(int(number)))
    if 3e8 <= number < 5e9 or 3e11 <= number < 5e12:
        return datetime.fromtimestamp(number if number < 5e9 else number / 1000, UTC)
    return None
