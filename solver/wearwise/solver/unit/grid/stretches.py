"""What a stretch of running brings, from every node and for every length: its moves, and its totals over time."""

import math
from typing import Any

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.control import Control
from wearwise.solver.unit.codes import DUST
from wearwise.solver.unit.grid.axes import Grid, distinct, index_of
from wearwise.solver.unit.grid.tables import COST, DOWN, FAILED, SPAN, Stretches
from wearwise.solver.unit.grid.tabulate import Tabulator
from wearwise.solver.unit.terms import Term
from wearwise.solver.unit.unit import discounted_length
from wearwise.solver.unit.wear.moves import Beliefs, Moves
from wearwise.solver.unit.wear.process import Motion

_CHUNK = 150_000  # values at a time: they stay in the cache, and there are chunks enough to share among threads


def failures_need_timing(grid: Grid) -> bool:
    """Whether it matters, beyond the discount, when in a stretch an announced failure comes."""
    clocked = any(term.uses & {"age", "since_repair"} for term in grid.unit.failure_terms)
    return not grid.unit.model.failure.hidden and (clocked or "time" in grid.scope.axes)


def stretch_ends(grid: Grid) -> Floats:
    longest = float(grid.durations[-1])
    ends = [np.zeros(1), grid.durations]
    if "time" in grid.scope.axes:
        step, left = grid.calendar.step, grid.unit.horizon - grid.calendar.start
        last = left - (grid.calendar.cells - 1) * step
        ends.append(last + step * np.arange(min(math.floor(longest / step) + 1, grid.calendar.cells)))
    if failures_need_timing(grid):
        # A failure is priced at the middle of its piece. Pieces widen once a unit has probably failed.
        lifetime, pieces = min(grid.unit.lifetime, longest), math.ceil(6 * min(grid.fineness, 16))
        if any(term.uses & {"age", "since_repair"} for term in grid.unit.failure_terms):
            ends.append(lifetime * np.arange(pieces) / pieces)
            ends.append(np.geomspace(lifetime, longest, 1 + math.ceil(pieces * math.log(longest / lifetime))))
    return distinct(np.minimum(np.concatenate(ends), longest))


def case_shape(grid: Grid) -> tuple[int, ...]:
    return grid.shape_for(grid.unit.wear.case_variables | grid.unit.running_cost.uses)


def distinct_cases(grid: Grid) -> tuple[Ints, Ints]:
    """The places in `case_shape` that differ, and for each place which of those it is."""
    shape = case_shape(grid)
    places = np.arange(math.prod(shape)).reshape(shape)
    if grid.scope.splits_age and "age" in grid.unit.wear.case_variables:  # many sums of its two parts are the same age
        ages = grid.state["age"].ravel()
        _, first, same = np.unique(index_of(distinct(ages), ages), return_index=True, return_inverse=True)
        places = places.reshape(*shape[:2], -1, shape[-1])[:, :, first[same]]
    return np.unique(places.ravel(), return_inverse=True)


