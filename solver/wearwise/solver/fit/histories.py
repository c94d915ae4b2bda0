"""From readings and events to each unit's ages, in runs that no repair or replacement interrupts."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from wearwise.solver.arrays import Flags, Floats
from wearwise.solver.errors import InputError
from wearwise.solver.fit.data import Event, Readings, time_scale
from wearwise.solver.fit.rows import rows_named, some


@dataclass(slots=True)
class Run:
    """Times are the data's own."""

    unit: int
    born: float
    began: float
    cause: Event = Event.NONE
    dated_birth: bool = True
    """False where `born` is merely the first sight of the unit."""
    repairs: int = 0
    times: list[float] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)

    @property
    def starts_new(self) -> bool:
        return self.dated_birth and not self.repairs


@dataclass(frozen=True)
class Histories:
    names: list[str]
    runs: list[Run]
    """By unit and time. Some hold no reading."""
    direction: int
    """1 where the level rises with wear, and -1 where it falls."""
    scale: float
    """From the data's times to the model's."""
    warnings: list[str]


def histories(
    readings: Readings, time_unit: str | None, new_level: float | None, failure_level: float | None
) -> Histories:
    scale, warnings = time_scale(readings.summary, time_unit)
    direction = _direction(readings, new_level, failure_level)
    before, after = _sides(readings, direction)
    runs = _runs(readings, before, after)
    unborn = [readings.names[run.unit] for run in runs if not run.dated_birth]
    if unborn:
        warnings.append(
            f"Age runs from the first reading for {some(unborn)}. If they were not new then, ages and any time "
            "exponent are wrong: add an `installed` column."
        )
    runs, jumps = _split_at_jumps(runs, direction, new_level)
    if jumps:
        warnings.append(
            f"The level jumps back towards new with no event in {rows_named(jumps)}. Each was taken as a replacement "
            "just before that reading. Mark repairs and replacements in an event column, or correct the readings."
        )
    return Histories(readings.names, runs, direction, scale, warnings)


def _direction(readings: Readings, new_level: float | None, failure_level: float | None) -> int:
    read = ~np.isnan(readings.level)
    level, unit = readings.level[read], readings.unit[read]
    if new_level is not None and failure_level is not None:
        if new_level == failure_level:
            raise InputError.at("/failure_level", "Must differ from `new_level`.")
        return 1 if failure_level > new_level else -1
    events = np.cumsum(readings.event != Event.NONE)[read]
    quiet = (np.diff(unit) == 0) & (np.diff(events) == 0) & (readings.event[read][:-1] == Event.NONE)
    steps = np.diff(level)[quiet]
    votes = np.sign(steps).sum()  # unlike the sum of the steps, this survives replacements that nobody noted
    lean = votes if votes**2 > 4 * np.count_nonzero(steps) else steps.sum()
    if not lean and level.size:
        middle = np.median(level)
        lean = middle - new_level if new_level is not None else 0 if failure_level is None else failure_level - middle
    return -1 if lean < 0 else 1


def _sides(readings: Readings, direction: int) -> tuple[Floats, Floats]:
    """The level before and after each entry's event. A lone reading goes to the side that it continues."""
    wear, second = direction * readings.level, direction * readings.second_level
    worse, better = np.fmax(wear, second), np.fmin(wear, second)
    read = np.flatnonzero(~np.isnan(wear))
    same = np.diff(readings.unit[read]) == 0
    fall = np.where(same, better[read][:-1] - worse[read][1:], 0.0)
    reset = np.zeros(wear.size)  # how much further the wear falls into this reading than out of it
    reset[read[1:]] += fall
    reset[read[:-1]] -= fall
    lone = ~np.isnan(wear) & np.isnan(second)
    later: Flags = np.zeros(wear.size, dtype=bool)
    for kind in (Event.REPAIR, Event.INSTALLATION, Event.REPLACEMENT):
        these = lone & (readings.event == kind)
        if these.any():
            clear = np.abs(reset[these]) > 0.25 * np.abs(reset[these]).mean()
            later[these] = np.where(clear, reset[these] > 0, np.sign(reset[these]).sum() >= 0)
    first = np.diff(readings.unit, prepend=-1) != 0
    later |= lone & first & (readings.event == Event.INSTALLATION)
    before = np.where(later, np.nan, worse)
    after = np.where(later | ~np.isnan(second), better, np.nan)
    return direction * before, direction * after


