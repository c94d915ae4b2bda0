"""Kernels for the value of a repair, a replacement or a failure that starts now."""

import math

from numpy import uint64 as unsigned

from wearwise.solver.arrays import Floats
from wearwise.solver.jit import bare
from wearwise.solver.unit.codes import DUST, INSPECT, REPAIR, REPLACE, VISIT
from wearwise.solver.unit.grid.tables import ANNOUNCED, Layout, Plan, Prices, Rules, Table, Values, Works

TIE = 1e-11


@bare(inline=True)
def place_of(layout: Layout, context: int) -> tuple[int, int, int, int, int]:
    """The nodes of time, repairs, age, since_repair and residual."""
    rest, residual = divmod(context, len(layout.residuals))
    rest, since = divmod(rest, len(layout.since_repair))
    rest, age = divmod(rest, len(layout.ages))
    time, repairs = divmod(rest, layout.repair_count)
    return time, repairs, age, since, residual


@bare(inline=True)
def context_at(layout: Layout, time: int, repairs: int, age: int, since: int, residual: int) -> int:
    group = (time * layout.repair_count + repairs) * len(layout.ages) + age
    return (group * len(layout.since_repair) + since) * len(layout.residuals) + residual


@bare(inline=True)
def later(layout: Layout, rules: Rules, time: int, length: float) -> tuple[int, float]:
    """The node of time at or before `length` from now, and the share of the next. The node is -1 past the horizon."""
    if rules.horizon == math.inf:
        return 0, 0.0
    steps, count = min(length / layout.time_step, 1e15), len(layout.times)
    whole = math.floor(steps + 0.5)
    if abs(steps - whole) <= DUST * max(steps, 1.0):
        node = time + whole * layout.nodes_per_cell
        return (node if node < count else -1), 0.0
    if layout.times[time] + length >= rules.horizon:
        return -1, 0.0
    cell, late = divmod(time, layout.nodes_per_cell)
    whole = math.floor(steps)
    node = min((cell + late + whole) * layout.nodes_per_cell, count - 1)
    return node, (steps - whole if node + 1 < count else 0.0)


@bare(inline=True)
def older(nodes: Floats, node: int, length: float) -> tuple[int, float]:
    """The node of a running clock at or before `length` from now, and the share of the next."""
    wanted = (nodes[node] + length) * (1 + DUST)
    above = len(nodes)
    while above - node > 1:
        middle = (node + above) // 2
        node, above = (middle, above) if nodes[middle] <= wanted else (node, middle)
    if above == len(nodes) or wanted <= nodes[node] * (1 + 3 * DUST):
        return node, 0.0
    return node, (wanted / (1 + DUST) - nodes[node]) / (nodes[above] - nodes[node])


@bare(inline=True)
def downtime_price(layout: Layout, rules: Rules, prices: Prices, time: int) -> float:
    """Downtime is not discounted, so its price undoes the discount on all values."""
    return prices.downtime * math.exp(min(rules.discount_rate * layout.times[time], 600.0)) if prices.downtime else 0.0


@bare(inline=True)
def _spanned(rules: Rules, length: float) -> float:
    return -math.expm1(-rules.discount_rate * length) / rules.discount_rate if rules.discount_rate > 0 else length


@bare(inline=True)
def _left(layout: Layout, rules: Rules, time: int) -> float:
    return max(rules.horizon - layout.times[time], 0.0)


@bare(inline=True)
def _pause(layout: Layout, rules: Rules, prices: Prices, time: int, length: float) -> float:
    """The price of standing still for a while."""
    length = min(length, _left(layout, rules, time))
    return prices.time * _spanned(rules, length) + downtime_price(layout, rules, prices, time) * length


@bare(inline=True)
def _renewal(layout: Layout, rules: Rules, prices: Prices, values: Values, time: int, length: float) -> float:
    """The value of a new unit after a pause. Without a horizon, values are measured from that of a new unit."""
    value = _pause(layout, rules, prices, time, length)
    node, share = later(layout, rules, time, length)
    if rules.horizon < math.inf and node >= 0:
        new = values.landing[node, 0, 0, layout.new_landing]
        if share > 0:
            new += share * (values.landing[node + 1, 0, 0, layout.new_landing] - new)
        value += math.exp(-rules.discount_rate * length) * new
    return value


