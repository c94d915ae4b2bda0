"""When to visit and what to do there. Users' decisions and the simulator both come through `next_visit`."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.equipment.plans import GAIN, URGE, VALUE
from wearwise.solver.equipment.plant import DEGRADED, FAILED, HEALTHY
from wearwise.solver.equipment.records import BY_AGE, BY_RULE, KEEP, REPAIR, REPLACE, Look, Records, unsigned
from wearwise.solver.jit import bare

RETIRE = -1.0
Table = NDArray[np.float32]


@bare(inline=True)
def _place_ages(axes: Records, parts: Records, ages: Floats, clock: float) -> float:
    """Finds each axis's cell. Returns the width of the narrowest."""
    narrowest = math.inf
    for index in range(len(axes)):
        axis = axes[index]
        part = parts[axis.part]
        first, last = (axis.split, axis.end - 1) if part.mode == DEGRADED else (axis.first, axis.split - 1)
        age = clock - part.born
        if first == last or age >= ages[last]:
            axis.cell, axis.share = last, 0.0
            continue
        cell = min(max(axis.cell, first), last - 1)
        while cell > first and ages[cell] > age:
            cell -= 1
        while ages[cell + 1] <= age:
            cell += 1
        width = ages[cell + 1] - ages[cell]
        axis.cell, axis.share = cell, (age - ages[cell]) / width
        narrowest = min(narrowest, width)
    return narrowest


@bare(inline=True)
def _place_time(settings: Any, times: Floats, time: float) -> float:
    """Finds the slice of the tables. Returns the distance to the next."""
    if len(times) == 1:
        return math.inf
    left = min(max(settings.horizon - time, times[0]), times[-1])
    cell = settings.slice
    while times[cell] > left:
        cell -= 1
    while cell < len(times) - 2 and times[cell + 1] <= left:
        cell += 1
    width = times[cell + 1] - times[cell]
    settings.slice, settings.later = cell, (left - times[cell]) / width
    return float(width)


@bare(inline=True)
def _corner(settings: Any, piece: Any, axes: Records) -> tuple[int, int, float, int, float, int, float]:
    """Where a piece stands in the table: an entry, then a stride and a share for up to three axes between nodes."""
    state = settings.slice * settings.states + piece.offset
    stride1 = stride2 = stride3 = 0
    share1 = share2 = share3 = 0.0
    for index in range(piece.first, piece.end):
        axis = axes[index]
        if not axis.renewed:
            state += (axis.cell - axis.first) * axis.stride
            if axis.share > 0:
                stride3, share3, stride2, share2 = stride2, share2, stride1, share1
                stride1, share1 = 3 * axis.stride, axis.share
    return 3 * state, stride1, share1, stride2, share2, stride3, share3


@bare(inline=True)
def _blend(settings: Any, table: Table, corner: tuple[int, int, float, int, float, int, float], channel: int) -> float:
    """Multilinear interpolation."""
    entry, stride1, share1, stride2, share2, stride3, share3 = corner
    later = 3 * settings.states if settings.later > 0 else 0
    total = 0.0
    for third in range(2 if stride3 else 1):
        for second in range(2 if stride2 else 1):
            at = entry + channel + second * stride2 + third * stride3
            near = (1 - share1) * table[unsigned(at)] + share1 * table[unsigned(at + stride1)]
            far = (1 - share1) * table[unsigned(at + later)] + share1 * table[unsigned(at + later + stride1)]
            weight = (share2 if second else 1 - share2) * (share3 if third else 1 - share3)
            total += weight * (near + settings.later * (far - near))
    return total


@bare(inline=True)
def _signals(settings: Any, parts: Records, axes: Records, pieces: Records, table: Table) -> tuple[float, float]:
    """The greatest urge, and what the gains come to beyond the threshold. A visit is due if either reaches 0."""
    urge, gains = -math.inf, 0.0
    for index in range(len(pieces)):
        piece = pieces[index]
        needy = False
        for place in range(piece.first, piece.end):
            needy |= parts[axes[place].part].mode == DEGRADED
        corner = _corner(settings, piece, axes)
        for channel in range(URGE if needy or settings.any_time else GAIN, GAIN + (settings.threshold < math.inf)):
            found = _blend(settings, table, corner, channel)
            if channel == GAIN:
                gains += found if needy or found > 0 else 0.0
            elif found > urge:
                urge = found
                settings.urgent = index if found >= 0 else settings.urgent
    return urge, gains - settings.threshold


