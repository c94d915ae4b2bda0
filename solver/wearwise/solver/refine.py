"""Solves on ever finer grids until the cost stops moving."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from wearwise.solver.control import Control


class Costed(Protocol):
    @property
    def cost(self) -> float: ...


Grid = TypeVar("Grid")
Solved = TypeVar("Solved", bound=Costed)

_NO_ROOM = "no finer grid fits in the memory limit"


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
    last_grid: str = _NO_ROOM,
) -> Refined[Solved]:
    """`refine_by_axis` for grids of which each halves all the steps of the last."""
    rest = iter(grids)
    ways = {"all": lambda: next(rest, None)}
    return refine_by_axis(next(rest), lambda _: ways, solve, tolerance, control, negligible, last_grid)


def refine_by_axis(
    grid: Grid,
    ways: Callable[[Grid], Mapping[str, Callable[[], Grid | None]]],
    solve: Callable[[Grid, Solved | None], Solved],
    tolerance: float,
    control: Control,
    negligible: float = 0.0,
    last_grid: str = _NO_ROOM,
) -> Refined[Solved]:
    """Halves the steps of one axis at a time, always that with the largest error, and measures how the cost moves.

    `ways` gives, for each axis of a grid that is not exact, the grid that is finer there, or None if that is too
    large. The first axis is refined at least twice, and the others once. `solve` also gets the solution before.
    An error below `negligible` is met whatever the cost.
    """
    finest, took, reason = solve(grid, None), 0.0, last_grid
    changes: dict[str, list[float]] = {}
    while True:
        options = ways(grid)
        errors = {axis: _error_after(changes.get(axis, [])) for axis in options}
        error, allowed = math.hypot(*errors.values()), max(tolerance * abs(finest.cost), negligible)
        main = next(iter(options))
        if error <= allowed and len(changes[main]) > 1:
            return Refined(finest, error, True, [])
        if changes and control.out_of_time(needed=3 * took):
            reason = "the time limit came first"
            break
        wanted = [axis for axis in sorted(errors, key=lambda axis: -errors[axis]) if errors[axis] > allowed / 3]
        finer = ((axis, options[axis]()) for axis in (wanted if error > allowed else [main]))
        if (step := next(((axis, found) for axis, found in finer if found is not None), None)) is None:
            break
        (axis, grid), started, before = step, time.monotonic(), finest.cost
        finest = solve(grid, finest)
        took = time.monotonic() - started
        changes.setdefault(axis, []).append(finest.cost - before)
        control.tick(1 - 0.7 ** sum(map(len, changes.values())))

    # An axis that was never refined is taken to be as bad as the worst that was.
    worst = max((known for known in errors.values() if known < math.inf), default=abs(finest.cost))
    error = math.hypot(*(min(each, worst) for each in errors.values()))
    return Refined(finest, error, False, [missed(finest.cost, error, tolerance, reason)])


def _error_after(changes: list[float]) -> float:
    """The last change is three times the error at second order, and equal to it at first.

    Changes that shrink more slowly add up to more. And two grids can agree by luck, so one change alone counts double,
    and the error is never put below an eighth of the change before.
    """
    if len(changes) < 2:
        return 2 * abs(changes[0]) if changes else math.inf
    before, last = changes[-2:]
    ratio = min(last / before, 0.75) if before else 0.0
    return max(abs(last) * max(ratio / (1 - ratio), 1.0), abs(before) / 8)


def missed(cost: float, error: float, tolerance: float, reason: str) -> str:
    """The warning that goes with `converged: false`."""
    share = f"{100 * error / abs(cost):.2g}%" if cost else f"{error:.2g}"
    return f"The tolerance of {100 * tolerance:g}% is not shown to hold: {reason}. The cost may be off by {share}."