@bare(inline=True)
def _entry(table: Table, context: int, node: int) -> float:
    return table.values[table.row[context], min(node, table.values.shape[1] - 1)]  # type: ignore[no-any-return]


@bare()
def value_failures(
    layout: Layout, rules: Rules, works: Works, prices: Prices, values: Values, first: int, count: int
) -> None:
    """For a range of contexts, the value on learning that the unit has failed."""
    for context in range(first, first + count):
        time, repairs, _, _, _ = place_of(layout, context)
        cost, duration = _entry(works.failure_cost, context, 0), _entry(works.failure_duration, context, 0)
        renewal = _renewal(layout, rules, prices, values, time, duration)
        ordered = _entry(works.cost_if_failed, context, 0) if repairs < rules.max_repairs else cost
        values.failed[REPAIR, context] = prices.money * ordered + renewal
        values.failed[REPLACE, context] = values.failed[VISIT, context] = prices.money * cost + renewal

        money = rules.down_rate * _spanned(rules, min(rules.lead_time, _left(layout, rules, time)))
        if later(layout, rules, time, rules.lead_time)[0] >= 0:
            money += math.exp(-rules.discount_rate * rules.lead_time) * cost
        known = prices.money * money + _renewal(layout, rules, prices, values, time, rules.lead_time + duration)
        values.failed[ANNOUNCED, context] = known
        values.failed[INSPECT, context] = known + prices.money * rules.inspection_cost


@bare()
def value_replacement(layout: Layout, rules: Rules, works: Works, prices: Prices, values: Values, context: int) -> None:
    time, _, _, _, residual = place_of(layout, context)
    row = REPLACE * values.failed.shape[1] + context
    duration, renewal = -1.0, 0.0
    for node in range(layout.first_nodes[residual], len(layout.wear)):
        if _entry(works.replacement_duration, context, node) != duration:
            duration = _entry(works.replacement_duration, context, node)
            renewal = _renewal(layout, rules, prices, values, time, duration)
        values.working[row, node] = prices.money * _entry(works.replacement_cost, context, node) + renewal


@bare()
def value_repair(
    layout: Layout, rules: Rules, works: Works, prices: Prices, values: Values, plan: Plan, context: int, best: bool
) -> None:
    """Also the value of a crew that chooses on arrival. Where no repair is allowed, it is a replacement."""
    time, repairs, age, since, residual = place_of(layout, context)
    aged, aged_share = older(layout.ages, age, layout.since_repair[since] if layout.splits_age else 0.0)
    contexts, landings = values.failed.shape[1], works.landings
    allowed, after = repairs < rules.max_repairs, min(repairs + 1, layout.repair_count - 1)
    duration, pause, discount, then, share = -1.0, 0.0, 0.0, 0, 0.0
    for node in range(layout.first_nodes[residual], len(layout.wear)):
        value = replacement = values.working[REPLACE * contexts + context, node]
        if allowed:
            if _entry(works.repair_duration, context, node) != duration:
                duration = _entry(works.repair_duration, context, node)
                pause, discount = (
                    _pause(layout, rules, prices, time, duration),
                    math.exp(-rules.discount_rate * duration),
                )
                then, share = later(layout, rules, time, duration)
            value = prices.money * _entry(works.repair_cost, context, node) + pause
            row, column = landings.row[context], min(node, landings.span.shape[1] - 1)
            landing, weight = unsigned(landings.span[row, column, 0]), unsigned(landings.span[row, column, 1])
            for by_time in range(0 if then < 0 else 2 if share > 0 else 1):
                for by_age in range(2 if aged_share > 0 else 1):
                    total = 0.0
                    for step in range(unsigned(landings.span[row, column, 2])):
                        there = values.landing[then + by_time, after, aged + by_age, landing + step]
                        total += landings.weights[row, column, weight + step] * there
                    corner = (share if by_time else 1 - share) * (aged_share if by_age else 1 - aged_share)
                    value += discount * corner * total
        values.working[REPAIR * contexts + context, node] = value
        if rules.choose_on_arrival:
            if best:
                plan.replaces[context, node] = value >= replacement - TIE * abs(replacement)
            replaces = 1.0 if layout.ages[age] >= rules.max_age else plan.replaces[plan.row[context], node]
            values.working[VISIT * contexts + context, node] = (1 - replaces) * value + replaces * replacement
