"""The states of pieces of equipment, laid end to end in arrays that the sweeps run over."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.equipment.meshes import Mesh, age_mesh, first_concern
from wearwise.solver.equipment.plans import Axis
from wearwise.solver.equipment.plant import DEGRADED, HEALTHY, Part, Plant
from wearwise.solver.equipment.records import Records, record

# `speed` to `after2` are a mesh's. `jump` and `back` lead to the states with this component just degraded, and new.
_NODE = record(
    "speed before here after1 after2 degrade_rate fail_rate repair_cost replace_cost failed_cost",
    "behind ahead1 ahead2 jump back degraded",
)
_SPAN = record("", "first end axes")


@dataclass(frozen=True)
class Member:
    """A component that a piece follows."""

    part: Part
    others: tuple[Part, ...] = ()
    """Members of its block that give no warning, and either do not age or always have its age."""
    cost_share: float = 1.0
    """The part of its block's cost that falls to its piece."""


@dataclass(frozen=True)
class Line:
    """A member with its nodes."""

    member: Member
    meshes: tuple[Mesh, ...]
    steady_rate: float

    @classmethod
    def of(cls, plant: Plant, member: Member, fineness: float) -> "Line":
        part = member.part
        ageing = [other.stages[HEALTHY] for other in member.others if other.ages]
        meshes = tuple(
            age_mesh(plant, [life, *ageing], first_concern(plant, part, mode), fineness)
            for mode, life in enumerate(part.stages)
        )
        return cls(member, meshes, sum(1 / other.mean_life for other in member.others if not other.ages))

    @property
    def size(self) -> int:
        return sum(len(mesh.ages) for mesh in self.meshes)

    def sharing(self, cost_share: float) -> "Line":
        return replace(self, member=replace(self.member, cost_share=cost_share))

    def kept(self, stride: int) -> tuple[Axis, Ints]:
        """The axis of a policy that keeps about every so many nodes, and which those are."""
        picks = [np.unique([*range(0, len(mesh.ages), stride), len(mesh.ages) - 1]) for mesh in self.meshes]
        healthy, degraded = [*(mesh.ages[pick] for mesh, pick in zip(self.meshes, picks, strict=True)), np.zeros(0)][:2]
        nodes = np.concatenate([pick + mode * len(self.meshes[HEALTHY].ages) for mode, pick in enumerate(picks)])
        return Axis(self.member.part.index, healthy, degraded), nodes


class Links(NamedTuple):
    spans: Records
    """The states of each piece. Its first is the piece as new."""
    nodes: Records
    places: NDArray[np.uint32]
    """[state, axis]: its node."""
    replaced: NDArray[np.uint32]
    """[state, axis]: the state after that component's block is replaced."""
    idle_costs: Floats
    """The cheapest work that leaves a state as it is."""
    weights: Floats


def size(piece: list[Line]) -> int:
    return math.prod(line.size for line in piece)


def links(plant: Plant, pieces: list[list[Line]]) -> Links:
    states, width = sum(map(size, pieces)), max(map(len, pieces))
    places, replaced = np.zeros((2, states, width), dtype=np.uint32)
    timeless = min(
        (part.renewal_cost for part in plant.parts if not part.has_state and _alone(plant, part)), default=math.inf
    )
    idle_costs, weights = np.full(states, timeless), np.ones(states)
    spans, nodes = np.zeros(len(pieces), _SPAN), [np.zeros(0, _NODE)]
    first = first_node = 0
    for number, piece in enumerate(pieces):
        here = slice(first, first + size(piece))
        spans[number] = (here.start, here.stop, len(piece))
        if not piece:
            idle_costs[here] = plant.cheapest_visit - plant.model.workshop.cost
        shape = [line.size for line in piece]
        digits = np.indices(shape, dtype=np.int32).reshape(len(piece), size(piece))
        strides = [math.prod(shape[axis + 1 :]) for axis in range(len(piece))]
        for axis, line in enumerate(piece):
            part = line.member.part
            back = sum(
                digits[other] * strides[other]
                for other in range(len(piece))
                if piece[other].member.part.block == part.block
            )
            places[here, axis] = first_node + digits[axis]
            replaced[here, axis] = np.arange(here.start, here.stop) - back
            idle = np.minimum(
                np.where(digits[axis], math.inf, part.repair_cost), np.where(back, math.inf, part.replace_cost)
            )
            idle_costs[here] = np.minimum(idle_costs[here], idle)
            shares = np.concatenate([mesh.weights * 0.2**mode for mode, mesh in enumerate(line.meshes)])
            weights[here] *= (shares / shares.sum())[digits[axis]]
            nodes.append(_nodes(line, strides[axis]))
            first_node += line.size
        first = here.stop
    return Links(spans, np.concatenate(nodes, dtype=_NODE), places, replaced, idle_costs, weights)


def _alone(plant: Plant, part: Part) -> bool:
    """Whether renewing it at its least cost touches no component that has a state."""
    return part.repair_cost <= part.replace_cost or not any(
        plant.parts[index].has_state for index in plant.blocks[part.block]
    )


def _nodes(line: Line, stride: int) -> Records:
    part, share = line.member.part, line.member.cost_share
    nodes = np.zeros(line.size, _NODE)
    nodes["repair_cost"], nodes["replace_cost"] = part.repair_cost, share * part.replace_cost
    # The rest of a block that is cut into pieces gains from being replaced too, but by less than it costs.
    nodes["failed_cost"] = (1 + share) / 2 * part.replace_cost
    nodes["fail_rate"], nodes["back"] = line.steady_rate, stride * np.arange(line.size)
    first = 0
    for mode, mesh in enumerate(line.meshes):
        count = len(mesh.ages)
        rows, steps = nodes[first : first + count], np.arange(count)
        rows["speed"], rows["degraded"] = mesh.speeds, mode == DEGRADED
        rows["before"], rows["here"], rows["after1"], rows["after2"] = mesh.corrections.T
        for name, step in (("behind", -1), ("ahead1", 1), ("ahead2", 2)):
            rows[name] = stride * (np.clip(steps + step, 0, count - 1) - steps)
        if mode == HEALTHY and part.warns:
            rows["degrade_rate"], rows["jump"] = mesh.rates, stride * (count - steps)
        else:
            rows["fail_rate"] += mesh.rates
        first += count
    return nodes
