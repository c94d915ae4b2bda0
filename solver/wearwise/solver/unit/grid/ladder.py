"""The grids on which one scope is solved, as far as memory and time allow."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from wearwise.solver.options import Options
from wearwise.solver.unit.grid.axes import CELLS, Caps, Grid, Resolution, Scope
from wearwise.solver.unit.grid.effort import effort_of

_QUICK_SECONDS = 0.006
_MOST_SECONDS = 100
_FINEST = 2048
_FINEST_PINNED = 8  # of the other axes and the quadratures, however many nodes of wear are asked for


class Ladder:
    """`choices` is how many are weighed at a state, and `worth` whether a grid of so many seconds should be solved."""

    def __init__(
        self,
        scope: Scope,
        options: Options,
        memory: int,
        grid_for: Callable[[Caps, Resolution], Grid] | None = None,
        choices: int | None = None,
        worth: Callable[[float], bool] = lambda seconds: True,
    ) -> None:
        self.scope, self._options, self._memory, self._choices, self._worth = scope, options, memory, choices, worth
        self.caps = scope.first_caps()
        self._grid_for = grid_for or partial(Grid, scope)
        self._grids: dict[tuple[Caps, Resolution], Grid] = {}

    def grid(self, resolution: Resolution, caps: Caps | None = None) -> Grid:
        key = caps or self.caps, resolution
        if key not in self._grids:
            self._grids[key] = self._grid_for(*key)
        return self._grids[key]

    def affords(self, resolution: Resolution, seconds: float = _MOST_SECONDS, caps: Caps | None = None) -> bool:
        effort = effort_of(self.grid(resolution, caps), choices=self._choices)
        return effort.memory <= self._memory and effort.seconds <= seconds and self._worth(effort.seconds)

    def first_resolutions(self) -> list[Resolution]:
        """Where to start; with a pinned grid, all three. Refuses a model whose error could not be measured."""
        if nodes := self._options.wear_nodes:
            fineness = min(max((nodes - 1) / CELLS, 0.5), _FINEST_PINNED)
            least = [
                Resolution.even(fineness / share, max(round((nodes - 1) / share) + 1, 2 + level))
                for level, share in enumerate((4, 2, 1))
            ]
            needed = least[-1]
        else:
            # A matrix of weights grows so fast that a third change, to extrapolate from, is best had at the start.
            starts = () if self.scope.unit.wear.dense else (2, 1)
            quick = (start for start in starts if self.affords(Resolution.even(start), _QUICK_SECONDS / start))
            least = [Resolution.even(next(quick, 0.5))]
            needed = replace(least[0], wear=2 * least[0].wear)
        effort_of(self.grid(needed), choices=self._choices).refuse_if_over(self._memory)
        return least

    def ways(self, resolution: Resolution) -> dict[str, Callable[[], Resolution | None]]:
        """For each axis that is not exact, how to get the resolution that is finer there."""
        grid = self.grid(resolution)
        finer = {"wear": replace(resolution, wear=2 * resolution.wear)}
        if grid.has_residual:
            # Its nodes are some of those of wear.
            finer["residual"] = replace(resolution, residual=2 * resolution.residual)
            while self.grid(finer["residual"]).detail["residual"] < 1.4 * (grid.detail["residual"] - 1) + 1:
                finer["residual"] = replace(finer["residual"], wear=2 * finer["residual"].wear)
                if finer["residual"].wear > 4 * resolution.wear:
                    break
        for axis in grid.roughly_gridded:
            tries = (replace(resolution, **{axis: factor * getattr(resolution, axis)}) for factor in (2, 4))
            if found := next((other for other in tries if self.grid(other).detail[axis] != grid.detail[axis]), None):
                finer[axis] = found
        return {axis: partial(self._if_affordable, axis, other) for axis, other in finer.items()}

    def _if_affordable(self, axis: str, resolution: Resolution) -> Resolution | None:
        return resolution if getattr(resolution, axis) <= _FINEST and self.affords(resolution) else None
