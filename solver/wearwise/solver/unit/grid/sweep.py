"""One backward sweep over a unit's grid, which finds the best choices or follows a plan.

With c the price of a stretch, D its discount and V(a) the value when the action a finds the unit working,

    worth(a, d)  = c + D * E[V(a) after d, or the value of a failure]
    V(inspect)   = inspection cost + min over choices of worth      (a visit at once is worth V(a) itself)
    landing      = min over the choices allowed after maintenance of worth
    V(repair)    = cost + D * E[landing at what the repair leaves]
    V(replace)   = cost + D * landing of a new unit

Time, repairs, age and wear only rise until a replacement, so going through each of them downwards meets every value
after those that it needs. A group is the contexts of one time, number of repairs and age.
"""

import math

import numpy as np

from wearwise.solver.jit import bare
from wearwise.solver.unit.codes import INSPECTION, MAINTENANCE, REPLACE
from wearwise.solver.unit.grid.maintenance import (
    TIE,
    context_at,
    downtime_price,
    place_of,
    value_failures,
    value_repair,
    value_replacement,
)
from wearwise.solver.unit.grid.running import believe, prepare, time_failures, weigh
from wearwise.solver.unit.grid.tables import (
    FAILED,
    Layout,
    Menu,
    Plan,
    Prices,
    Rules,
    Scratch,
    Stretches,
    Values,
    Works,
)

LEAK = 1e-9
"""The chance per round that a loop with no way out is left all the same, so that its equations have a solution."""


@bare(inline=True)
def _weight(plan: Plan, moment: int, row: int, node: int, entry: int) -> float:
    return plan.weight[moment, row, node, entry] if len(plan.weight) else 1.0


@bare(inline=True)
def _finish(
    layout: Layout,
    rules: Rules,
    menu: Menu,
    prices: Prices,
    values: Values,
    plan: Plan,
    context: int,
    node: int,
    best: bool,
) -> float:
    """Adds the inspection's cost and the visits at once to the worth of running on, which is in the state's place."""
    value, contexts, row = values.working[context, node], values.failed.shape[1], plan.row[context]
    if best:
        for choice in range(max(len(menu.action) - 2, 0), len(menu.action)):
            now = values.working[menu.action[choice] * contexts + context, node]
            if menu.duration[choice] < 0 and now < value - TIE * abs(value):
                value, plan.choice[INSPECTION, row, node, 0] = now, choice
    else:
        for entry in range(plan.choice.shape[3]):
            choice = plan.choice[INSPECTION, row, node, entry]
            if menu.duration[choice] < 0:
                now = values.working[menu.action[choice] * contexts + context, node]
                value += _weight(plan, INSPECTION, row, node, entry) * now
    return value + prices.money * rules.inspection_cost  # type: ignore[no-any-return]


