"""A policy as bands of wear, for each moment and each node of the other variables. The nearest node applies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.contract import Arrays, Row
from wearwise.solver.unit.codes import DUST, MAINTENANCE
from wearwise.solver.unit.terms import State

AGE_AT_REPAIR = "age_at_repair"
"""An axis for age less since_repair."""


@dataclass(frozen=True)
class Bands:
    """A line is a moment and a node of each axis. Its bands are those from `starts[line]` to the next line's."""

    axes: dict[str, Floats]
    starts: Ints
    edges: Floats
    """The wear from which each band applies."""
    actions: Ints
    afters: Floats
    stand_ins: Ints
    """For each node of the axes, itself, or the one whose lines it shares because no unit can be there."""

    @classmethod
    def of(
        cls, axes: dict[str, Floats], lines: Ints, edges: Floats, actions: Ints, afters: Floats, stand_ins: Ints
    ) -> "Bands":
        """From bands in any order. Each line needs one from minus infinity."""
        order = np.lexsort((edges, lines))
        starts = np.concatenate([[0], np.cumsum(np.bincount(lines))])
        return cls(axes, starts, edges[order], actions[order], afters[order], stand_ins)

    @classmethod
    def load(cls, header: Row, arrays: Arrays) -> "Bands":
        axes = {name: arrays[f"axis_{name}"] for name in header["axes"]}
        actions = arrays["actions"].astype(np.int64)
        return cls(axes, arrays["starts"], arrays["edges"], actions, arrays["afters"], arrays["stand_ins"])

    def stored(self) -> tuple[Row, Arrays]:
        arrays: Arrays = {
            **{f"axis_{name}": nodes for name, nodes in self.axes.items()},
            "starts": self.starts,
            "edges": self.edges,
            "actions": self.actions.astype(np.int8),
            "afters": self.afters,
            "stand_ins": self.stand_ins,
        }
        return {"form": "bands", "axes": list(self.axes)}, arrays

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({"wear", *("age" if name == AGE_AT_REPAIR else name for name in self.axes)})

    def choose(self, state: State, moment: Ints) -> tuple[Ints, Floats]:
        band = self.band_at(state, moment)
        return self.actions[band], self.afters[band]

    def as_bands(self) -> "Bands":
        return self

    def band_at(self, state: State, moment: Ints) -> Ints:
        place = np.zeros_like(moment)
        for name, borders in self._borders.items():
            values = state["age"] - state["since_repair"] if name == AGE_AT_REPAIR else state[name]
            place = place * (len(borders) + 1) + borders.searchsorted(values)
        line = moment * len(self.stand_ins) + self.stand_ins[place]
        band, end = self.starts[line], self.starts[line + 1]
        for jump in self._jumps:
            further = np.minimum(band + jump, end - 1)
            band = np.where(self.edges[further] <= state["wear"], further, band)
        return band  # type: ignore[no-any-return]

    def lines(self) -> tuple[Ints, State, Flags]:
        """The moment and the nodes of each band, and whether a unit can be there."""
        line = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        moment, place = np.divmod(line, len(self.stand_ins))
        _, *places = np.unravel_index(place, (1, *(len(nodes) for nodes in self.axes.values())))
        nodes = {name: nodes[at] for (name, nodes), at in zip(self.axes.items(), places, strict=True)}
        fresh = (moment != MAINTENANCE) | (nodes.get("since_repair", 0) == 0)
        return moment, nodes, fresh & (self.stand_ins[place] == place)

    @cached_property
    def _borders(self) -> dict[str, Floats]:
        """Halfway belongs to the later node, whatever the dust."""
        halfway = {name: (nodes[1:] + nodes[:-1]) / 2 for name, nodes in self.axes.items()}
        return {name: borders - DUST * np.abs(self.axes[name][-1]) for name, borders in halfway.items()}

    @cached_property
    def _jumps(self) -> list[int]:
        """Of a binary search through the longest line."""
        return [2**power for power in reversed(range(int(np.diff(self.starts).max() - 1).bit_length()))]
