"""Where, between the nodes of wear, the best choice changes."""

from dataclasses import dataclass

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.unit.codes import ARRIVAL, MAINTENANCE, REPAIR, REPLACE
from wearwise.solver.unit.grid.problem import Problem
from wearwise.solver.unit.grid.tables import Plan, Prices
from wearwise.solver.unit.policy.bands import AGE_AT_REPAIR, Bands
from wearwise.solver.unit.terms import VARIABLES

_KEEP = 1e-6  # of a cell: a node keeps its own choice


@dataclass(frozen=True)
class Switches:
    """At `share` of the way from `node` to the next, the choice changes. On arrival, choice 1 is to replace."""

    problem: Problem
    choices: Ints
    """[moment, context, node]"""
    moment: Ints
    context: Ints
    node: Ints
    share: Floats

    @classmethod
    def of_best(cls, problem: Problem, plan: Plan, prices: Prices) -> "Switches":
        """The problem must still hold the values of the sweep that wrote the plan."""
        grid = problem.grid
        choices = plan.choice[..., 0]
        if problem.rules.choose_on_arrival:
            choices = np.concatenate([choices, plan.replaces[None].astype(np.int16)])
        by_axis = choices.reshape(len(choices), *grid.shape, -1)
        # Just after maintenance, no time has passed since.
        asked = np.zeros(problem.contexts, dtype=np.bool_)
        asked[grid.stand_ins.reshape(grid.shape)[:, :, :, 0]] = True
        choices[MAINTENANCE, ~asked] = 0
        for residual, first in enumerate(grid.first_nodes):
            by_axis[..., residual, :first] = by_axis[..., residual, first, None]
        moment, context, node = np.nonzero(choices[..., 1:] != choices[..., :-1])

        def worth(chosen_at: int, weighed_at: int) -> Floats:
            choice, ordered = choices[moment, context, node + chosen_at], moment != ARRIVAL
            worths = np.empty(len(node))
            worths[ordered] = problem.worths(prices, context[ordered], node[ordered] + weighed_at, choice[ordered])
            row = np.where(choice[~ordered], REPLACE, REPAIR) * problem.contexts + context[~ordered]
            worths[~ordered] = problem.values.working[row, node[~ordered] + weighed_at]
            return worths

        lead, lag = np.maximum(worth(1, 0) - worth(0, 0), 0), np.maximum(worth(0, 1) - worth(1, 1), 0)
        share = np.divide(lead, lead + lag, out=np.full(len(node), 0.5), where=lead + lag > 0)
        return cls(problem, choices, moment, context, node, np.clip(share, _KEEP, 1 - _KEEP))  # type: ignore[arg-type]

    def until(self, place: float, then: "Switches") -> "Switches":
        """These choices up to a place among the nodes of wear, and those of another policy beyond it."""
        cell = int(place)
        choices = np.concatenate([self.choices[..., : cell + 1], then.choices[..., cell + 1 :]], axis=-1)
        alike = (self.choices[..., cell : cell + 2] == then.choices[..., cell : cell + 2]).all(axis=-1)
        own = (self.node < cell) | ((self.node == cell) & alike[self.moment, self.context])
        later = then.node > cell
        moment, context = np.nonzero(~alike & (choices[..., cell] != choices[..., cell + 1]))
        share = min(max(place - cell, _KEEP), 1 - _KEEP)
        return Switches(
            self.problem,
            choices,
            np.concatenate([self.moment[own], moment, then.moment[later]]),
            np.concatenate([self.context[own], context, then.context[later]]),
            np.concatenate([self.node[own], np.full(len(moment), cell), then.node[later]]),
            np.concatenate([self.share[own], np.full(len(moment), share), then.share[later]]),
        )

    def bands(self) -> Bands:
        problem, grid = self.problem, self.problem.grid
        wear, menu, moments = grid.wear, problem.menu, len(self.choices)
        shown = (self.node < len(wear) - 2) | (self.share < 0.999)  # not a sliver at the very limit
        moment, context, node, share = self.moment[shown], self.context[shown], self.node[shown], self.share[shown]
        lines = np.arange(moments * problem.contexts)
        line = np.concatenate([lines, moment * problem.contexts + context])
        edge = np.concatenate([np.full(len(lines), -np.inf), wear[node] + share * (wear[node + 1] - wear[node])])
        choice = np.concatenate([self.choices[..., 0].ravel(), self.choices[moment, context, node + 1]])
        on_arrival = line >= ARRIVAL * problem.contexts
        action = np.where(on_arrival, np.where(choice, REPLACE, REPAIR), menu.action[np.where(on_arrival, 0, choice)])
        after = np.where(on_arrival, 0.0, menu.after[np.where(on_arrival, 0, choice)])

        # At max_age there is no choice, and that must not be the nearest context of a younger unit.
        ages = grid.ages[grid.ages < problem.unit.max_age]
        kept = np.zeros((moments, *grid.shape), dtype=np.bool_)
        kept[:, :, :, : len(ages)] = True
        renumbered, some = np.cumsum(kept) - 1, kept.ravel()[line]
        nodes = {**grid.nodes, "age": ages, "time": grid.calendar.look_up_times}
        used = grid.scope.axes - {"wear"} - (set() if grid.has_residual else {"residual"})
        renamed = {"age": AGE_AT_REPAIR} if grid.scope.splits_age else {}
        axes = {renamed.get(name, name): nodes[name] for name in VARIABLES if name in used}
        stand_ins = renumbered[grid.stand_ins[kept[0].ravel()]]
        return Bands.of(axes, renumbered[line[some]], edge[some], action[some], after[some], stand_ins)

    def plan(self) -> Plan:
        """The policy with these exact switches: each node mixes the choices that fall on its hat."""
        grid, cells = self.problem.grid, np.diff(self.problem.grid.wear)
        hats = np.append(cells, 0) + np.append(0, cells)
        choice = np.stack(
            [self.choices, np.roll(self.choices, -1, axis=-1), np.roll(self.choices, 1, axis=-1)], axis=-1
        )
        weight = np.zeros(choice.shape)
        moment, context, node = self.moment, self.context, self.node
        weight[moment, context, node, 1] = cells[node] * (1 - self.share) ** 2 / hats[node]
        weight[moment, context, node + 1, 2] = cells[node] * self.share**2 / hats[node + 1]
        weight[MAINTENANCE, :, slice(None) if grid.has_residual else grid.new_node] = 0
        weight[..., 0] = 1 - weight.sum(axis=-1)
        replaces = (choice[ARRIVAL] * weight[ARRIVAL]).sum(axis=-1) if len(choice) > ARRIVAL else np.zeros((0, 0))
        rows = np.arange(self.problem.contexts)
        return Plan(rows, choice[:ARRIVAL].astype(np.int16), weight[:ARRIVAL], replaces.astype(np.float32))
