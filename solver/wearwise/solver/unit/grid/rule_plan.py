"""A rule as a plan on a grid.

A node next to a switch mixes the choices that fall on its hat. A time that varies smoothly with the state mixes the
two rungs of a ladder that lie around it. Both leave errors of second order, which refining removes.
"""

import math
from typing import NamedTuple

import numpy as np

from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.unit.codes import DUST, INSPECTION, MAINTENANCE
from wearwise.solver.unit.grid.axes import Caps, Grid, Resolution, Scope, distinct
from wearwise.solver.unit.grid.hats import SAMPLES, bracket
from wearwise.solver.unit.grid.tables import Plan
from wearwise.solver.unit.grid.tabulate import Tabulator
from wearwise.solver.unit.policy.procedure import Procedure
from wearwise.solver.unit.terms import State, Term

_MOST_RUNGS = 8  # of times that are kept exactly


class _Outcome(NamedTuple):
    """Shares of a node's hat, and mean times."""

    visits: Floats
    repairs: Floats
    """Of those that visit, or of all where the crew chooses on arrival."""
    interval: Floats
    wait: Floats


def scope_of(procedure: Procedure, intervals: Floats | None = None, waits: Floats | None = None) -> Scope:
    unit = procedure.unit

    def times(term: Term, menu: Floats) -> Floats:
        return menu[[0, -1]] if term.constant is None else procedure.clipped(term, np.array([term.constant]))

    intervals = times(procedure.interval, unit.intervals) if intervals is None else intervals
    if waits is None:
        waits = times(procedure.wait, unit.waits) if procedure.visits else np.zeros(1)
    variables = unit.uses(repairable=procedure.repairs) | procedure.needs
    return Scope(unit, variables, procedure.repairs, np.unique(intervals), np.unique(waits), all_policies=False)


def grid_for(procedure: Procedure, caps: Caps, resolution: Resolution) -> Grid:
    """A grid whose menus are the times that the rule comes to on it."""
    scope = scope_of(procedure)
    if len(scope.intervals) == len(scope.waits) == 1:
        return Grid(scope, caps, resolution)
    unit = procedure.unit
    yardstick = float(scope.intervals[0]) if len(scope.intervals) == 1 else unit.lifetime
    grid = Grid(scope_of(procedure, np.array([yardstick]), np.zeros(1)), caps, resolution)
    intervals, waits = [], []
    # The nodes of the clocks depend on the menus, and the times may depend on the clocks.
    for _ in range(2 if procedure.needs & {"time", "age", "since_repair"} else 1):
        for moment in (INSPECTION, MAINTENANCE):
            outcome = _Sampler(procedure, Tabulator(grid), moment).at_nodes()
            intervals.append(outcome.interval[outcome.visits == 0])
            waits.append(outcome.wait[outcome.visits > 0])
        rungs = [
            _rungs(np.concatenate(times), yardstick, unit.lifetime, resolution.menus) for times in (intervals, waits)
        ]
        shortest = np.concatenate([*intervals, scope.intervals[-1:]]).min()
        grid = Grid(scope_of(procedure, np.where(rungs[0] > 0, rungs[0], shortest), rungs[1]), caps, resolution)
    return grid


def _rungs(times: Floats, yardstick: float, lifetime: float, fineness: float) -> Floats:
    if not len(times):
        return np.zeros(1)
    if len(known := distinct(times)) <= _MOST_RUNGS * max(fineness, 1):
        return known
    wanted = max(min(known[-1], lifetime), known[-1] / 8) / (6 * fineness)
    step = yardstick * 2.0 ** math.floor(math.log2(wanted / yardstick) + DUST)
    return step * np.arange(math.floor(known[0] / step + DUST), math.ceil(known[-1] / step - DUST) + 1.0)


def plan_for(procedure: Procedure, grid: Grid, tabulator: Tabulator) -> Plan:
    moments = [_Sampler(procedure, tabulator, moment).over_hats() for moment in (INSPECTION, MAINTENANCE)]
    shape = np.broadcast_shapes(moments[0].visits.shape, moments[1].visits.shape, (grid.wear_count,))
    both = np.empty((len(_Outcome._fields), 2, *shape))
    both[:, INSPECTION], both[:, MAINTENANCE] = moments
    visits, repairs, interval, wait = both.reshape(len(both), 2, -1, grid.wear_count)
    if grid.waits[-1] > 0:
        wait[MAINTENANCE] = np.maximum(wait[MAINTENANCE], grid.waits[grid.waits > 0][0])

    on_arrival = grid.unit.model.visit.choose_on_arrival
    kinds = [visits] if on_arrival or not grid.scope.repairable else [visits * (1 - repairs), visits * repairs]
    entries = [
        (len(grid.intervals) - 1 - rung, (1 - visits) * share) for rung, share in _around(grid.intervals, interval)
    ]
    for rung, share in _around(grid.waits, wait):
        first = len(grid.intervals) + (len(grid.waits) - 1 - rung) * len(kinds)
        entries += [(first + offset, kind * share) for offset, kind in enumerate(kinds)]
    choice, weight = np.empty((*visits.shape, len(entries)), dtype=np.int16), np.empty((*visits.shape, len(entries)))
    for entry, (index, share) in enumerate(entries):
        choice[..., entry], weight[..., entry] = index, share
    replaces = 1 - repairs[INSPECTION] if on_arrival else np.zeros((0, 0))
    return Plan(tabulator.rows(shape[:-1]), choice, weight, replaces.astype(np.float32))


