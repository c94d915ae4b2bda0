"""The law of steady wear plus shocks on a grid, by doubling a very short step.

A step is kept in two parts: the path with no shock, as an exact displacement and hazard, and a matrix for all other
paths. The first part never passes through the grid, so doubling blurs a path only a few times, not once per step.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.unit.grid.hats import bracket, hat_share_below
from wearwise.solver.unit.wear.moves import Beliefs, Moves
from wearwise.solver.unit.wear.process import NEGLIGIBLE, Motion, Passage

_FLOW_NODES = 4  # per cell of the grid
_BLOCK = 64  # nodes


def _upper_product(first: Floats, second: Floats) -> Floats:
    """Wear only rises, so both are upper triangular, and most of a full product would multiply zeros."""
    count = len(first)
    if count < 3 * _BLOCK:
        return first @ second
    product = np.zeros((count, count))
    for top, left in itertools.combinations_with_replacement(range(0, count, _BLOCK), 2):
        rows, between, columns = slice(top, top + _BLOCK), slice(top, left + _BLOCK), slice(left, left + _BLOCK)
        product[rows, columns] = first[rows, between] @ second[between, columns]
    return product


@dataclass(frozen=True)
class _Step:
    nodes: Floats
    fine: Floats
    shift: Floats
    hazard: Floats
    shocked: Floats

    @cached_property
    def calm(self) -> tuple[Ints, Floats, Floats]:
        """Where each node goes with no shock: the node below, its weight, and the weight of the next."""
        end = self.fine + self.shift
        alive = np.exp(-self.hazard[::_FLOW_NODES])
        if end[-1] > self.nodes[-1]:
            last_to_survive = float(np.interp(self.nodes[-1], end, self.fine))
            share = hat_share_below(self.nodes, last_to_survive)
            share[0] = end[0] < self.nodes[-1] * (1 - 1e-9)  # a new unit is exactly at its node
            alive = alive * share
        below, up = bracket(self.nodes, end[::_FLOW_NODES])
        return below, alive * (1 - up), alive * up

    @cached_property
    def matrix(self) -> Floats:
        below, lower, upper = self.calm
        matrix, rows = self.shocked.copy(), np.arange(len(below))
        matrix[rows, below] += lower
        matrix[rows, below + 1] += upper
        return matrix

    def then(self, other: "_Step") -> "_Step":
        end = self.fine + self.shift
        below, lower, upper = self.calm
        shocked = _upper_product(self.shocked, other.matrix)
        shocked += lower[:, None] * other.shocked[below]
        shocked += upper[:, None] * other.shocked[below + 1]
        shocked[shocked < NEGLIGIBLE**2] = 0  # subnormal numbers are very slow
        shift = self.shift + np.interp(end, self.fine, other.shift)
        return _Step(self.nodes, self.fine, shift, self.hazard + np.interp(end, self.fine, other.hazard), shocked)


class ShockLaw:
    """For one setting of the variables other than wear. Drift and rate are linear between the nodes."""

    def __init__(
        self,
        nodes: Floats,
        drift: Floats,
        rate: Floats,
        tails: Callable[[Floats], tuple[Floats, Floats]],
        fineness: float,
    ) -> None:
        self.nodes, self._fineness = nodes, min(fineness, 32)
        self._fine = np.interp(
            np.arange(_FLOW_NODES * (len(nodes) - 1) + 1) / _FLOW_NODES, np.arange(len(nodes)), nodes
        )
        self._drift, self._rate = np.interp(self._fine, nodes, drift), np.interp(self._fine, nodes, rate)
        beyond, excess = tails(np.maximum(nodes - nodes[:, None], 0))
        slope = np.where(np.tri(len(nodes), len(nodes) - 1, -1), 1, (excess[:, :-1] - excess[:, 1:]) / np.diff(nodes))
        slope = np.column_stack([np.ones(len(nodes)), slope, beyond[:, -1]])
        self._jump = np.maximum(slope[:, :-1] - slope[:, 1:], 0)
        speed = float(np.mean(drift + rate * np.minimum(excess[:, 0], nodes[-1])))
        self.pace = nodes[-1] / speed if speed > 0 else math.inf
        # The shortest step holds at most one shock, and bends too little for Euler's method to mind.
        haste = max(
            float(rate.max()), float(drift.max() / nodes[-1]), float(np.abs(np.diff(drift) / np.diff(nodes)).max())
        )
        self._shortest = 2**-9 / self._fineness**2 / haste if haste > 0 else math.inf
        self._courses: dict[bytes, tuple[Floats, Floats]] = {}

    def matrices(self, durations: Floats) -> Floats:
        """[duration, from, to], for rising durations."""
        steps: dict[float, _Step] = {}

        def key(length: float) -> float:
            return float(f"{length:.10g}")

        def step(length: float) -> _Step:
            if key(length) in steps:
                return steps[key(length)]
            parts = [part for part in steps if length / 4 <= part <= length / 2 and key(length - part) in steps]
            if parts:
                return steps[max(parts)].then(steps[key(length - max(parts))])
            if length <= self._shortest:
                return self._short_step(length)
            half = step(length / 2)
            return half.then(half)

        for duration in durations.tolist():
            steps[key(duration)] = step(duration)
        return np.stack([steps[key(duration)].matrix for duration in durations.tolist()])

    def course(self, values: Floats, length: float, *, until_gone: bool = False) -> tuple[Floats, Floats]:
        """Times up to `length` or past it, and the expectations of `values[..., node]` at each.

        A failed unit counts as 0. The times do not depend on `length`, so a longer course can stand for a shorter one.
        """
        span = self._shortest if self._shortest < math.inf else 1e200
        step = self._short_step(span)
        even = np.stack([values, values @ step.matrix.T])  # at evenly spaced times from 0 to span
        times, tables = [np.array([0, span])], [even]
        while span < length:
            later = (even[1:].reshape(-1, len(self.nodes)) @ step.matrix.T).reshape(even[1:].shape)
            times.append(span + span * np.arange(1, len(even)) / (len(even) - 1))
            tables.append(later)
            if 2 * span >= length or (until_gone and later[-1].max() < 1e-12):
                break
            even = np.concatenate([even, later])
            even = even[::2] if len(even) > 16 * max(self._fineness, 1) + 1 else even
            step, span = step.then(step), 2 * span
        return np.concatenate(times), np.concatenate(tables)

    def expected(self, values: Floats, times: Floats) -> Floats:
        """[time, node]. The chances of working come with any course at next to no cost, so they are kept too."""
        length, known = float(times.max()), self._courses.get(values.tobytes())
        if known is None or known[0][-1] < length:
            rows = np.stack([values, np.ones(len(values))])
            steps, tables = self.course(rows, length)
            self._courses |= {row.tobytes(): (steps, tables[:, place]) for place, row in enumerate(rows)}
        steps, table = self._courses[values.tobytes()]
        below, later = bracket(steps, times)
        return np.asarray(table[below] + later[:, None] * (table[below + 1] - table[below]))

    def _short_step(self, length: float) -> _Step:
        hazard = self._rate * length
        shocked = -np.expm1(-hazard[::_FLOW_NODES, None]) * self._jump
        return _Step(self.nodes, self._fine, self._drift * length, hazard, shocked)


class ShockMotion(Motion):
    def __init__(self, laws: list[ShockLaw], fineness: float) -> None:
        self._laws = laws
        self.beliefs = Beliefs(np.zeros(1), np.zeros((len(laws), 1)), np.zeros((len(laws), 1)))
        self.pace = min(law.pace for law in laws)
        self.panels = 16 * min(fineness, 32)

    def passage(self, cases: slice, durations: Floats) -> Passage:
        laws = self._laws[cases]
        known = {law: law.matrices(durations) for law in dict.fromkeys(laws)}
        weights = np.stack([known[law] for law in laws])
        count = weights.shape[-1]
        reach = np.tile(np.array([0, count, 2 * count]), (*weights.shape[:2], 1))
        ends = np.stack([weights[..., 0], weights[..., -1]], axis=-1)
        flat = weights.reshape(*weights.shape[:2], -1)
        moves = Moves(flat, 0, count, reach, ends, np.zeros((*flat.shape[:2], 0)), np.zeros((len(flat), 0)))
        return Passage(moves, np.clip(1 - weights.sum(axis=-1), 0, 1))

    def failed_by(self, cases: slice, times: Floats) -> Floats:
        laws = self._laws[cases]
        return np.clip(1 - self.expected(cases, np.ones((len(laws), len(laws[0].nodes))), times), 0, 1)

    def expected(self, cases: slice, values: Floats, times: Floats) -> Floats:
        return np.stack([law.expected(row, times) for law, row in zip(self._laws[cases], values, strict=True)])