@bare()
def _run_on(
    layout: Layout, rules: Rules, stretches: Stretches, menu: Menu, prices: Prices, values: Values, plan: Plan,
    scratch: Scratch, context: int, best: bool, first_choice: int, only_new: np.bool_,
) -> None:  # fmt: skip
    """Values running on from each node of a context. Where the context can recur, it finishes each node at once."""
    time, repairs, age, since, residual = place_of(layout, context)
    contexts, row, entries = values.failed.shape[1], plan.row[context], plan.choice.shape[3]
    fee, downtime = prices.money * rules.inspection_cost, downtime_price(layout, rules, prices, time)
    at_start = time < layout.nodes_per_cell and repairs == 0 and age == 0 and residual == layout.new_residual
    scratch.context[:] = -1
    if rules.timed_failures:
        time_failures(layout, rules, stretches.ends, values, scratch, context)
    top = layout.new_node if only_new else len(layout.wear) - 1
    for node in range(top, (top if only_new else layout.first_nodes[residual]) - 1, -1):
        landing = -1 if since else node if len(layout.residuals) == 1 else residual
        if landing >= 0 and layout.landing_nodes[landing] != node:
            landing = -1
        if layout.ages[age] >= rules.max_age:
            replacement = values.working[REPLACE * contexts + context, node]
            values.working[context, node] = fee + replacement
            if landing >= 0:
                values.landing[time, repairs, age, landing] = replacement
            continue

        values.working[context, node] = 0.0  # its own weight is solved for below
        if len(scratch.odds) > 1:
            believe(layout, stretches, scratch, context, node)
        price = prices.time + (prices.marked_contexts[context] and prices.marked_nodes[node])
        for index in range(len(menu.action) if best else 2 * entries if landing >= 0 else entries):
            choice = index
            if not best:
                moment, entry = (MAINTENANCE, index - entries) if index >= entries else (INSPECTION, index)
                choice = plan.choice[moment, row, node, entry]
                if _weight(plan, moment, row, node, entry) == 0:
                    continue
            if menu.duration[choice] >= 0:
                if scratch.context[choice] != context:
                    prepare(layout, rules, stretches, menu, values, scratch, context, choice)
                if scratch.node[choice] != node:
                    weigh(rules, stretches, prices.money, price, downtime, values, scratch, context, choice, node)

        # When failure is all but sure every choice ties, and the soonest visit is the one that makes sense.
        law = stretches.case[context] * len(scratch.odds) + len(scratch.odds) // 2
        tie = -TIE if not rules.hidden and stretches.totals[law, node, FAILED, stretches.end_of[0]] > 0.5 else TIE
        value, stays = 0.0, 0.0
        if best:
            for choice in range(len(menu.action)):
                if menu.duration[choice] >= 0:
                    solved = scratch.worth[choice]
                    if scratch.staying[choice]:
                        solved = (solved + scratch.staying[choice] * fee) / max(1 - scratch.staying[choice], LEAK)
                    if choice == 0 or solved < value - tie * abs(value):
                        value, plan.choice[INSPECTION, row, node, 0] = solved, choice
        else:
            for entry in range(entries):
                choice, weight = plan.choice[INSPECTION, row, node, entry], _weight(plan, INSPECTION, row, node, entry)
                if menu.duration[choice] >= 0 and weight > 0:
                    value += weight * scratch.worth[choice]
                    stays += weight * scratch.staying[choice]
        values.working[context, node] = value
        if layout.lingers[age]:
            value = _finish(layout, rules, menu, prices, values, plan, context, node, best) / max(1 - stays, LEAK)
            values.working[context, node] = value

        after = 0.0
        if best:
            for choice in range(len(menu.action)):
                if menu.after_maintenance[choice]:
                    worth = scratch.worth[choice] + scratch.staying[choice] * value
                    forced = at_start and since == 0 and node == layout.new_node and first_choice >= 0
                    if choice == first_choice if forced else choice == 0 or worth < after - tie * abs(after):
                        after, plan.choice[MAINTENANCE, row, node, 0] = worth, choice
        elif landing >= 0:
            for entry in range(entries):
                choice, weight = (
                    plan.choice[MAINTENANCE, row, node, entry],
                    _weight(plan, MAINTENANCE, row, node, entry),
                )
                if weight > 0:
                    after += weight * (scratch.worth[choice] + scratch.staying[choice] * value)
        if landing >= 0:
            values.landing[time, repairs, age, landing] = after


@bare()
def sweep_contexts(
    layout: Layout, rules: Rules, stretches: Stretches, works: Works, menu: Menu, prices: Prices, values: Values,
    plan: Plan, scratch: Scratch, stop: int, first: int, best: bool, first_choice: int,
) -> None:  # fmt: skip
    """Goes down from the context before `stop` to `first`. With `best` it writes the plan, and otherwise follows it."""
    residuals = len(layout.residuals)
    group = len(layout.since_repair) * residuals
    period = layout.repair_count * len(layout.ages) * group
    for context in range(stop - 1, first - 1, -1):
        time, _, age, _, _ = place_of(layout, context)
        opens_period = (context + 1) % period == 0
        # A replacement now leads to a new unit now, so that comes first. It can fail and be replaced within the same
        # cell of time, which takes a few rounds to settle.
        rounds = 0 if not opens_period or rules.horizon == math.inf else 1 if rules.hidden else 200
        new = context_at(layout, time, 0, 0, 0, layout.new_residual)
        if rounds:
            guess = values.landing[min(time + 1, len(layout.times) - 1), 0, 0, layout.new_landing]
            values.landing[time, 0, 0, layout.new_landing] = guess if time + 1 < len(layout.times) else 0.0
        for _ in range(rounds):
            before = values.landing[time, 0, 0, layout.new_landing]
            value_failures(layout, rules, works, prices, values, new - layout.new_residual, len(layout.ages) * group)
            _run_on(
                layout, rules, stretches, menu, prices, values, plan, scratch, new, best, first_choice, np.bool_(True)
            )
            if abs(values.landing[time, 0, 0, layout.new_landing] - before) <= 1e-12 * abs(before):
                break
        if opens_period:
            value_failures(layout, rules, works, prices, values, context + 1 - period, period)

        if layout.stand_ins[context] == context:
            value_replacement(layout, rules, works, prices, values, context)
            if layout.lingers[age]:
                value_repair(layout, rules, works, prices, values, plan, context, best)
            _run_on(
                layout,
                rules,
                stretches,
                menu,
                prices,
                values,
                plan,
                scratch,
                context,
                best,
                first_choice,
                np.bool_(False),
            )
        if context % group or layout.lingers[age]:
            continue
        for member in range(context, context + group):
            if layout.stand_ins[member] == member:
                value_repair(layout, rules, works, prices, values, plan, member, best)
                nodes = len(layout.wear) if layout.ages[age] < rules.max_age else 0
                for node in range(layout.first_nodes[member % residuals], nodes):
                    values.working[member, node] = _finish(
                        layout, rules, menu, prices, values, plan, member, node, best
                    )
