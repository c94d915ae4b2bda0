"""What is kept of simulated lives: totals for the audit, amounts per period, decisions, or a picture."""

import math

import numpy as np

from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.contract import EVENTS, Sample, Trace
from wearwise.solver.unit.codes import DUST, MAINTENANCE
from wearwise.solver.unit.simulate import CAUSES, Ledger
from wearwise.solver.unit.terms import State, new_units
from wearwise.solver.unit.unit import Unit, discounted_length

_LONG_CYCLE = 3_000  # decisions, after which a cycle that may never end is closed at its next maintenance
_LONGEST_CYCLE = 50_000
_MOST_HALVINGS = 5


def _renewed(state: State, moment: Ints) -> Flags:
    return (moment == MAINTENANCE) & (state["repairs"] == 0)  # type: ignore[no-any-return]


class Totals(Ledger):
    """A path is the horizon if there is one, and otherwise a cycle from new to new."""

    def __init__(self, unit: Unit, remembers: frozenset[str], paths: int, random: np.random.Generator) -> None:
        self._unit, self._random, self.discount_rate = unit, random, unit.discount_rate
        self._forgets_repairs = not remembers & {"repairs", "age"}
        self._costs, self._events = np.zeros((len(CAUSES), paths)), np.zeros((len(EVENTS), paths))
        self._down, self._elapsed, self._stands_for = np.zeros(paths), np.zeros(paths), np.ones(paths)
        self._drawn = 0

    def happened(self, paths: Ints, event: str, time: Floats, wear: Floats) -> None:
        self._events[EVENTS.index(event)][paths] += self._stands_for[paths]
        self._drawn += len(paths)

    def paid(self, paths: Ints, cause: str, time: Floats, amount: Floats | float) -> None:
        if self.discount_rate > 0:
            amount = amount * np.exp(-self.discount_rate * time) * self._stands_for[paths]
        self._costs[CAUSES.index(cause)][paths] += amount

    def accrued(self, paths: Ints, cause: str, time: Floats, length: Floats, rate: Floats | float) -> None:
        self.paid(paths, cause, time, rate * discounted_length(length, self.discount_rate))

    def stood_still(self, paths: Ints, length: Floats) -> None:
        self._down[paths] += length * self._stands_for[paths]

    def goes_on(self, paths: Ints, state: State, moment: Ints, steps: int) -> Flags | bool:
        unit = self._unit
        if unit.horizon < math.inf:
            return self._thinned(paths, state["time"]) if self.discount_rate * unit.horizon > 2 else True
        self._elapsed[paths] = state["time"]
        over = _renewed(state, moment) | (steps >= _LONGEST_CYCLE)
        if self._forgets_repairs:
            over |= (moment == MAINTENANCE) & (state["wear"] == 0)
        if steps >= _LONG_CYCLE and min(unit.max_repairs, unit.max_age) == math.inf:
            over |= moment == MAINTENANCE
        return ~over

    def _thinned(self, paths: Ints, time: Floats) -> Flags:
        """As the discount fades the costs, ever fewer paths stand for them all."""
        faded = np.floor(self.discount_rate * time / math.log(2)) - 1
        wanted, before = 2 ** np.clip(faded, 0, _MOST_HALVINGS), self._stands_for[paths]
        self._stands_for[paths] = wanted
        return np.asarray(self._random.random(len(paths)) * wanted < before)

    def sample(self) -> Sample:
        unit = self._unit
        if unit.horizon < math.inf:
            elapsed, weights = np.full(len(self._down), unit.horizon), np.ones(len(self._down))
        else:
            elapsed = self._elapsed
            weights = -np.expm1(-self.discount_rate * elapsed) if self.discount_rate > 0 else elapsed
        failure = float(np.nan_to_num(unit.failure.cost.unchecked(new_units(1))).max())
        return Sample(
            CAUSES, self._costs.T, weights, elapsed, elapsed - self._down, self._events.T, failure, self._drawn
        )


class Periods(Ledger):
    """Events and undiscounted money per period, summed over the assets of each run."""

    def __init__(self, start: Floats, run: Ints, period: float, totals: Floats) -> None:
        self._start, self._run, self._period, self._totals = start, run, period, totals

    def happened(self, paths: Ints, event: str, time: Floats, wear: Floats) -> None:
        self._add(paths, time, EVENTS.index(event), 1.0)

    def paid(self, paths: Ints, cause: str, time: Floats, amount: Floats | float) -> None:
        self._add(paths, time, len(EVENTS), amount)

    def accrued(self, paths: Ints, cause: str, time: Floats, length: Floats, rate: Floats | float) -> None:
        rates = np.broadcast_to(rate, paths.shape)
        while len(some := np.flatnonzero((length > 0) & (rates > 0))):
            paths, time, length, rates = paths[some], time[some], length[some], rates[some]
            part = np.minimum(length, self._start[paths] + (self._index(paths, time) + 1) * self._period - time)
            self._add(paths, time, len(EVENTS), rates * part)
            time, length = time + part, length - part

    def _index(self, paths: Ints, time: Floats) -> Ints:
        return ((time - self._start[paths]) / self._period * (1 + DUST) + 1e-6).astype(np.int64)

    def _add(self, paths: Ints, time: Floats, column: int, amount: Floats | float) -> None:
        period = np.minimum(self._index(paths, time), self._totals.shape[1] - 1)
        place = (self._run[paths] * self._totals.shape[1] + period) * self._totals.shape[2] + column
        np.add.at(self._totals.reshape(-1), place, amount)


class Decisions(Ledger):
    """The decisions of a life or so on each path: the states that matter to a policy."""

    def __init__(self, unit: Unit, most_steps: int) -> None:
        self._unit, self._most_steps = unit, most_steps
        self._parts: list[State] = []

    def decided(self, paths: Ints, state: State, moment: Ints, action: Ints, after: Floats) -> None:
        taken = {**state, "moment": moment, "action": action, "after": after}
        self._parts.append({name: values.copy() for name, values in taken.items()})

    def goes_on(self, paths: Ints, state: State, moment: Ints, steps: int) -> Flags | bool:
        return (steps < self._most_steps) & (self._unit.horizon < math.inf or ~_renewed(state, moment))

    def all(self) -> State:
        return {name: np.concatenate([part[name] for part in self._parts]) for name in self._parts[0]}


class Diary(Ledger):
    """The level at each event of a few paths."""

    def __init__(self, unit: Unit, paths: int, most_steps: int) -> None:
        self._unit, self._most_steps = unit, most_steps
        self.traces = [Trace(f"Life {path + 1}", [], [], []) for path in range(paths)]

    def decided(self, paths: Ints, state: State, moment: Ints, action: Ints, after: Floats) -> None:
        for path, time, level in zip(
            paths, state["time"].tolist(), self._unit.level(state["wear"]).tolist(), strict=True
        ):
            self.traces[path].times.append(time)
            self.traces[path].values.append(level)

    def happened(self, paths: Ints, event: str, time: Floats, wear: Floats) -> None:
        for path, when, level in zip(paths, time.tolist(), self._unit.level(wear).tolist(), strict=True):
            self.traces[path].times.append(when)
            self.traces[path].values.append(level)
            self.traces[path].marks.append((when, level, event.removesuffix("s")))

    def goes_on(self, paths: Ints, state: State, moment: Ints, steps: int) -> Flags | bool:
        return steps < self._most_steps