def tabulate_stretches(grid: Grid, tabulator: Tabulator, control: Control) -> Stretches:
    unit, shape = grid.unit, case_shape(grid)
    places, case_of = distinct_cases(grid)

    def by_case(values: Floats) -> Floats:
        return np.broadcast_to(values, (*shape, values.shape[-1])).reshape(-1, values.shape[-1])[places]

    def tabulate(term: Term) -> Floats:
        return by_case(tabulator.values(term))

    cases = {name: by_case(grid.state[name])[:, 0] for name in unit.wear.case_variables}
    motion = unit.wear.motion(cases, tabulate, grid.wear, grid.fineness)
    ends = stretch_ends(grid)
    totals = _Totals(grid, motion, tabulate(unit.running_cost), ends)
    size = max(_CHUNK // (len(motion.beliefs.prior) * len(totals.times) * grid.wear_count), 1)
    chunks = [slice(start, start + size) for start in range(0, len(places), size)]
    parts = control.map(totals.of, chunks) if not unit.wear.dense else [totals.of(slice(None))]

    moves = parts[0][0]
    arrays: dict[str, Any] = {
        name: _joined([getattr(part, name) for part, _ in parts])
        for name in Moves._fields
        if name not in ("origin", "stride")
    }
    left = np.maximum(unit.horizon - grid.calendar.times, 0)
    exposure = np.nan_to_num(np.array(unit.wear.exposure(grid.state), ndmin=6))
    return Stretches(
        grid.durations,
        ends,
        totals.end_of,
        index_of(ends, np.where(left < DUST * grid.calendar.step, 0, left)),
        case_of[tabulator.rows(shape)],
        exposure.ravel()[tabulator.rows(exposure.shape[:-1])],
        Beliefs(*(np.array(part, order="C") for part in motion.beliefs)),
        moves._replace(**arrays),
        _joined([table for _, table in parts]),
    )


def _joined(parts: list[Floats]) -> Floats:
    if len(parts) == 1:
        return np.ascontiguousarray(parts[0])
    return np.concatenate(parts, out=np.empty((sum(map(len, parts)), *parts[0].shape[1:]), parts[0].dtype))


class _Totals:
    """Integrates over time by Simpson's rule, on panels that widen once a unit has probably failed."""

    def __init__(self, grid: Grid, motion: Motion, running: Floats, ends: Floats) -> None:
        self._grid, self._motion, self._running, self._ends = grid, motion, running, ends
        unit, failure = grid.unit, grid.unit.model.failure
        self.end_of = index_of(ends, grid.durations)
        self._counts_downtime = unit.model.objective.min_availability is not None
        self._integrates = not failure.hidden or failure.cost_rate > 0 or running.any() or self._counts_downtime
        edges = self._edges() if self._integrates else ends
        self._edge_of = index_of(edges, ends)
        self.times = np.empty(2 * len(edges) - 1)
        self.times[::2], self.times[1::2] = edges, (edges[1:] + edges[:-1]) / 2
        self.times[0] = 1e-9 * self.times[1]  # a unit at the limit fails at once, not in the course of a panel

    def of(self, cases: slice) -> tuple[Moves, Floats]:
        unit, motion, ends = self._grid.unit, self._motion, self._ends[:, None]
        rate, failure = unit.discount_rate, unit.model.failure
        passage = motion.passage(cases, self._grid.durations)
        laws, _, nodes = passage.failed.shape
        totals = np.zeros((4, laws, len(ends), nodes))
        totals[SPAN] = discounted_length(ends, rate)
        if not self._integrates:
            totals[FAILED][:, self.end_of] = passage.failed * np.exp(-rate * ends[self.end_of])
            return passage.moves, totals.transpose(1, 3, 0, 2)

        running = self._running[cases]
        # This comes first, since a process may find the chances of failure on the way.
        expected = motion.expected(cases, running, self.times) if running.shape[1] > 1 else None
        failed = np.empty((laws, len(self.times), nodes))
        known = 2 * self._edge_of[self.end_of]
        others = np.setdiff1d(np.arange(len(self.times)), known, assume_unique=True)
        failed[:, known], failed[:, others] = passage.failed, motion.failed_by(cases, self.times[others])
        lost = self._integral(failed, rate)
        totals[FAILED, :, 1:] = failed[:, 2 * self._edge_of[1:]] * np.exp(-rate * ends[1:])
        if failure.hidden:
            totals[COST] = failure.cost_rate * lost
            totals[DOWN] = self._integral(failed, 0.0) if rate > 0 and self._counts_downtime else lost
        else:
            totals[SPAN] -= lost
            totals[FAILED] += rate * lost
        if expected is not None:
            totals[COST] += self._integral(expected, rate)
        elif running.any():
            totals[COST] += np.repeat(running, laws // len(running), axis=0)[:, None] * self._integral(1 - failed, rate)
        return passage.moves, totals.transpose(1, 3, 0, 2)

    def _edges(self) -> Floats:
        unit, longest = self._grid.unit, float(self._ends[-1])
        pace = min(max(self._motion.pace, unit.lifetime / 1000), unit.lifetime, longest * 4)
        pace = min(pace, 1 / unit.discount_rate) if unit.discount_rate > 0 else pace
        panels = math.ceil(2 * self._motion.panels)
        even = pace * np.arange(1, panels) / panels
        wider = pace * (1 + 1 / panels) ** np.arange(max(math.log(longest / pace), 0) / math.log1p(1 / panels))
        extra = np.concatenate([pace / panels * np.array([1 / 27, 1 / 9, 1 / 3]), even, wider])
        # An edge that is nearly an end would only add a sliver.
        extra = extra[extra < longest]
        after = np.searchsorted(self._ends, extra)
        gap = np.minimum(self._ends[after] - extra, extra - self._ends[after - 1])
        wanted = np.minimum(np.maximum(extra, pace) / panels, extra)
        return np.sort(np.concatenate([self._ends, extra[gap > 0.31 * wanted]]))

    def _integral(self, values: Floats, rate: float) -> Floats:
        """Discounted, from 0 to each end. The weights are scaled to be exact for a constant."""
        start, width = np.append(0, self.times[2:-1:2]), np.diff(np.append(0, self.times[2::2]))
        weights = np.array([1, 4, 1])[:, None] * np.exp(-rate * width * np.array([0, 0.5, 1])[:, None])
        weights *= np.exp(-rate * start) * discounted_length(width, rate) / weights.sum(axis=0)
        first, middle, last = weights[:, :, None]
        sums = np.zeros((len(values), len(width) + 1, values.shape[2]))
        np.cumsum(first * values[:, :-1:2] + middle * values[:, 1::2] + last * values[:, 2::2], axis=1, out=sums[:, 1:])
        return sums[:, self._edge_of]
