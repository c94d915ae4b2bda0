"""A policy as bands of wear, for each moment and each node of the other variables. The nearest node applies."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.contract import Arrays, Row
from wearwise.solver.unit.terms import State
from wearwise.solver.unit.unit import DUST, MAINTENANCE


@dataclass(frozen=True)
class Bands:
    """A line is a moment and a node of each axis. Its bands are those from `starts[line]` to the next line's."""

    axes: dict[str, Floats]
    starts: Ints
    edges: Floats
    """The wear from which each band applies."""
    actions: Ints
    afters: Floats

    @classmethod
    def of(cls, axes: dict[str, Floats], lines: Ints, edges: Floats, actions: Ints, afters: Floats) -> "Bands":
        """From bands in any order. Each line needs one from minus infinity."""
        order = np.lexsort((edges, lines))
        starts = np.concatenate([[0], np.cumsum(np.bincount(lines))])
        return cls(axes, starts, edges[order], actions[order], afters[order])

    @classmethod
    def load(cls, header: Row, arrays: Arrays) -> "Bands":
        axes = {name: arrays[f"axis_{name}"] for name in header["axes"]}
        return cls(axes, arrays["starts"], arrays["edges"], arrays["actions"].astype(np.int64), arrays["afters"])

    def stored(self) -> tuple[Row, Arrays]:
        axes = {f"axis_{name}": nodes for name, nodes in self.axes.items()}
        bands = {
            "starts": self.starts,
            "edges": self.edges,
            "actions": self.actions.astype(np.int8),
            "afters": self.afters,
        }
        return {"form": "bands", "axes": list(self.axes)}, axes | bands

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({"wear", *self.axes})

    def choose(self, state: State, moment: Ints) -> tuple[Ints, Floats]:
        band = self.band_at(state, moment)
        return self.actions[band], self.afters[band]

    def as_bands(self) -> "Bands":
        return self

    def band_at(self, state: State, moment: Ints) -> Ints:
        line = moment
        for name, borders in self._borders.items():
            values = np.where(moment == MAINTENANCE, 0, state[name]) if name == "since_repair" else state[name]
            line = line * (len(borders) + 1) + borders.searchsorted(values)
        band, end = self.starts[line], self.starts[line + 1]
        for jump in self._jumps:
            further = np.minimum(band + jump, end - 1)
            band = np.where(self.edges[further] <= state["wear"], further, band)
        return band  # type: ignore[no-any-return]

    def lines(self) -> tuple[Ints, State]:
        """The moment and the nodes of each band."""
        line = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        shape = [len(nodes) for nodes in self.axes.values()]
        moment, *places = np.unravel_index(line, ((len(self.starts) - 1) // math.prod(shape), *shape))
        return moment, {name: nodes[place] for (name, nodes), place in zip(self.axes.items(), places, strict=True)}

    @cached_property
    def _borders(self) -> dict[str, Floats]:
        """Halfway belongs to the later node, whatever the dust."""
        halfway = {name: (nodes[1:] + nodes[:-1]) / 2 for name, nodes in self.axes.items()}
        return {name: borders - DUST * np.abs(self.axes[name][-1]) for name, borders in halfway.items()}

    @cached_property
    def _jumps(self) -> list[int]:
        """Of a binary search through the longest line."""
        return [2**power for power in reversed(range(int(np.diff(self.starts).max() - 1).bit_length()))]