@bare()
def _best_repairs(settings: Any, piece: Any, parts: Records, blocks: Records, axes: Records, table: Table) -> float:
    """The least cost and value of a piece, given the blocks that are replaced. Its choice goes to `piece.repairs`."""
    choices, first_choice = 1, piece.obliged
    for index in range(piece.first, piece.end):
        axis = axes[index]
        first_choice = 0 if blocks[axis.block].replaced else first_choice
        part = parts[axis.part]
        free = part.mode == HEALTHY and part.repair_cost < math.inf and not blocks[axis.block].replaced
        axis.choice = choices if free and (axis.cell > axis.first or axis.share > 0) else 0
        choices += axis.choice
    least, piece.repairs = math.inf, 0
    for repairs in range(first_choice, choices):
        cost = 0.0
        for index in range(piece.first, piece.end):
            axis = axes[index]
            axis.renewed = blocks[axis.block].replaced
            if not axis.renewed and (parts[axis.part].mode == DEGRADED or repairs & axis.choice):
                axis.renewed = 1
                cost += parts[axis.part].repair_cost
        cost += _blend(settings, table, _corner(settings, piece, axes), VALUE)
        if cost < least:
            least, piece.repairs = cost, repairs
    for index in range(piece.first, piece.end):
        axes[index].renewed = 0
    return least


@bare()
def _due_work(parts: Records, blocks: Records) -> float:
    """Marks only the work that must be done. Returns the cost of its replacements."""
    cost = 0.0
    for index in range(len(blocks)):
        blocks[index].replaced = blocks[index].choice = 0
    for index in range(len(parts)):
        part = parts[index]
        beyond_repair = part.mode == FAILED or (part.mode == DEGRADED and part.repair_cost == math.inf)
        if beyond_repair and not blocks[part.block].replaced:
            blocks[part.block].replaced = 1
            cost += blocks[part.block].cost
    for index in range(len(parts)):
        part = parts[index]
        part.work = REPLACE if blocks[part.block].replaced else REPAIR if part.mode == DEGRADED else KEEP
    return cost


@bare()
def _best_work(settings: Any, parts: Records, blocks: Records, axes: Records, pieces: Records, table: Table) -> float:
    """Marks the best work at the placed state, which may be none. Returns its cost plus the values that it leaves."""
    total = _due_work(parts, blocks)
    start = 0
    while start < len(pieces):
        joined = pieces[start].joined
        first, end = pieces[start].first, pieces[joined - 1].end
        choices = 1
        for index in range(first, end):
            axis = axes[index]
            block = blocks[axis.block]
            if not block.replaced and not block.choice and (axis.cell > axis.first or axis.share > 0):
                block.choice = choices
                choices *= 2
        least, best = math.inf, 0
        for trial in range(choices + (choices > 1)):  # the last trial repeats the best, to leave its marks
            replaced, counted, cost = trial if trial < choices else best, 0, 0.0
            for index in range(first, end):
                block = blocks[axes[index].block]
                if block.choice:
                    block.replaced = 1 if replaced & block.choice else 0
                    cost += block.cost if replaced & block.choice & ~counted else 0.0
                    counted |= block.choice
            if trial == choices and best == choices - 1:
                break
            for index in range(start, joined):
                cost += _best_repairs(settings, pieces[index], parts, blocks, axes, table)
            if cost < least:
                least, best = cost, replaced
        for index in range(start, joined):
            for place in range(pieces[index].first, pieces[index].end):
                if pieces[index].repairs & axes[place].choice:
                    parts[axes[place].part].work = REPAIR
        total += least
        start = joined
    for index in range(len(parts)):
        if blocks[parts[index].block].replaced:
            parts[index].work = REPLACE
    return float(total)


@bare()
def _cheapest_work(parts: Records, blocks: Records) -> None:
    """Marks the cheapest single piece of work."""
    chosen, least = 0, math.inf
    for index in range(len(parts)):
        cost = min(parts[index].repair_cost, blocks[parts[index].block].cost)
        if cost < least:
            chosen, least = index, cost
    repairs = parts[chosen].repair_cost == least and parts[chosen].mode != FAILED
    blocks[parts[chosen].block].replaced = 0 if repairs else 1
    for index in range(len(parts)):
        parts[index].work = REPLACE if blocks[parts[index].block].replaced else KEEP
    if repairs:
        parts[chosen].work = REPAIR


@bare(inline=True)
def _place(look: Look, clock: float, time: float) -> float:
    """Returns a step within which the tables hold no detail."""
    settings = look.settings[0]
    narrowest = min(_place_ages(look.axes, look.parts, look.ages, clock), _place_time(settings, look.times, time))
    return float(max(narrowest, settings.youngest / 64))


