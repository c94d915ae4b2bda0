"""Nodes for the clocks. Where all durations are multiples of one step, a clock needs no interpolation at all."""

import math
from dataclasses import dataclass

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.unit.codes import DUST

_MOST_DIVISIONS = 400
_EVEN_LIVES = 6  # past so many lives, the nodes of an age spread out


def common_step(durations: Floats) -> float | None:
    """The longest step of which all the durations above 0 are multiples, if it is not absurdly short."""
    durations = durations[durations > 0]
    shortest = float(durations.min())
    for divisions in (np.ones(1), np.arange(2.0, _MOST_DIVISIONS)):
        multiples = divisions[:, None] * (durations / shortest)
        if (whole := (np.abs(multiples - np.round(multiples)) <= DUST * multiples / 10).all(axis=1)).any():
            return shortest / float(divisions[whole.argmax()])
    return None


def steps_in(length: float, step: float) -> int:
    return max(math.ceil(min(length / step, 1e18) * (1 - DUST)), 1)


def _halved_to(step: float, target: float) -> float:
    """`step` times the power of two that brings it to just under `target`."""
    return step * 2.0 ** math.floor(math.log2(target / step) + DUST)


def thinned(menu: Floats, most: float, *, aligned: bool) -> Floats:
    """Every second, fourth, ... entry of a menu that is too long for a coarse grid."""
    if len(menu) <= most:
        return menu
    stride = 2 ** math.ceil(math.log2(len(menu) / most))
    if aligned and (step := common_step(menu)) is not None:
        kept = menu[np.round(menu / step) % stride == 0]
        if len(kept) >= len(menu) // stride:
            return np.asarray(kept)
    return np.unique([menu[0], *menu[::stride], menu[-1]])


def running_clock(
    durations: Floats, end: float, limit: float, lifetime: float, fineness: float, exact: int, one_life: bool
) -> Floats:
    """Nodes from 0 to `end` or just past it, but never past `limit`.

    Where `exact` nodes per three lifetimes hold every sum of the durations, those are the nodes; 0 forbids that.
    A clock that runs for `one_life` at most needs them only that far.
    """
    target = min(lifetime, end) / (6 * fineness)
    even_end = min(end, _EVEN_LIVES * lifetime)
    step = common_step(durations)
    most = exact * min(max(end / (3 * lifetime), 1), 3)
    if exact and step is not None and end / step <= max(most, 2 * even_end / target):
        even_end = end
    elif one_life and step is not None and 2.5 * lifetime <= exact * step:
        even_end = exact * step
    else:
        aligned = step is not None and step >= target / 2
        step = _halved_to(step if step and aligned else float(durations[durations > 0][0]), target)
    nodes = step * np.arange(steps_in(even_end, step) + 1.0)
    if nodes[-1] < end * (1 - DUST):
        count = math.ceil(math.log(end / nodes[-1]) * 12 * fineness)
        nodes = np.concatenate([nodes, np.geomspace(nodes[-1], end, count + 1)[1:]])
    return np.append(nodes[nodes < limit * (1 - DUST)], limit) if nodes[-1] >= limit * (1 - DUST) else nodes


@dataclass(frozen=True)
class Calendar:
    """Cells of time before the horizon.

    Values jump wherever one more inspection or action fits before the horizon. Where events can fall between nodes,
    the cells are counted back from the horizon so that those jumps are on their edges, and each cell has two nodes:
    its start, and the instant before its end.
    """

    start: float = 0.0
    step: float = math.inf
    cells: int = 1
    nodes_per_cell: int = 1

    @property
    def count(self) -> int:
        return self.cells * self.nodes_per_cell

    @property
    def times(self) -> Floats:
        if math.isinf(self.step):
            return np.zeros(1)
        cell, late = np.divmod(np.arange(self.count), self.nodes_per_cell)
        return np.asarray(self.start + self.step * (cell + late))

    @property
    def look_up_times(self) -> Floats:
        """Times of which the nearest is never across the edge of a cell."""
        return self.times if self.nodes_per_cell == 1 else self.start + self.step * (np.arange(self.count) + 0.5) / 2


def exact_calendar(durations: Floats, horizon: float, most: float) -> Calendar | None:
    """For events that are these durations apart, if few enough cells hold them all."""
    step = common_step(durations)
    return Calendar(0.0, step, steps_in(horizon, step)) if step is not None and horizon / step <= most else None


def aligned_step(stretches: Floats, others: Floats, horizon: float, interval: float) -> float:
    """A step no longer than any stretch, of which as many durations as is affordable are multiples."""
    for durations, most in ((np.concatenate([stretches, others]), 150), (stretches, 400)):
        if (step := common_step(durations)) is not None and horizon / step <= most:
            return step
    return _halved_to(interval, min(interval, float(stretches[stretches > 0].min())))


def paired_calendar(step: float, target: float, horizon: float) -> Calendar:
    step = _halved_to(step, min(step, target))
    cells = steps_in(horizon, step)
    start = horizon - cells * step
    return Calendar(start if start < -DUST * step else 0.0, step, cells, 2)
