"""A unit on one grid: its tables, and sweeps over them."""

import math

import numpy as np

from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.control import Control
from wearwise.solver.unit.codes import DUST, INSPECT, REPAIR, REPLACE, VISIT
from wearwise.solver.unit.grid.axes import Grid, index_of
from wearwise.solver.unit.grid.running import worths
from wearwise.solver.unit.grid.stretches import failures_need_timing, tabulate_stretches
from wearwise.solver.unit.grid.sweep import sweep_contexts
from wearwise.solver.unit.grid.tables import (
    ANNOUNCED,
    Landings,
    Layout,
    Menu,
    Plan,
    Prices,
    Rules,
    Values,
    Works,
    scratch_for,
)
from wearwise.solver.unit.grid.tabulate import Tabulator

_CALL = 3e8  # products per call of a kernel: a small fraction of a second


class Problem:
    def __init__(self, grid: Grid, control: Control) -> None:
        self.grid, self.unit, self._control = grid, grid.unit, control
        self.contexts = math.prod(grid.shape)
        self.tabulator = Tabulator(grid)
        self.works = self._works()
        self.stretches = tabulate_stretches(grid, self.tabulator, control)
        self.menu = self._menu()
        self.layout, self.rules = self._layout(), self._rules()
        choices, speeds = len(self.menu.action), len(self.stretches.beliefs.prior)
        rows = (VISIT + self.rules.choose_on_arrival) * self.contexts + choices
        self.values = Values(
            np.zeros((rows, grid.wear_count)),
            np.zeros((ANNOUNCED + 1, self.contexts)),
            np.zeros((*grid.shape[:3], len(grid.landing_nodes))),
        )
        self._scratch = scratch_for(choices, len(self.stretches.ends), speeds)
        self._batch = max(int(_CALL / (choices * speeds * grid.wear_count * (grid.wear_count + 300))), 1)
        self._unmarked = np.zeros(self.contexts, dtype=np.bool_), np.zeros(grid.wear_count, dtype=np.bool_)

    def prices(self, money: float = 0.0, downtime: float = 0.0, marks: tuple[Flags, Flags] | None = None) -> Prices:
        return Prices(float(money), 0.0, float(downtime), *(marks or self._unmarked))

    def blank_plan(self) -> Plan:
        shape = self.contexts, self.grid.wear_count
        replaces = np.ones(shape if self.rules.choose_on_arrival else (0, 0), dtype=np.float32)
        return Plan(
            np.arange(self.contexts), np.zeros((2, *shape, 1), dtype=np.int16), np.zeros((0, 0, 0, 0)), replaces
        )

    def sweep(self, prices: Prices, plan: Plan, *, best: bool = False, first_choice: int = -1) -> float:
        """Returns the value of a new unit at time 0."""
        tables = self.layout, self.rules, self.stretches, self.works, self.menu
        for stop in range(self.contexts, 0, -self._batch):
            self._control.tick()
            first = max(stop - self._batch, 0)
            sweep_contexts(*tables, prices, self.values, plan, self._scratch, stop, first, best, first_choice)
        new, calendar = self.values.landing[:, 0, 0, self.layout.new_landing], self.grid.calendar
        return float(new[0] - calendar.start / calendar.step * (new[1] - new[0]) if calendar.start else new[0])

    def worths(self, prices: Prices, contexts: Ints, nodes: Ints, choices: Ints) -> Floats:
        """Of these choices, under the values of the last sweep."""
        asked, answers = np.column_stack([contexts, nodes, choices]).astype(np.int64), np.empty(len(choices))
        tables = self.layout, self.rules, self.stretches, self.menu
        for start in range(0, len(asked), 50_000):
            self._control.tick()
            part = slice(start, start + 50_000)
            worths(*tables, prices, self.values, self._scratch, asked[part], answers[part])
        return answers

    def _menu(self) -> Menu:
        grid, visit = self.grid, self.unit.model.visit
        visits = [VISIT] if visit.choose_on_arrival else [REPLACE, REPAIR] if grid.scope.repairable else [REPLACE]
        after = np.concatenate([grid.intervals[::-1], np.repeat(grid.waits[::-1], len(visits))])
        action = np.concatenate([np.full(len(grid.intervals), INSPECT), np.tile(visits, len(grid.waits))])
        allowed = (action == INSPECT) | ((after > 0) & (not visit.needs_inspection))
        return Menu(action, after, np.where(after > 0, index_of(grid.durations, after), -1), allowed)

    def _layout(self) -> Layout:
        grid = self.grid
        shortest = self.menu.after[self.menu.after > 0].min()
        lingers = np.append(grid.ages[1:] > (grid.ages[:-1] + shortest) * (1 + DUST), grid.ages[-1] < self.unit.max_age)
        return Layout(
            times=grid.calendar.times,
            time_step=grid.calendar.step,
            nodes_per_cell=grid.calendar.nodes_per_cell,
            repair_count=grid.repair_count,
            ages=grid.ages,
            splits_age=grid.scope.splits_age,
            since_repair=grid.since_repair,
            residuals=grid.nodes["residual"],
            wear=grid.wear,
            stand_ins=grid.stand_ins,
            first_nodes=grid.first_nodes,
            landing_nodes=grid.landing_nodes,
            new_node=grid.new_node,
            new_residual=int(np.searchsorted(grid.residual_nodes, grid.new_node)),
            new_landing=int(np.searchsorted(grid.landing_nodes, grid.new_node)),
            cut_duration=index_of(grid.durations, grid.cut_lengths),
            lingers=(lingers | grid.scope.splits_age) & math.isinf(self.unit.horizon),
        )

    def _rules(self) -> Rules:
        unit, model = self.unit, self.unit.model
        return Rules(
            horizon=unit.horizon,
            discount_rate=unit.discount_rate,
            max_age=unit.max_age,
            max_repairs=float(unit.max_repairs if self.grid.scope.repairable else 0),
            inspection_cost=model.inspection.cost,
            hidden=model.failure.hidden,
            timed_failures=failures_need_timing(self.grid),
            lead_time=model.failure.lead_time,
            down_rate=model.failure.cost_rate,
            choose_on_arrival=model.visit.choose_on_arrival,
        )

    def _works(self) -> Works:
        unit, table = self.unit, self.tabulator.table
        replacement, failure = unit.replacement, unit.failure
        renewals = table(replacement.cost), table(replacement.duration), table(failure.cost), table(failure.duration)
        if unit.repair is None or not self.grid.scope.repairable:
            unread = renewals[0]
            nowhere = Landings(unread.row, np.zeros((1, 1, 3), dtype=np.int64), np.zeros((1, 1, 1)))
            return Works(unread, unread, nowhere, *renewals, unread)
        repair = table(unit.repair.cost), table(unit.repair.duration), self.tabulator.landings(unit.repair.leaves)
        return Works(*repair, *renewals, table(unit.repair.cost_if_failed))
