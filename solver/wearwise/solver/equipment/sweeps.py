"""The kernels that solve a piece's optimality equation at one time. In each state,

    value = min(waiting, visit's price + best work),  where `waiting` makes
    source - decay * value + ageing(value) + sum over events of rate * (cost + value afterwards - value) = 0.

Ageing and degradation lead to later states, so one sweep from the last state to the first settles them. What leads
back is taken from the sweep before: the value after work, and the part of ageing that is beyond first order.
"""

import math
from typing import NamedTuple

from wearwise.solver.arrays import Floats
from wearwise.solver.equipment.lattice import Links
from wearwise.solver.equipment.records import Records, record, unsigned
from wearwise.solver.jit import bare

# A visit that starts now leaves `carried` * (the value now) + `later`. `pause` is its duration, discounted.
TERMS = record("decay carried pause retired visit_cost penalty", "any_time steady idled")
# For each piece: the price of calling a visit, that of causing one by failing, and a cost per unit of running time.
# Its events from outside are first:end.
PRICES = record("calling causing running", "first end")
# Visits that happen at a steady rate whatever the piece's state. After a failure the equipment may be retired.
OUTSIDE = record("rate penalty cost", "fails")


class Scratch(NamedTuple):
    working: Floats
    """The least cost of some work plus the value that it leaves."""
    visiting: Floats
    """The same, where doing nothing is also allowed."""
    stopping: Floats
    """The cost of calling a visit now."""
    waiting: Floats
    response: Floats
    """How the value moves with the cost rate or, at a time before a horizon, with the level of the last sweep."""


@bare()
def price_visits(
    links: Links, all_terms: Records, prices: Records, values: Floats, later: Floats, scratch: Scratch
) -> None:
    """Fills `working`, `visiting` and `stopping`. The pieces' cost rates follow their states in `values`."""
    terms, nodes, places, replaced = all_terms[0], links.nodes, links.places, links.replaced
    working, visiting, stopping = scratch.working, scratch.visiting, scratch.stopping
    for piece in range(len(prices)):
        span, calling = links.spans[piece], prices[piece].calling
        saved = values[len(later) + piece] * terms.pause
        for number in range(span.first, span.end):
            state = unsigned(number)
            best, left_alone = math.inf, terms.carried * values[state] + later[state] - saved
            for axis in range(span.axes):
                node = nodes[places[state, axis]]
                cost = node.repair_cost + visiting[unsigned(number - node.back)] if node.back else math.inf
                if replaced[state, axis] != number:
                    cost = min(cost, node.replace_cost + visiting[replaced[state, axis]])
                if node.degraded:  # it must be dealt with, and the state that this leads to offers all other work
                    best, left_alone = cost, math.inf
                    break
                best = min(best, cost)
            working[state], visiting[state] = best, min(best, left_alone)
            stopping[state] = calling + min(best, links.idle_costs[state] + left_alone)


@bare()
def sweep(
    links: Links,
    all_terms: Records,
    prices: Records,
    outside: Records,
    source: Floats,
    later: Floats,
    old: Floats,
    ahead: Floats,
    degraded: Floats,
    new: Floats,
    scratch: Scratch,
) -> None:
    """Fills `new`, `waiting` and `response`. To solve, `ahead` and `degraded` are `new` itself."""
    terms, nodes, places, replaced = all_terms[0], links.nodes, links.places, links.replaced
    working, visiting, waiting, response = scratch.working, scratch.visiting, scratch.waiting, scratch.response
    retired, carried, penalty = terms.retired, terms.carried, terms.penalty
    own_response, idle_response = (1.0, terms.pause) if terms.steady else (0.0, 0.0)
    visit_response = terms.pause if terms.steady else carried
    any_time, pause, decay, visit_cost = terms.any_time, terms.pause, terms.decay, terms.visit_cost
    repeats, terms.idled = 1 / (1 - carried), 0
    for piece in range(len(prices)):
        span, price = links.spans[piece], prices[piece]
        cost_rate = old[len(later) + piece]
        for number in range(span.end - 1, span.first - 1, -1):
            state = unsigned(number)
            total, leaving, moved = source[state] + price.running - cost_rate, decay, own_response
            needy = False
            for axis in range(span.axes):
                node = nodes[places[state, axis]]
                older, worse = unsigned(number + node.ahead1), unsigned(number + node.jump)
                total += node.before * old[unsigned(number + node.behind)] + node.here * old[state]
                total += node.after1 * old[older] + node.after2 * old[unsigned(number + node.ahead2)]
                mended = price.causing + node.failed_cost + visiting[replaced[state, axis]]
                total += node.degrade_rate * degraded[worse] + node.fail_rate * (penalty + min(mended, retired))
                moved += node.degrade_rate * response[worse] + (
                    node.fail_rate * visit_response if mended < retired else 0.0
                )
                total += node.speed * ahead[older]
                moved += node.speed * response[older]
                leaving += node.speed + node.degrade_rate + node.fail_rate
                needy |= node.degraded != 0

            chances = 0.0
            for index in range(price.first, price.end):
                event = outside[index]
                leaving += event.rate
                if event.fails and retired < event.cost + visiting[state]:
                    total += event.rate * (event.penalty + retired)
                else:
                    total += event.rate * (event.penalty + event.cost)
                    chances += event.rate
            stay = 1 / leaving
            value = (total + (chances * working[state] if chances else 0.0)) * stay
            slope = (moved + chances * visit_response) * stay
            unchanged = later[state] - cost_rate * pause
            if chances and not needy:  # a visit with no work on this piece comes back to this very state
                stay = 1 / (leaving - chances * carried)
                passing = (total + chances * unchanged) * stay
                if passing < value:
                    value, slope = passing, (moved + chances * idle_response) * stay
            waiting[state] = value

            if (needy or any_time) and price.calling + working[state] < value:
                value, slope = price.calling + working[state], visit_response
            if any_time and pause > 0 and not needy:
                idling = (visit_cost + links.idle_costs[state] + unchanged) * repeats
                if idling < value:
                    value, slope, terms.idled = idling, idle_response * repeats, 1
            new[state], response[state] = value, slope


@bare()
def level(links: Links, all_terms: Records, old: Floats, new: Floats, response: Floats) -> float:
    """Newton's step on what sweeps are slowest to find: the cost rate, or the value when new. Returns the change."""
    change = 0.0
    for piece in range(len(links.spans)):
        first, end, rate = links.spans[piece].first, links.spans[piece].end, len(response) + piece
        if all_terms[0].steady:
            shift = -new[first] / response[first]
            new[rate] = old[rate] - shift
            change += abs(shift) * response[first]
        else:
            shift, new[rate] = (new[first] - old[first]) / (1 - response[first]), 0.0
        for state in range(unsigned(first), unsigned(end)):
            new[state] += shift * response[state]
            change += links.weights[state] * abs(new[state] - old[state])
    return change