@bare()
def _first_due(look: Look, clock: float, time: float, start: float, limit: float) -> float:
    """Follows the ages a cell at a time from `start` on, to where a signal first reaches 0."""
    settings = look.settings[0]
    early = after = start
    late = math.inf
    early_urge = early_gain = late_urge = late_gain = 0.0
    refinements = 4 if len(look.pieces) == 1 else 0
    while True:
        step = _place(look, clock + after, time + after)
        urge, gain = _signals(settings, look.parts, look.axes, look.pieces, look.table)
        if max(urge, gain) < 0:
            early, early_urge, early_gain = after, urge, gain
        elif after == start:
            return after
        else:
            late, late_urge, late_gain = after, urge, gain
        if early >= limit or (late == math.inf and (step == math.inf or early >= settings.horizon - time)):
            return math.inf
        if late == math.inf:
            after = min(after + step, settings.horizon - time)
            continue
        share = early_urge / (early_urge - late_urge) if late_urge >= 0 else 1.0
        share = min(share, early_gain / (early_gain - late_gain) if late_gain >= 0 else 1.0)
        after = early + share * (late - early)
        if not refinements:
            return after
        refinements -= 1


@bare()
def _oldest_renewed(parts: Records, clock: float) -> float:
    oldest = -math.inf
    for index in range(len(parts)):
        if parts[index].work != KEEP:
            oldest = max(oldest, clock - parts[index].born, 0.0)
    return oldest


@bare()
def _by_tables(look: Look, clock: float, time: float, limit: float, worst: int, anyway: bool) -> float:
    settings, parts = look.settings[0], look.parts
    left, after = settings.horizon - time, 0.0
    while True:
        settings.urgent = -1
        if worst != FAILED and not anyway:
            after = _first_due(look, clock, time, after, limit)
            if after > limit or after >= left:
                return math.inf
        step = _place(look, clock + after, time + after)
        cost = _best_work(settings, parts, look.blocks, look.axes, look.pieces, look.table)
        if worst == FAILED and left < math.inf:
            level, rate = look.levels[settings.slice], settings.discount
            level += settings.later * (look.levels[settings.slice + 1] - level)
            retired = settings.cost_rate * (-math.expm1(-rate * left) / rate if rate > 0 else left)
            return RETIRE if left <= 0 or retired < settings.visit_cost + cost + level else 0.0
        if anyway or worst != HEALTHY:
            return after
        oldest = _oldest_renewed(parts, clock + after)
        if oldest == -math.inf and settings.urgent >= 0:
            # The visit is due, yet no work looks best, as when the tables count on another visit right after.
            piece = look.pieces[settings.urgent]
            piece.obliged = 1
            obliged = _best_work(settings, parts, look.blocks, look.axes, look.pieces, look.table)
            piece.obliged = 0
            if settings.idles and cost + settings.cheapest_work <= obliged:
                _cheapest_work(parts, look.blocks)
                return after
            oldest = _oldest_renewed(parts, clock + after)
        if oldest >= (0.0 if settings.idles else 0.999 * settings.youngest):
            return after
        after += settings.youngest - oldest if oldest >= 0 else step
        if after > limit or after >= left:
            return math.inf


@bare()
def next_visit(look: Look, clock: float, time: float, limit: float, anyway: bool) -> float:
    """The time to the next visit if no mode changes: infinite for none, or RETIRE. Its work is marked on the parts.

    A visit later than `limit` may be given as none. With `anyway`, the work is that of a visit that is made now.
    """
    settings, parts = look.settings[0], look.parts
    worst, changed = HEALTHY, -math.inf
    for index in range(len(parts)):
        part = parts[index]
        if part.mode > worst or (part.mode == worst and part.born > changed):
            worst, changed = part.mode, part.born
    if settings.form == BY_RULE:
        if worst < settings.calling_mode and not anyway:
            return RETIRE if worst == FAILED else math.inf
        at_once = anyway or (worst == FAILED and settings.horizon == math.inf)
        after = 0.0 if at_once else max(settings.delay - (clock - changed), 0.0)
        if after > limit or time + after >= settings.horizon:
            return math.inf
        _due_work(parts, look.blocks)
        return after
    if settings.form == BY_AGE:
        _cheapest_work(parts, look.blocks)
        if worst == FAILED:
            return 0.0
        start = settings.healthy_from if worst == HEALTHY else settings.degraded_from
        end = settings.healthy_to if worst == HEALTHY else settings.degraded_to
        return max(float(start - (clock - changed)), 0.0) if clock - changed <= end else math.inf
    if worst == HEALTHY and not (settings.any_time or anyway):
        return math.inf
    return _by_tables(look, clock, time, limit, worst, anyway)


@bare()
def consult(
    look: Look, modes: Ints, ages: Floats, times: Floats, limit: float, anyway: bool, after: Floats, work: Ints
) -> None:
    """`next_visit` for a row of modes and ages at each time."""
    parts = look.parts
    for row in range(len(times)):
        for index in range(len(parts)):
            parts[index].mode, parts[index].born = modes[row, index], -ages[row, index]
        after[row] = next_visit(look, 0.0, times[row], limit, anyway)
        for index in range(len(parts)):
            work[row, index] = parts[index].work if 0 <= after[row] < math.inf else KEEP
