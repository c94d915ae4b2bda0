"""The plain arrays that a sweep reads and writes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.unit.wear.moves import Beliefs, Moves

ANNOUNCED = 4
"""The row of `Values.failed` after those of the four actions that can find a hidden failure."""

COST, SPAN, DOWN, FAILED = range(4)
"""A stretch's running and downtime costs, its length, its downtime (alone undiscounted) and its chance of failing."""

CORNERS = 8


class Table(NamedTuple):
    """`values[row[context], node]`, with a single column if the wear does not matter."""

    row: Ints
    values: Floats


class Landings(NamedTuple):
    """Where a repair leaves the unit, as weights of the landing nodes."""

    row: Ints
    span: Ints
    """[row, node]: the first landing node, the first column of `weights`, and how many of both."""
    weights: Floats


class Stretches(NamedTuple):
    durations: Floats
    ends: Floats
    """The times from the start of a stretch at which its totals are known, from 0."""
    end_of: Ints
    """For each duration."""
    end_at_horizon: Ints
    """For each node of time."""
    case: Ints
    """For each context. Its laws are `case * speeds` and those that follow."""
    exposure: Floats
    """For each context."""
    beliefs: Beliefs
    moves: Moves
    totals: Floats
    """[law, node, total, end]"""


class Layout(NamedTuple):
    times: Floats
    time_step: float
    nodes_per_cell: int
    repair_count: int
    ages: Floats
    splits_age: bool
    since_repair: Floats
    residuals: Floats
    wear: Floats
    stand_ins: Ints
    first_nodes: Ints
    landing_nodes: Ints
    new_node: int
    new_residual: int
    new_landing: int
    cut_duration: Ints
    """For each age, the duration of a stretch that `max_age` cuts short."""
    lingers: Flags
    """For each age, whether a stretch can end in a context of the same time and age."""


class Rules(NamedTuple):
    horizon: float
    discount_rate: float
    max_age: float
    max_repairs: float
    inspection_cost: float
    hidden: bool
    timed_failures: bool
    lead_time: float
    down_rate: float
    choose_on_arrival: bool


class Works(NamedTuple):
    repair_cost: Table
    repair_duration: Table
    landings: Landings
    replacement_cost: Table
    replacement_duration: Table
    failure_cost: Table
    failure_duration: Table
    cost_if_failed: Table


class Menu(NamedTuple):
    """The choices, in the order of preference where they tie."""

    action: Ints
    after: Floats
    duration: Ints
    """Its index among the durations, or -1 for at once."""
    after_maintenance: Flags


class Plan(NamedTuple):
    """A policy on the grid: at [moment, row[context], node], choices from the menu with their weights."""

    row: Ints
    choice: NDArray[np.int16]
    weight: Floats
    """Empty where there is one choice."""
    replaces: NDArray[np.float32]
    """[row, node]: the share of replacements on arrival."""


class Prices(NamedTuple):
    """What a sweep adds up: money, time, downtime, and time that starts at a marked context and node."""

    money: float
    time: float
    downtime: float
    marked_contexts: Flags
    marked_nodes: Flags


class Values(NamedTuple):
    working: Floats
    """[action * contexts + context, node]: the value when that action finds the unit working. Scratch rows follow."""
    failed: Floats
    """[action or ANNOUNCED, context]"""
    landing: Floats
    """[time, repairs, age, landing node]: the value just after maintenance."""


class Scratch(NamedTuple):
    """For each choice, what `prepare` works out for a context and `worth` for a node."""

    context: Ints
    duration: Ints
    end: Ints
    row: Ints
    own_row: Ints
    discount: Floats
    own_weight: Floats
    failed: Floats
    node: Ints
    worth: Floats
    staying: Floats
    corners: Ints
    corner_weights: Floats
    failure_values: Floats
    odds: Floats


def scratch_for(choices: int, ends: int, speeds: int) -> Scratch:
    def whole(count: int = choices) -> Ints:
        return np.full(count, -1, dtype=np.int64)

    def real(count: int = choices) -> Floats:
        return np.zeros(count)

    per_choice = whole(), whole(), whole(), whole(), whole(), real(), real(), real(), whole(), real(), real()
    return Scratch(*per_choice, whole(CORNERS), real(CORNERS), real(ends), np.ones(speeds))
