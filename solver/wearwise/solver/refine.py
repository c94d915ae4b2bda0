"""Solves on ever finer grids until the cost stops moving."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, Literal, Protocol, TypeVar

from wearwise.solver.control import Control


class Costed(Protocol):
    @property
    def cost(self) -> float: ...


Grid = TypeVar("Grid")
Solved = TypeVar("Solved", bound=Costed)
Course = Literal["second order", "uneven"]

_NO_ROOM = "no finer grid fits in the memory limit"


@dataclass(frozen=True)
class Refined(Generic[Solved]):
    finest: Solved
    error_estimate: float
    converged: bool
    warnings: list[str]
    correction: float = 0.0
    """What further refining would add to the finest cost, where that is clear."""

    @property
    def cost(self) -> float:
        return self.finest.cost + self.correction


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
    *,
    course: Course | None = None,
) -> Refined[Solved]:
    """Halves the steps of one axis at a time, always that with the largest error, and measures how the cost moves.

    `ways` gives, for each axis of a grid that is not exact, the grid that is finer there, or None if that is too
    large. The first axis is refined at least twice, and the others once. `solve` also gets the solution before.
    An error below `negligible` is met whatever the cost. `course` is what is known of how the first axis converges.
    """
    finest, took, reason = solve(grid, None), 0.0, last_grid
    changes: dict[str, list[float]] = {}
    while True:
        options = ways(grid)
        errors = {axis: _error_after(changes.get(axis, [])) for axis in options}
        main, correction = next(iter(options)), 0.0
        if course == "second order" and (extrapolated := _extrapolated(changes.get(main, []))):
            correction, errors[main] = extrapolated
        elif course == "uneven" and main in changes:
            errors[main] = max(errors[main], _uneven_error(changes[main]))
        error, allowed = math.hypot(*errors.values()), max(tolerance * abs(finest.cost), negligible)
        if error <= allowed and len(changes[main]) > 1:
            return Refined(finest, error, True, [], correction)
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
    return Refined(finest, error, False, [missed(finest.cost, error, tolerance, reason)], correction)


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


def _extrapolated(changes: list[float]) -> tuple[float, float] | None:
    """Richardson's correction and its error, if the last two changes were each about a quarter of the one before.

    Changes that shrink faster may be about to turn. The error is how far the corrected cost last moved,
    and never less than the correction itself.
    """
    if len(changes) < 3 or 0 in changes[-3:]:
        return None
    first, before, last = changes[-3:]
    if not (0.24 <= before / first <= 0.42 and 0.24 <= last / before <= 0.38):
        return None
    return last / 3, max(abs(4 * last - before), abs(last)) / 3


def _uneven_error(changes: list[float]) -> float:
    """For a part of first order whose size hangs on where the nodes fall. Coarse grids often stall on it."""
    weights = (1.5, 1 / 3, 0.5) if len(changes) < 4 else (1.5, 1 / 3)
    return max(weight * abs(change) for weight, change in zip(weights, reversed(changes), strict=False))


def missed(cost: float, error: float, tolerance: float, reason: str) -> str:
    """The warning that goes with `converged: false`."""
    share = f"{100 * error / abs(cost):.2g}%" if cost else f"{error:.2g}"
    return f"The tolerance of {100 * tolerance:g}% is not shown to hold: {reason}. The cost may be off by {share}."
