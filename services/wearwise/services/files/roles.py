"""Which column is which, by name and by content; and wide tables made long."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from wearwise.services.files.dates import is_date
from wearwise.services.files.numbers import is_blank, is_number
from wearwise.services.files.tables import Column, Table, plain
from wearwise.services.files.vocabulary import YES, event_meant, rank
from wearwise.solver.errors import InputError, pointer_to
from wearwise.solver.fit.data import Event
from wearwise.solver.fit.rows import shown, some

_CLOCK_TIME = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?")


@dataclass(frozen=True)
class Layout:
    """A long table. Without a `level` it holds lifetimes."""

    table: Table
    roles: dict[str, Column]
    wide: bool
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class _Seen:
    """A column, and what a sample of its cells looks like."""

    column: Column

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.column.cells if not is_blank(cell)]

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.filled))

    @cached_property
    def kind(self) -> str:
        sample = self.filled[:: len(self.filled) // 50 + 1]
        if not sample:
            return "empty"
        if 2 * sum(map(is_date, sample)) > len(sample):
            return "date"
        return "number" if 2 * sum(map(is_number, sample)) > len(sample) else "text"

    @property
    def repeats(self) -> bool:
        return len(self.distinct) < len(self.filled)

    def suits(self, role: str, sureness: int) -> bool:
        if role == "unit":
            return self.kind != "empty"
        if role == "censored" or (role == "event" and sureness < 2):
            return self.kind != "date" and (self.kind != "number" or len(self.distinct) < 12)
        if role == "event":
            meant = {event_meant(cell) for cell in self.distinct[:50]}
            flags = all(
                plain(cell).removesuffix(" 0") in YES or event_meant(cell) == Event.NONE for cell in self.distinct[:50]
            )
            return self.kind != "empty" and (flags or (self.kind == "text" and bool(meant - {None, Event.NONE})))
        if role in ("level", "count"):
            return self.kind == "number" or sureness == 0
        return self.kind in ("number", "date") or sureness == 0


def find_column(table: Table, name: str, pointer: str) -> Column:
    for same in (str, plain, lambda header: plain(header.partition("(")[0])):
        found = [column for column in table.columns if same(column.name) == same(name)]
        if len(found) > 1:
            raise InputError.at(pointer, f"Several columns are named {shown(name)}. Rename all but one.")
        if found:
            return found[0]
    names = [column.name for column in table.columns]
    near = difflib.get_close_matches(name[:80], [header[:80] for header in names[:500]], n=1)
    remedy = f"Did you mean {shown(near[0])}?" if near else f"The columns are {some(names)}."
    raise InputError.at(pointer, f"There is no column {shown(name)}. {remedy}")


def lay_out(table: Table, given: Mapping[str, str]) -> Layout:
    if not table.columns or not table.columns[0].rows:
        raise InputError.at("", "The file has a header and no rows. Add the readings or lifetimes below it.")
    table = _with_clock_time(table)
    chooser = _Chooser([_Seen(column) for column in table.columns], {}, [])
    for role, name in given.items():
        column = find_column(table, name, pointer_to("columns", role))
        if not any(seen.column is column for seen in chooser.free):
            raise InputError.at(pointer_to("columns", role), f"The column {shown(name)} has another role already.")
        chooser.take(role, next(seen for seen in chooser.free if seen.column is column))
    headed_by_times = dict.fromkeys(
        seen for seen in chooser.free if is_number(seen.column.name) or is_date(seen.column.name)
    )
    if len(headed_by_times) == len(table.columns):
        raise _headless()
    for role in ("installed", "censored", "event", "entry", "time", "level", "unit"):
        chooser.by_name(role, among=[seen for seen in chooser.free if seen not in headed_by_times])
    named = "unit" in chooser.roles or all(seen.kind == "text" for seen in chooser.free if seen not in headed_by_times)
    if named and len(headed_by_times) > 1 and not chooser.roles.keys() & {"time", "level"}:
        return _times_across(table, chooser, list(headed_by_times))
    chooser.time_by_content()
    if units := chooser.units_across(given):
        return _units_across(table, chooser, units)
    if chooser.holds_lifetimes(given):
        chooser.lifetimes_by_content()
    else:
        chooser.readings_by_content()
    return chooser.layout(table)


@dataclass
class _Chooser:
    free: list[_Seen]
    roles: dict[str, _Seen]
    warnings: list[str]
    level_rivals: list[_Seen] = field(default_factory=list)

    def take(self, role: str, seen: _Seen) -> None:
        self.roles[role] = seen
        self.free.remove(seen)

    def release(self, *roles: str) -> None:
        self.free += [self.roles.pop(role) for role in roles if role in self.roles]

    def of_kind(self, *kinds: str) -> list[_Seen]:
        return [seen for seen in self.free if seen.kind in kinds]

    def by_name(self, role: str, among: list[_Seen]) -> None:
        ranks = {seen: found for seen in among if (found := rank(role, seen.column.name)) is not None}
        ranks = {seen: found for seen, found in ranks.items() if seen.suits(role, found)}
        if role in self.roles or not ranks:
            return
        if role == "unit":  # beside a column that names assets, one headed "unit" may hold "mm"
            ranks = {seen: found for seen, found in ranks.items() if len(seen.distinct) > 1} or ranks
        best = [seen for seen, found in ranks.items() if found == min(ranks.values())]
        if role in ("level", "unit") and len(best) > 1 and all(seen.kind == "number" for seen in best):
            self.level_rivals += best  # perhaps the units of a wide table
            return
        if len(best) > 1:
            raise _undecided(role, best)
        self.take(role, best[0])
        others = [seen.column.name for seen in ranks if seen is not best[0]]
        if role == "time":
            others = [name for name in others if rank("level", name) is None]
        if others and role in ("time", "level", "event"):
            detail = f"The {role} is read from {shown(best[0].column.name)}, not from {some(others)}."
            self.warnings.append(f"{detail} To change that, set `columns`.")

    def time_by_content(self) -> None:
        if "time" in self.roles:
            return
        if "level" in self.roles:
            self.release("entry")  # as in "entry date"
        dates, numbers = self.of_kind("date"), self.of_kind("number")
        if len(dates) == 1 or (not dates and len(numbers) == 1):
            self.take("time", (dates or numbers)[0])
        else:
            raise _undecided("time", dates or numbers or self.free)

    def units_across(self, given: Mapping[str, str]) -> list[_Seen]:
        """The columns that are a unit each, if the table is wide."""
        if given.keys() & {"unit", "level"} or self.roles.keys() & {"entry", "censored"}:
            return []
        named = [self.roles[role] for role in ("unit", "level") if role in self.roles]
        if any(
            seen.kind != "number" or rank(role, seen.column.name) == 0
            for role, seen in self.roles.items()
            if role in ("unit", "level")
        ):
            return []
        time = self.roles["time"]
        if 2 * len(time.distinct) <= len(time.filled) or self._has_status():
            return []
        units = self.of_kind("number") + named
        labels = any(
            seen.repeats and len(seen.distinct) > 1 and len(seen.filled) == len(time.filled)
            for seen in self.of_kind("text")
        )
        if len(units) < 2 or labels or ("unit" in self.roles and _is_identifier(self.roles["unit"])):
            return []
        name = self.roles["level"].column.name if "level" in self.roles else ""
        one_level = len(name) > 1 and not any(map(str.isdigit, name))
        return [] if one_level and not self.level_rivals else units

    def _has_status(self) -> bool:
        """Whether there is an event column that says of every row if it failed."""
        event = self.roles.get("event")
        if event is None or not event.filled:
            return False
        meant = {event_meant(cell) for cell in event.distinct[:50]}
        mending = any(word in plain(event.column.name) for word in ("repair", "replace"))
        return len(event.filled) == len(event.column.cells) and Event.REPAIR not in meant and not mending

    def holds_lifetimes(self, given: Mapping[str, str]) -> bool:
        unit, level = self.roles.get("unit"), self.roles.get("level")
        followed = unit is not None and 2 * len(unit.distinct) <= len(unit.filled)
        if "level" in given or (level and plain(level.column.name) == "level"):
            return False
        if level or self.level_rivals:  # perhaps a size or a length, beside lifetimes
            once = not (unit and unit.repeats) and self._has_status()
            return once and sum(event_meant(cell) != Event.NONE for cell in self.roles["event"].filled[:1000]) > 1
        spare = [seen for seen in self.of_kind("number") if rank("count", seen.column.name) is None]
        if followed and spare:
            return False
        return bool(self.roles.keys() & {"entry", "censored"}) or self._has_status() or not spare

    def lifetimes_by_content(self) -> None:
        self.release("level")
        self.by_name("count", self.free)
        status = [seen for seen in self.of_kind("text") if rank("event", seen.column.name) is not None]
        if len(status) == 1 and not self.roles.keys() & {"event", "censored"}:
            self.take("event", status[0])

    def readings_by_content(self) -> None:
        self.release("entry", "censored")
        if "unit" not in self.roles:
            texts = [seen for seen in self.of_kind("text") if seen.repeats and len(seen.distinct) > 1]
            texts = [seen for seen in texts if len(seen.filled) == len(seen.column.cells)]
            numbers = [seen for seen in self.of_kind("number") if _is_identifier(seen) and self.roles["time"].repeats]
            if "level" not in self.roles and len(self.of_kind("number")) == 1:
                numbers = []
            if len(found := texts or numbers) > 1:
                raise _undecided("unit", found)
            if found:
                self.take("unit", found[0])
            else:
                self.warnings.append("No column names units, so all readings are of one. If not, set `columns`.")
        if "level" not in self.roles:
            numbers = [seen for seen in self.level_rivals if seen in self.free] or self.of_kind("number")
            varied = [seen for seen in numbers if len(seen.distinct) > 1] or numbers
            if len(varied) != 1:
                raise _undecided("level", varied or self.free)
            self.take("level", varied[0])

    def layout(self, table: Table) -> Layout:
        if "level" not in self.roles and not self.roles.keys() & {"event", "censored"}:
            unit = self.roles.get("unit")
            if self.free or (unit and unit.repeats):
                detail = "No column holds levels, or says which units failed. For readings set `columns` to"
                raise InputError.at("/columns", f"{detail} {{level: HEADER}}; for lifetimes, to {{event: HEADER}}.")
        return Layout(table, {role: seen.column for role, seen in self.roles.items()}, False, self.warnings)


def _is_identifier(seen: _Seen) -> bool:
    whole = all(cell.removesuffix(".0").isdigit() for cell in seen.distinct[:200])
    return whole and 2 * len(seen.distinct) <= len(seen.filled)


def _headless() -> InputError:
    return InputError.at("", "The file has no header. Add a first row that names the columns: unit, time, level.")


def _undecided(role: str, among: list[_Seen]) -> InputError:
    names = f" Is it one of {some(seen.column.name for seen in among)}?" if among else ""
    return InputError.at(
        "/columns", f"Cannot tell which column holds the {role}.{names} Set `columns` to {{{role}: HEADER}}."
    )


def _with_clock_time(table: Table) -> Table:
    """Joins a column of dates and one of times of day."""
    clocks = [column for column in table.columns if _CLOCK_TIME.fullmatch(column.cells[0])]
    dates = [column for column in table.columns if is_date(column.cells[0]) and rank("installed", column.name) is None]
    if len(clocks) != 1 or len(dates) != 1 or ":" in dates[0].cells[0]:
        return table
    cells = [f"{day} {clock}".strip() for day, clock in zip(dates[0].cells, clocks[0].cells, strict=True)]
    joined = [replace(column, cells=cells) if column is dates[0] else column for column in table.columns]
    return replace(table, columns=[column for column in joined if column is not clocks[0]])


def _units_across(table: Table, chooser: _Chooser, units: list[_Seen]) -> Layout:
    across = set(units)
    kept = {role: seen.column for role, seen in chooser.roles.items() if seen not in across}
    if "event" in kept and chooser.roles["event"].filled:
        raise InputError.at("", "With a unit to a column, an event belongs to none. Use a row for each reading.")
    kept.pop("event", None)
    if twice := [name for name, count in Counter(seen.column.name for seen in units).items() if count > 1]:
        raise InputError.at("", f"Several columns are named {some(twice)}. Rename them.")
    warnings = []
    if passed := [seen.column.name for seen in chooser.free if seen not in across]:
        warnings.append(f"Each column was read as a unit, except {some(passed)}, where there are few numbers or none.")
    return _melted(table, kept, "unit", [seen.column for seen in units], warnings)


def _times_across(table: Table, chooser: _Chooser, times: list[_Seen]) -> Layout:
    if "unit" not in chooser.roles:
        across = set(times)
        others = [seen for seen in chooser.free if seen not in across]
        if len(others) != 1:
            raise _undecided("unit", others)
        chooser.take("unit", others[0])
    if chooser.roles["unit"].column.name in chooser.roles["unit"].distinct:
        raise _headless()
    kept = {role: seen.column for role, seen in chooser.roles.items() if role in ("unit", "installed")}
    return _melted(table, kept, "time", [seen.column for seen in times], chooser.warnings)


def _melted(table: Table, kept: dict[str, Column], role: str, across: list[Column], warnings: list[str]) -> Layout:
    """A row for each filled cell of `across`, whose headers play `role`."""
    cells = [(column, at) for column in across for at, cell in enumerate(column.cells) if cell]
    rows = [column.rows[at] for column, at in cells]
    if not cells:
        raise InputError.at("", "The table holds no reading. Fill it in.")
    headers = [column.name for column, _ in cells]
    spread = {id(column) for column in across}
    beside = {
        id(column): Column(column.name, [column.cells[at] for _, at in cells], rows)
        for column in table.columns
        if id(column) not in spread
        and (len(table.columns) - len(across) < 20 or any(column is each for each in kept.values()))
    }
    made = {
        role: Column("(headers)", headers, rows, headers),
        "level": Column("(cells)", [column.cells[at] for column, at in cells], rows, headers),
    }
    roles = {name: beside[id(column)] for name, column in kept.items()} | made
    return Layout(replace(table, columns=[*beside.values(), *made.values()]), roles, True, warnings)
