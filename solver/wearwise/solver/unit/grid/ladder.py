"""The grids on which one scope is solved, as far as memory and time allow."""

from collections.abc import Callable, Iterator

from wearwise.solver.options import Options
from wearwise.solver.unit.grid.axes import CELLS, Caps, Grid, Resolution, Scope
from wearwise.solver.unit.grid.effort import effort_of

_QUICK_SECONDS = 0.02
_MOST_SECONDS = 150
_FINEST = 2048
_FINEST_PINNED = 8  # of the other axes and the quadratures, however many nodes of wear are asked for


class Ladder:
    """Each grid halves the steps of the one before."""

    def __init__(
        self,
        scope: Scope,
        options: Options,
        memory: int,
        grid_for: Callable[[Caps, Resolution], Grid] | None = None,
        choices: int | None = None,
    ) -> None:
        self.scope, self._options, self._memory, self._choices = scope, options, memory, choices
        self.caps = scope.first_caps()
        self._grid_for = grid_for or (lambda caps, resolution: Grid(scope, caps, resolution))
        self._grids: dict[tuple[Caps, Resolution], Grid] = {}

    def grid(self, resolution: Resolution, caps: Caps | None = None) -> Grid:
        key = caps or self.caps, resolution
        if key not in self._grids:
            self._grids[key] = self._grid_for(*key)
        return self._grids[key]

    def affords(self, resolution: Resolution, seconds: float = _MOST_SECONDS, caps: Caps | None = None) -> bool:
        effort = effort_of(self.grid(resolution, caps), choices=self._choices)
        return effort.memory <= self._memory and effort.seconds <= seconds

    def first_resolutions(self) -> list[Resolution]:
        """The least that can show an error. Refuses a model for which they do not fit."""
        if nodes := self._options.wear_nodes:
            fineness = min(max((nodes - 1) / CELLS, 0.5), _FINEST_PINNED)
            least = [
                Resolution(fineness * 2**level / 4, level, max(round((nodes - 1) * 2**level / 4) + 1, 2 + level))
                for level in range(3)
            ]
        else:
            quick = (start for start in (2, 1) if self.affords(Resolution(4 * start, 2), _QUICK_SECONDS))
            start = next(quick, 0) or (0.5 if self.affords(Resolution(2, 2)) else 0.25)
            least = [Resolution(start, 0), Resolution(2 * start, 1)]
        effort_of(self.grid(least[-1]), choices=self._choices).refuse_if_over(self._memory)
        return least

    def resolutions(self) -> Iterator[Resolution]:
        *coarser, resolution = self.first_resolutions()
        yield from (*coarser, resolution)
        while not resolution.wear_nodes and resolution.fineness < _FINEST:
            resolution = Resolution(2 * resolution.fineness, resolution.level + 1)
            if not self.affords(resolution):
                return
            yield resolution
