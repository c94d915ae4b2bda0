"""Joins the records of a data set's uploads, and settles or refuses those that clash."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearwise.services.files.records import Records
from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.errors import InputError
from wearwise.solver.fit.data import Event, Lifetimes, Readings
from wearwise.solver.fit.result import DatasetSummary
from wearwise.solver.fit.rows import FILE, rows_named, shown, some


@dataclass(frozen=True)
class _Joined:
    """The records that `where` keeps, in the order of the files."""

    parts: Sequence[Records]
    keep: Flags
    warnings: list[str]

    @classmethod
    def of(cls, parts: Sequence[Records], where: Mapping[str, Any]) -> "_Joined":
        keep = np.array([kept for part in parts for kept in part.matching(where)])
        if not keep.any():
            raise InputError.at("/where", f"No row has these values of {some(where)}. Check them against the file.")
        return cls(parts, keep, [])

    def values(self, role: str, otherwise: float = np.nan) -> Floats:
        return np.concatenate([part.values.get(role, np.full(len(part.rows), otherwise)) for part in self.parts])[
            self.keep
        ]

    @property
    def rows(self) -> Ints:
        return np.concatenate([np.array(part.rows) + FILE * at for at, part in enumerate(self.parts)])[self.keep]

    @property
    def names(self) -> list[str]:
        every = [name for part in self.parts for name in part.names or [""] * len(part.rows)]
        return [name for name, kept in zip(every, self.keep, strict=True) if kept]

    def refuse(self, wrong: Flags, problem: str) -> None:
        if wrong.any():
            raise InputError.at("", problem.format(rows=rows_named(self.rows[wrong])))

    def check_installed(self) -> None:
        for part in self.parts:
            given = not np.isnan(part.values.get("installed", np.nan)).all()
            if given and ("installed" in part.dated) != ("time" in part.dated):
                headers = some(part.layout.roles[role].name for role in ("time", "installed"))
                raise InputError.at("", f"Of {headers}, one holds dates and one numbers. Make them alike.")

    def summary(self, draft: DatasetSummary, units: int, rows: int) -> DatasetSummary:
        return draft.model_copy(update={"units": units, "rows": rows, "warnings": draft.warnings + self.warnings})


def readings_of(parts: Sequence[Records], where: Mapping[str, Any], draft: DatasetSummary) -> Readings:
    joined = _Joined.of(parts, where)
    rows, time, level = joined.rows, joined.values("time"), joined.values("level")
    event = joined.values("event", Event.NONE).astype(np.int64)
    names, unit = _units(joined)
    blank = np.isnan(level) & (event == Event.NONE)
    if np.isnan(level).all():
        raise InputError.at("", f"The column {shown(draft.columns['level'])} holds no level. Check `columns`.")
    if blank.any():
        joined.warnings.append(f"Skipped the missing level in {rows_named(rows[blank])}.")
    joined.refuse(np.isnan(time) & ~blank, "There is no time in {rows}. Fill it in, or delete the row.")
    installed = _installed(joined, draft.dated)
    joined.refuse(time < installed, "The time in {rows} is before the unit was installed. Correct one of them.")
    births = np.flatnonzero(~np.isnan(installed))
    if not draft.dated:
        ageless = ~np.isin(unit, unit[births])
        joined.refuse((time < 0) & ageless, "The time in {rows} is negative. Count from when the unit was new.")
        _check_running_clock(joined, unit, time, event)
    births = births[np.unique(np.column_stack([unit[births], installed[births]]), axis=0, return_index=True)[1]]
    used = ~blank
    entries = _entries(
        unit=np.append(unit[used], unit[births]),
        time=np.append(time[used], installed[births]),
        level=np.append(level[used], np.full(births.size, np.nan)),
        event=np.append(event[used], np.full(births.size, Event.INSTALLATION)),
        row=np.append(rows[used], rows[births]),
        joined=joined,
    )
    summary = joined.summary(draft, np.unique(entries["unit"]).size, int(used.sum()))
    return Readings(summary, names, **entries)


def _installed(joined: _Joined, dated: bool) -> Floats:
    """Beside running hours or cycles, the date of installation says nothing more."""
    if not dated and any("installed" in part.dated for part in joined.parts):
        joined.warnings.append("The dates of installation were not used, since the times are numbers and so are ages.")
        return np.full(int(joined.keep.sum()), np.nan)
    joined.check_installed()
    return joined.values("installed")


def _units(joined: _Joined) -> tuple[list[str], Ints]:
    given = [name or "unit" for name in joined.names]
    spellings: dict[str, list[str]] = {}
    for name in sorted(set(given)):
        spellings.setdefault(" ".join(name.casefold().split()), []).append(name)
    if mixed := [name for same in spellings.values() if len(same) > 1 for name in same]:
        joined.warnings.append(
            f"Names that differ only in letter case or spaces were taken as one unit: {some(mixed)}."
        )
    groups = [spellings[key] for key in sorted(spellings)]
    index = {name: place for place, same in enumerate(groups) for name in same}
    return [same[0] for same in groups], np.array([index[name] for name in given])


def _check_running_clock(joined: _Joined, unit: Ints, time: Floats, event: Ints) -> None:
    """Ages that start again at each repair or replacement would be shuffled into one life by sorting."""
    order = np.argsort(unit, kind="stable")
    same, renewed = np.diff(unit[order]) == 0, event[order] != Event.NONE
    back = same & (np.diff(time[order]) < 0)
    if back.any() and back.sum() < same.sum() / 2 and (renewed[1:] | renewed[:-1])[back].all():
        wrong = np.isin(np.arange(unit.size), order[1:][back])
        detail = "The time starts again after an event, in {rows}. Let it run on, use dates, or give each life"
        joined.refuse(wrong, f"{detail} a unit name of its own.")


def _entries(unit: Ints, time: Floats, level: Floats, event: Ints, row: Ints, joined: _Joined) -> dict[str, Any]:
    """One entry for each unit and time."""
    order = np.lexsort((row, np.isnan(level), time, unit))
    unit, time, level, event, row = unit[order], time[order], level[order], event[order], row[order]
    starts = np.flatnonzero((np.diff(unit, prepend=-1) != 0) | (np.diff(time, prepend=np.nan) != 0))
    happened = np.maximum.reduceat(event, starts)
    counts = np.add.reduceat((~np.isnan(level)).astype(np.int64), starts)
    first, second = level[starts], np.full(starts.size, np.nan)
    copies: list[int] = []
    clashes: list[int] = []
    settled: list[int] = []
    for entry in np.flatnonzero(counts > 1):
        span = slice(starts[entry], starts[entry] + counts[entry])
        distinct = list(dict.fromkeys(level[span].tolist()))
        rule = joined.parts[row[span][-1] // FILE].options.repeats
        if len(distinct) == 2 and happened[entry]:
            second[entry] = distinct[1]
        elif len(distinct) == 1:
            copies += row[span][1:].tolist()
        elif rule and not happened[entry]:
            first[entry] = {"mean": level[span].mean(), "first": level[span][0], "last": level[span][-1]}[rule]
            settled += row[span].tolist()
        else:
            clashes += row[span].tolist()
    if clashes:
        detail = f"One unit has different readings at one time, in {rows_named(clashes)}. Correct them, name the unit"
        raise InputError.at("/repeats", f"{detail} column in `columns`, or set `repeats` to mean, first or last.")
    if copies:
        joined.warnings.append(f"The reading in {rows_named(copies)} repeats an earlier row, and was counted once.")
    if settled:
        joined.warnings.append(f"Readings of one unit at one time were made one by `repeats`: {rows_named(settled)}.")
    kept = {"unit": unit[starts], "time": time[starts], "row": row[starts]}
    return kept | {"level": first, "second_level": second, "event": happened}


def lifetimes_of(parts: Sequence[Records], where: Mapping[str, Any], draft: DatasetSummary) -> Lifetimes:
    joined = _Joined.of(parts, where)
    time, entry, count = joined.values("time"), joined.values("entry"), joined.values("count", 1.0)
    joined.refuse(np.isnan(time), "There is no time in {rows}. For a unit that still works, give its last known one.")
    installed = _installed(joined, draft.dated)
    if draft.dated and any("installed" not in part.values for part in parts):
        detail = "Lifetimes by date need the date on which each began. Add an `installed` column; or, for readings,"
        raise InputError.at("/columns", f"{detail} set `columns` to {{level: HEADER}}.")
    if any(
        ("entry" in part.dated) != draft.dated and not np.isnan(part.values.get("entry", np.nan)).all()
        for part in parts
    ):
        raise InputError.at("", "Of the time and the entry, one holds dates and one numbers. Make them alike.")
    joined.refuse(np.isnan(installed) & draft.dated, "There is no date of installation in {rows}. Fill it in.")
    born = np.nan_to_num(installed)
    joined.refuse((entry < 0) & (not draft.dated), "The entry in {rows} is negative. Give the age when first watched.")
    age, entry = time - born, np.maximum(np.nan_to_num(entry - born), 0)
    status, censoring = joined.values("event"), joined.values("censored")
    joined.refuse(
        np.abs(status - censoring) > 0, "The event and the censoring disagree in {rows}. Correct one of them."
    )
    told = np.fmax(status, censoring)
    if np.isnan(told).any():
        joined.warnings.append(
            "No column says which units failed, so all were taken as failures. Leaving out the units that still work "
            "makes lives look too short: add them, with an event column."
        )
    failed = told != Event.NONE
    joined.refuse(
        (age < 0) | ((age == 0) & failed), "The life in {rows} is not above 0. Correct it, or delete the row."
    )
    joined.refuse(entry > age, "The entry in {rows} is later than the end of the life. Correct one of them.")
    joined.refuse(~(count >= 0) | (count % 1 != 0) | (count > 1e9), "The count in {rows} is no whole number of units.")
    keep = ~_superseded(joined, born, age, failed) & (count > 0)
    order = np.flatnonzero(keep)[np.lexsort((count[keep], failed[keep], entry[keep], age[keep]))]
    summary = joined.summary(draft, int(count[keep].sum()), age.size)
    return Lifetimes(summary, age[order], failed[order], entry[order], count[order])


def _superseded(joined: _Joined, born: Floats, age: Floats, failed: Flags) -> Flags:
    """A later upload may repeat a named unit's life, or bring one that was still running up to date."""
    old: Flags = np.zeros(age.size, dtype=bool)
    if len(joined.parts) == 1:
        return old
    rows = joined.rows
    lives: dict[tuple[str, float], list[int]] = {}
    for at, name in enumerate(joined.names):
        earlier = lives.setdefault((name.casefold(), born[at]), []) if name else []
        for other in earlier[-20:]:
            same = age[other] == age[at] if failed[other] else age[other] <= age[at]
            if same and not old[other] and rows[other] // FILE < rows[at] // FILE:
                old[other] = True
                break
        earlier.append(at)
    if old.any():
        joined.warnings.append(f"A later upload tells of the same life as {rows_named(rows[old])}, and stands instead.")
    return old