def _around(rungs: Floats, times: Floats) -> list[tuple[int | Ints, float | Floats]]:
    if len(rungs) == 1:
        return [(0, 1.0)]
    below, up = bracket(rungs, times)
    up = np.round(up, 9)
    return [(below, 1 - up), (below + 1, up)]


class _Sampler:
    """A rule at one moment, over a grid."""

    def __init__(self, procedure: Procedure, tabulator: Tabulator, moment: int) -> None:
        self._procedure, self._tabulator, self._grid, self._moment = procedure, tabulator, tabulator.grid, moment
        self._visit = self._grid.unit.model.visit

    def at_nodes(self) -> _Outcome:
        return _Outcome(*self._outcome(self._grid.state, checked=True))

    def over_hats(self) -> _Outcome:
        grid, procedure = self._grid, self._procedure
        outcome = self._outcome(grid.state, checked=True)
        if outcome[0].size == 1:
            return _Outcome(*outcome)
        jumping = [True, True, bool(procedure.interval.jumps), bool(procedure.wait.jumps)]
        near = _next_to_a_change(outcome[jumping])
        if self._moment == MAINTENANCE and near.shape[-1] > 1:
            near[..., grid.new_node] = False  # every new unit is exactly there
        if near.any():
            used = tuple(slice(None) if count > 1 else slice(1) for count in near.shape)
            hats = {name: self._tabulator.hats[name] for name in procedure.needs | {"residual"}}
            state = {name: np.broadcast_to(values[used], (*near.shape, SAMPLES))[near] for name, values in hats.items()}
            samples = self._outcome(state, checked=False)
            samples = np.where(np.isnan(samples), outcome[:, near, None], samples)
            visits, everywhere = samples[0], np.ones_like(samples[0])
            weights = np.stack(
                [everywhere, everywhere if self._visit.choose_on_arrival else visits, 1 - visits, visits]
            )
            total = weights.sum(axis=-1)
            outcome[:, near] = np.where(
                total > 0, (weights * samples).sum(axis=-1) / np.maximum(total, 1), outcome[:, near]
            )
        return _Outcome(*outcome)

    def _outcome(self, state: State, *, checked: bool) -> Floats:
        """The fields of `_Outcome`, stacked. Unless checked, they are NaN where a formula is undefined."""
        procedure, grid, visit = self._procedure, self._grid, self._visit
        if self._moment == MAINTENANCE:
            state = state | {"since_repair": np.zeros(())} | ({"wear": state["residual"]} if grid.has_residual else {})

        def value(term: Term, needed: Flags | bool) -> Floats:
            values = term.unchecked(procedure.seen_by(term, state))
            if checked and not term.all_right(values):
                inside = procedure.seen_by(term, self._tabulator.inside())
                mended = np.where(needed, np.where(term.wrong(values), term.unchecked(inside), values), 0)
                return self._tabulator.checked(term, np.array(mended, ndmin=6), inside)
            return values

        visits, repairs, wait = np.zeros(()), np.zeros(()), np.zeros(())
        if procedure.visits and (self._moment == INSPECTION or not visit.needs_inspection):
            visits = np.abs(np.sign(value(procedure.visit_when, True)))
            wait = procedure.clipped(procedure.wait, value(procedure.wait, visits > 0))
            visits = visits * (wait > 0) if self._moment == MAINTENANCE else visits
            if procedure.repairs:
                repairs = 1 - np.abs(np.sign(value(procedure.replace_when, visit.choose_on_arrival or visits > 0)))
        interval = procedure.clipped(procedure.interval, value(procedure.interval, visits == 0))
        fields = visits, repairs, interval, wait
        outcome = np.empty(
            (len(fields), *np.broadcast(*fields, np.zeros((1,) * 6) if checked else state["wear"]).shape)
        )
        outcome[0], outcome[1], outcome[2], outcome[3] = fields
        return outcome


def _next_to_a_change(outcome: Floats) -> Flags:
    """The nodes whose outcome differs from that of a neighbour in wear or residual."""
    near = np.zeros(outcome.shape[1:], dtype=np.bool_)
    for view, values in ((near, outcome), (near.swapaxes(-1, -2), outcome.swapaxes(-1, -2))):
        changes = (values[..., 1:] != values[..., :-1]).any(axis=0)
        view[..., 1:] |= changes
        view[..., :-1] |= changes
    return near
