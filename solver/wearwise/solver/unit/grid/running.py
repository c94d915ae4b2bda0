"""Kernels for the worth of letting the unit run until the next inspection or visit."""

import math

from numpy import uint64 as unsigned

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.jit import bare
from wearwise.solver.unit.codes import DUST, INSPECT, REPLACE
from wearwise.solver.unit.grid.expectation import expect, staying
from wearwise.solver.unit.grid.maintenance import context_at, downtime_price, later, older, place_of
from wearwise.solver.unit.grid.tables import (
    ANNOUNCED,
    COST,
    DOWN,
    FAILED,
    SPAN,
    Layout,
    Menu,
    Prices,
    Rules,
    Scratch,
    Stretches,
    Values,
)

_UNLIKELY = 1e-7  # a speed less likely than this is left out


@bare(inline=True)
def _corners(layout: Layout, rules: Rules, scratch: Scratch, context: int, length: float) -> int:
    """Finds the contexts around where a stretch ends, and returns how many: none past the horizon."""
    time, repairs, age, since, residual = place_of(layout, context)
    time, time_share = later(layout, rules, time, length)
    if time < 0:
        return 0
    age, age_share = older(layout.ages, age, 0.0 if layout.splits_age else length)
    since, since_share = older(layout.since_repair, since, length)
    count = 0
    for by_time in range(2 if time_share > 0 else 1):
        for by_age in range(2 if age_share > 0 else 1):
            for by_since in range(2 if since_share > 0 else 1):
                there = context_at(layout, time + by_time, repairs, age + by_age, since + by_since, residual)
                scratch.corners[count] = layout.stand_ins[there]
                scratch.corner_weights[count] = (
                    (time_share if by_time else 1 - time_share)
                    * (age_share if by_age else 1 - age_share)
                    * (since_share if by_since else 1 - since_share)
                )
                count += 1
    return count


@bare()
def time_failures(layout: Layout, rules: Rules, ends: Floats, values: Values, scratch: Scratch, context: int) -> None:
    """The value of an announced failure in the middle of each piece of a stretch."""
    for end in range(1, len(ends)):
        value = 0.0
        for corner in range(_corners(layout, rules, scratch, context, (ends[end - 1] + ends[end]) / 2)):
            value += scratch.corner_weights[corner] * values.failed[ANNOUNCED, scratch.corners[corner]]
        scratch.failure_values[end] = value


@bare(inline=True)
def prepare(
    layout: Layout,
    rules: Rules,
    stretches: Stretches,
    menu: Menu,
    values: Values,
    scratch: Scratch,
    context: int,
    choice: int,
) -> None:
    """Works out all that the worth of a choice does not owe to the wear."""
    time, _, age, _, residual = place_of(layout, context)
    contexts = values.failed.shape[1]
    action, duration = menu.action[choice], menu.duration[choice]
    length = menu.after[choice]
    if layout.ages[age] + length > rules.max_age * (1 + DUST):
        action, duration, length = REPLACE, layout.cut_duration[age], rules.max_age - layout.ages[age]
    count = _corners(layout, rules, scratch, context, length)
    scratch.context[choice], scratch.node[choice], scratch.duration[choice] = context, -1, duration
    scratch.end[choice] = stretches.end_of[duration] if count else stretches.end_at_horizon[time]
    scratch.discount[choice] = math.exp(-rules.discount_rate * length)
    scratch.own_row[choice] = action * contexts + context

    row, own, failed = -1, 0.0, 0.0
    for corner in range(count):
        there, weight = scratch.corners[corner], scratch.corner_weights[corner]
        failed += weight * values.failed[action, there]
        if there == context:
            own += weight
        elif count == 1:
            row = action * contexts + there
        else:
            first, row = row < 0, len(values.working) - 1 - choice
            for node in range(layout.first_nodes[residual], len(layout.wear)):
                before = 0.0 if first else values.working[row, node]
                values.working[row, node] = before + weight * values.working[action * contexts + there, node]
            if layout.first_nodes[residual] > 0:
                values.working[row, 0] = 0.0
    scratch.row[choice], scratch.own_weight[choice] = row, own
    scratch.failed[choice] = failed if rules.hidden else values.failed[ANNOUNCED, context]