def _runs(readings: Readings, before: Floats, after: Floats) -> list[Run]:
    runs: list[Run] = []
    dated = readings.summary.dated
    columns = (readings.unit, readings.time, before, after, readings.event, readings.row)
    for unit, time, found, left, event, row in zip(*(column.tolist() for column in columns), strict=True):
        fresh = not runs or runs[-1].unit != unit
        if fresh and not (event > Event.REPAIR and math.isnan(found)):
            born = time if dated else 0.0
            runs.append(Run(unit, born, born, dated_birth=not dated))
        if not math.isnan(found):
            _add(runs[-1], time, found, row)
        if event == Event.REPAIR:
            last = runs[-1]
            runs.append(Run(unit, last.born, time, Event.REPAIR, last.dated_birth, last.repairs + 1))
        elif event:
            runs.append(Run(unit, time, time, Event(event)))
        if not math.isnan(left):
            _add(runs[-1], time, left, row)
    return runs


def _add(run: Run, time: float, level: float, row: int) -> None:
    run.times.append(time)
    run.levels.append(level)
    run.rows.append(row)


def _split_at_jumps(runs: list[Run], direction: int, new_level: float | None) -> tuple[list[Run], list[int]]:
    """Starts a new life wherever most of a unit's wear vanishes for good, by far more than readings scatter."""
    read = [run for run in runs if run.levels]
    lengths = np.array([len(run.levels) for run in read], dtype=np.int64)
    if lengths.sum() - len(read) < 3:
        return runs, []
    level = direction * np.array([level for run in read for level in run.levels])
    starts = np.cumsum(lengths) - lengths
    wear = level - (np.quantile(level[starts], 0.25) if new_level is None else direction * new_level)
    inner = np.ones(level.size, dtype=bool)
    inner[starts] = False
    step = np.diff(wear, prepend=0.0)
    low, middle = np.quantile(step[inner], [0.25, 0.5])
    previous = wear - step
    halfway = wear - step / 2
    stays_down = ~np.roll(inner, -1) | (np.roll(wear, -1) < halfway + max(middle, 0))
    was_up = np.roll(wear, 2) > halfway - 2 * max(middle, 0)  # not one stray high reading
    jumps = inner & (-step > 0.6 * previous) & (previous > 0.3 * np.quantile(wear, 0.9)) & (previous > 0)
    jumps &= (middle - step > 7.5 * (middle - low)) & stays_down & (was_up | ~np.roll(inner, 1))
    cuts: dict[int, list[int]] = {}
    for at in np.flatnonzero(jumps):
        owner = int(np.searchsorted(starts, at, "right")) - 1
        cuts.setdefault(id(read[owner]), []).append(int(at - starts[owner]))
    split: list[Run] = []
    rows: list[int] = []
    for run in runs:
        if run.repairs and split[-1].born != run.born:  # the life that it belongs to now starts at a jump
            run.born, run.dated_birth, run.repairs = split[-1].born, False, split[-1].repairs + 1
        places = cuts.get(id(run))
        if places is None:
            split.append(run)
            continue
        for start, end in zip([0, *places], [*places, len(run.times)], strict=True):
            piece = Run(run.unit, run.times[start], run.times[start], dated_birth=False) if start else run
            split.append(
                replace(piece, times=run.times[start:end], levels=run.levels[start:end], rows=run.rows[start:end])
            )
        rows += [run.rows[place] for place in places]
    return split, rows
