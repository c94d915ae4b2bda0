"""The gains in wear from one reading to the next, in units that make both time and wear of order one."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.fit.histories import Histories

_DUST = 1e-11


@dataclass(frozen=True)
class Steps:
    """An entry for each step, run by run."""

    run: Ints
    gain: Floats
    age: Floats
    """At the step's start."""
    since_repair: Floats
    length: Floats
    anchored: Flags
    """Whether it starts from the level of a new unit, which has no gauge error."""
    repaired: Flags
    row: Ints
    time_scale: float
    wear_scale: float
    resolution: float
    """Of the gauge; 0 if the readings show no sign of rounding."""

    @property
    def count(self) -> int:
        return self.gain.size

    @cached_property
    def repeats(self) -> float:
        """The share of readings that equal the one before."""
        return float(np.mean(self.gain == 0))

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.run, prepend=-1))

    @property
    def runs(self) -> int:
        return self.starts.size

    def by_run(self, values: Floats) -> Floats:
        sums: Floats = np.add.reduceat(values, self.starts)
        return sums

    def exposure(self, exponent: float, clock: str) -> Floats:
        """(start + length) ** exponent - start ** exponent."""
        if exponent == 1:
            return self.length
        start = self.age if clock == "age" else self.since_repair
        end = start + self.length
        with np.errstate(divide="ignore"):
            exposure: Floats = end**exponent * -np.expm1(exponent * np.log1p(-self.length / end))
        return exposure

    def sample(self, size: int) -> "Steps":
        """Whole runs from all over the data, of about `size` steps together. Very long runs are cut short."""
        if self.count <= size:
            return self
        place = np.arange(self.count) - self.starts[self.run]
        keep = place < max(size // min(self.runs, 10), 2)
        order = np.random.default_rng(0).permutation(self.runs)
        lengths = np.bincount(self.run[keep])[order]
        keep &= np.isin(self.run, order[np.cumsum(lengths) - lengths < size])
        arrays = {each.name: getattr(self, each.name) for each in fields(self)}
        kept: dict[str, Any] = {name: array[keep] for name, array in arrays.items() if isinstance(array, np.ndarray)}
        kept["run"] = np.unique(self.run[keep], return_inverse=True)[1]
        return replace(self, **kept)


def steps_of(histories: Histories, new_level: float | None) -> Steps:
    """`new_level` is given only if every new unit is known to start exactly there."""
    points: list[tuple[int, float, float, float, bool, bool, int]] = []
    for index, run in enumerate(histories.runs):
        if run.times and new_level is not None and run.starts_new and run.times[0] > run.born:
            points.append((index, 0.0, 0.0, new_level, True, False, 0))
        for time, level, row in zip(run.times, run.levels, run.rows, strict=True):
            exact = time == run.born and level == new_level
            points.append((index, time - run.born, time - run.began, level, exact, run.repairs > 0, row))
    owner, age, since_repair, levels, anchored, repaired, rows = np.array(points, dtype=float).reshape(-1, 7).T
    ends = np.flatnonzero(np.diff(owner) == 0) + 1
    runs = np.unique(owner[ends], return_inverse=True)[1]
    gain = histories.direction * (levels[ends] - levels[ends - 1])
    length = age[ends] - age[ends - 1]
    time_scale = float(np.mean(age[ends])) if ends.size else 1.0
    wear_scale = float(abs(gain.sum()) / length.sum() * time_scale) if gain.sum() else 1.0
    gain[np.abs(gain) <= _DUST * np.abs(levels[ends])] = 0.0
    return Steps(
        run=runs,
        gain=gain / wear_scale,
        age=age[ends - 1] / time_scale,
        since_repair=since_repair[ends - 1] / time_scale,
        length=length / time_scale,
        anchored=anchored[ends - 1] > 0,
        repaired=repaired[ends] > 0,
        row=rows[ends].astype(np.int64),
        time_scale=time_scale * histories.scale,
        wear_scale=wear_scale,
        resolution=_resolution(levels, (gain == 0).any()) / wear_scale,
    )


def _resolution(levels: Floats, repeated: np.bool_) -> float:
    """The largest step of which all differences are multiples. Repeats prove rounding even where none is found."""
    gaps = np.diff(np.unique(levels))
    gaps = np.sort(gaps[gaps > _DUST * np.abs(levels).max(initial=0)])[:200]
    if gaps.size < (1 if repeated else 10):
        return 0.0
    for parts in range(1, 201):
        multiples = gaps * parts / gaps[0]
        if np.abs(multiples - np.round(multiples)).max() < 1e-3:
            return float(gaps[0] / parts)
    return float(gaps[0]) if repeated else 0.0
