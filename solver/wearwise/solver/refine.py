"""Solves on ever finer grids until the cost stops moving."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from wearwise.solver.control import Control


class Costed(Protocol):
    @property
    def cost(self) -> float: ...


Grid = TypeVar("Grid")
Solved = TypeVar("Solved", bound=Costed)


@dataclass(frozen=True)
class Refined(Generic[Solved]):
    finest: Solved
    error_estimate: float
    converged: bool
    warnings: list[str]


def refine(
    grids: Iterable[Grid],
    solve: Callable[[Grid, Solved | None], Solved],
    tolerance: float,
    control: Control,
    *,
    negligible: float = 0.0,
    last_grid: str = "no finer grid fits in the memory limit",
) -> Refined[Solved]:
    """Solves on each grid in turn, given the solution before. Each grid should halve the steps of the last.

    The error is the last change in cost, which is three times the true error at second order and equal to it at
    first. Two grids can agree by luck, so it is never put below an eighth of the change before that, and at least
    three grids are solved where there are three. An error below `negligible` is met whatever the cost.
    """
    costs: list[float] = []
    finest: Solved | None = None
    error, reason, took = math.inf, last_grid, 0.0
    for grid in grids:
        if len(costs) >= 2 and control.out_of_time(needed=3 * took):
            reason = "the time limit came first"
            break
        started = time.monotonic()
        finest = solve(grid, finest)
        took = time.monotonic() - started
        costs.append(finest.cost)
        control.tick(1 - 0.6 ** len(costs))
        error = measured_error(costs)
        if len(costs) >= 3 and error <= max(tolerance * abs(finest.cost), negligible):
            return Refined(finest, error, True, [])
    assert finest is not None
    return Refined(finest, error, False, [missed(finest.cost, error, tolerance, reason)])


def measured_error(costs: list[float]) -> float:
    """Of the last cost in a run of ever finer grids. With only one, nothing is known, and it is the cost itself."""
    if len(costs) < 2:
        return abs(costs[-1])
    last, before = costs[-1] - costs[-2], costs[-2] - costs[-3] if len(costs) > 2 else 0.0
    # Changes that shrink more slowly than by half add up to more than the last one.
    ratio = min(last / before, 0.75) if before else 0.0
    return max(abs(last) * max(ratio / (1 - ratio), 1.0), abs(before) / 8)


def missed(cost: float, error: float, tolerance: float, reason: str) -> str:
    """The warning that goes with `converged: false`."""
    share = f"{100 * error / abs(cost):.2g}%" if cost else f"{error:.2g}"
    return f"The tolerance of {100 * tolerance:g}% is not shown to hold: {reason}. The cost may be off by {share}."