@bare(inline=True)
def believe(layout: Layout, stretches: Stretches, scratch: Scratch, context: int, node: int) -> None:
    """The chance of each speed, given what the state tells."""
    beliefs, case, odds = stretches.beliefs, stretches.case[context], scratch.odds
    gain = layout.wear[node] - layout.residuals[context % len(layout.residuals)]
    top, total = -math.inf, 0.0
    for speed in range(len(odds)):
        evidence = beliefs.by_gain[case, speed] * gain + beliefs.by_time[case, speed] * stretches.exposure[context]
        odds[speed] = beliefs.prior[speed] + evidence
        top = max(top, odds[speed])
    for speed in range(len(odds)):
        odds[speed] = math.exp(odds[speed] - top) if odds[speed] - top > math.log(_UNLIKELY) else 0.0
        total += odds[speed]
    for speed in range(len(odds)):
        odds[speed] /= total


@bare(inline=True)
def weigh(
    rules: Rules, stretches: Stretches, money: float, time: float, downtime: float, values: Values, scratch: Scratch,
    context: int, choice: int, node: int,
) -> None:  # fmt: skip
    """The worth of a prepared choice, and in that the weight of this very state's value at an inspection."""
    totals, end, duration = stretches.totals, scratch.end[choice], scratch.duration[choice]
    worth, stays = 0.0, 0.0
    for speed in range(len(scratch.odds)):
        if scratch.odds[speed] == 0:
            continue
        law = stretches.case[context] * len(scratch.odds) + speed
        total = money * totals[law, node, COST, end] + time * totals[law, node, SPAN, end]
        total += downtime * totals[law, node, DOWN, end]
        if rules.timed_failures:
            for before in range(unsigned(end)):
                piece = before + unsigned(1)
                chance = totals[law, node, FAILED, piece] - totals[law, node, FAILED, before]
                total += chance * scratch.failure_values[piece]
        else:
            total += totals[law, node, FAILED, end] * scratch.failed[choice]
        for own in range(1 if scratch.row[choice] < 0 else 0, 2 if scratch.own_weight[choice] > 0 else 1):
            row = scratch.own_row[choice] if own else scratch.row[choice]
            weight = scratch.discount[choice] * (scratch.own_weight[choice] if own else 1.0)
            total += weight * expect(stretches.moves, law, duration, node, values.working, row)
            if row == INSPECT * values.failed.shape[1] + context:
                stays += scratch.odds[speed] * weight * staying(stretches.moves, law, duration, node)
        worth += scratch.odds[speed] * total
    scratch.node[choice], scratch.worth[choice], scratch.staying[choice] = node, worth, stays


@bare()
def worths(
    layout: Layout, rules: Rules, stretches: Stretches, menu: Menu, prices: Prices, values: Values, scratch: Scratch,
    asked: Ints, answers: Floats,
) -> None:  # fmt: skip
    """The worth, under finished values, of each (context, node, choice) asked."""
    scratch.context[:] = -1
    for index in range(len(asked)):
        context, node, choice = asked[index, 0], asked[index, 1], asked[index, 2]
        if menu.duration[choice] < 0:
            answers[index] = values.working[menu.action[choice] * values.failed.shape[1] + context, node]
            continue
        if rules.timed_failures:
            time_failures(layout, rules, stretches.ends, values, scratch, context)
        if scratch.context[choice] != context:
            prepare(layout, rules, stretches, menu, values, scratch, context, choice)
        believe(layout, stretches, scratch, context, node)
        downtime = downtime_price(layout, rules, prices, place_of(layout, context)[0])
        weigh(rules, stretches, prices.money, prices.time, downtime, values, scratch, context, choice, node)
        answers[index] = scratch.worth[choice]
