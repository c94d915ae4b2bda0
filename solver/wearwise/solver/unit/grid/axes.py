"""The grid of a unit: only the axes that matter, each as fine as asked and as long as its cap.

A context is a node of every axis but wear. The axes are in the order of `VARIABLES`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.unit.codes import DUST
from wearwise.solver.unit.grid import lattice
from wearwise.solver.unit.grid.lattice import Calendar
from wearwise.solver.unit.terms import VARIABLES, State, Term, new_units
from wearwise.solver.unit.unit import Unit

CELLS = 32
"""Cells of wear at a fineness of 1."""

_PROBED_REPAIRS = 64
_EXACT_NODES = 128  # of a clock, worth having at once to be rid of its error


@dataclass(frozen=True)
class Resolution:
    """How fine each axis is. Doubling a number halves that axis's steps."""

    wear: float
    """Also of the quadratures over time and over speeds."""
    residual: float
    age: float
    since_repair: float
    calendar: float
    menus: float
    """Long menus are thinned, and a rule's smooth times are put on rungs."""
    wear_nodes: int | None = None

    @classmethod
    def even(cls, fineness: float, wear_nodes: int | None = None) -> "Resolution":
        return cls(fineness, fineness, fineness, fineness, fineness, fineness, wear_nodes)


@dataclass(frozen=True)
class Caps:
    """Where the unbounded axes end. A state past an end is treated as if it were on it."""

    repairs: float
    age: float
    since_repair: float
    wear: float
    """How far below 0."""


@dataclass(frozen=True, eq=False)
class Scope:
    """What a grid must cover: a unit, and the variables and durations that a policy may use."""

    unit: Unit
    variables: frozenset[str]
    repairable: bool
    intervals: Floats
    waits: Floats
    all_policies: bool
    """The optimum must decide in every state. A rule is only costed, from a new unit and on its own durations."""

    @classmethod
    def of_all_policies(cls, unit: Unit) -> "Scope":
        return cls(unit, unit.uses(), unit.repair is not None, unit.intervals, unit.waits, all_policies=True)

    def axes_for(self, variables: frozenset[str]) -> frozenset[str]:
        if self.repairable:
            return variables | {"since_repair"} if self.splits_age and "age" in variables else variables
        clocks = {"age"} if "since_repair" in variables else set()
        return (variables - {"repairs", "residual", "since_repair"}) | clocks

    @cached_property
    def splits_age(self) -> bool:
        """Whether the axis of age holds the age at the last repair, to which since_repair adds the rest.

        That axis stands still while the unit runs, so a few nodes do. But `max_age` needs the whole age on a node.
        """
        return self.repairable and {"age", "since_repair"} <= self.variables and self.unit.max_age == math.inf

    @cached_property
    def axes(self) -> frozenset[str]:
        return self.axes_for(self.variables)

    @cached_property
    def shortest(self) -> float:
        """The least running time between two maintenances."""
        waits = self.waits[self.waits > 0] if not self.unit.model.visit.needs_inspection else self.waits[:0]
        return float(min(self.intervals[0], *waits[:1], self.unit.max_age))

    @cached_property
    def bounds(self) -> Caps:
        """The caps that leave out nothing."""
        unit = self.unit
        age = min(unit.max_age, unit.horizon)
        repairs = min(unit.max_repairs, math.floor(age / self.shortest + 1) if age < math.inf else math.inf)
        return Caps(repairs, age, age, 0.0 if unit.wear.monotone else math.inf)

    def first_caps(self) -> Caps:
        def capped(guess: float, bound: float) -> float:
            return bound if bound <= 1.5 * guess else guess

        lifetime = self.unit.lifetime
        return Caps(
            capped(8, self.bounds.repairs),
            capped((4 if self.repairable else 2.5) * lifetime, self.bounds.age),
            capped(2.5 * lifetime, self.bounds.since_repair),
            self.unit.wear.depth(),
        )

    def residual_reach(self, depth: float) -> tuple[float, Floats]:
        """The least residual, and the greatest after 0, 1, ... repairs; the last holds for all more."""
        unit = self.unit
        assert unit.repair is not None
        ends = unit.repair.leaves.low, unit.repair.leaves.high
        uses = ends[0].uses | ends[1].uses
        if uses - {"wear", "residual", "repairs"}:
            return -depth, np.array([0, unit.limit])
        least, greatest = 0.0, [0.0]
        for repairs in range(int(min(self.bounds.repairs, _PROBED_REPAIRS if uses - {"wear"} else 1))):
            residual = np.linspace(least, greatest[-1], 9)[:, None]
            wear = np.maximum(np.linspace(-depth, unit.limit, 129), residual if unit.wear.monotone else -depth)
            state = {**new_units(1), "repairs": repairs, "residual": residual, "wear": wear}
            left = np.concatenate([np.nan_to_num(end.unchecked(state)).ravel() for end in ends])
            least, most = max(min(least, left.min()), -depth), min(max(greatest[-1], left.max()), unit.limit)
            greatest.append(most)
            if most == unit.limit and least == -depth:
                break
        if len(greatest) > _PROBED_REPAIRS and greatest[-1] > greatest[-2] * (1 + DUST):
            return -depth, np.append(greatest, unit.limit)
        return least, np.array(greatest)


class Grid:
    def __init__(self, scope: Scope, caps: Caps, resolution: Resolution) -> None:
        self.scope, self.unit, self.caps, self.resolution = scope, scope.unit, caps, resolution
        self.fineness = resolution.wear
        self.intervals, self.waits = self._menus(resolution.menus)
        self.repair_count = int(caps.repairs) + 1 if "repairs" in scope.axes else 1
        self.ages = self._running_clock("age", caps.age)
        self.since_repair = self._running_clock("since_repair", caps.since_repair)
        self.calendar = self._calendar()
        # Wear below 0 gets its own share of nodes, unless their number is pinned.
        cells = round(CELLS * self.fineness)
        self.wear_count = resolution.wear_nodes or 1 + cells + math.ceil(cells * caps.wear / self.unit.limit - DUST)

    @cached_property
    def wear(self) -> Floats:
        return self.unit.wear.nodes(self.wear_count, self.caps.wear)

    @cached_property
    def new_node(self) -> int:
        return int(np.abs(self.wear).argmin())

    @cached_property
    def residual_reach(self) -> tuple[float, Floats]:
        return self.scope.residual_reach(-float(self.wear[0])) if "residual" in self.scope.axes else (0.0, np.zeros(1))

    @cached_property
    def residual_nodes(self) -> Ints:
        """Some of the nodes of wear, so that the state just after a repair is on the grid."""
        least, greatest = self.residual_reach
        dust = DUST * self.unit.limit
        low = max(int(np.searchsorted(self.wear, least + dust)) - 1, 0) - self.new_node
        high = int(np.searchsorted(self.wear, greatest[-1] - dust)) - self.new_node
        stride = max(round((high - low) / (CELLS * self.resolution.residual / 4)), 1)
        offsets = np.clip(stride * np.arange(low // stride, -(-high // stride) + 1), low, high)
        return np.unique(self.new_node + offsets)

    @property
    def has_residual(self) -> bool:
        return len(self.residual_nodes) > 1

    @property
    def landing_nodes(self) -> Ints:
        """The nodes of wear at which the value just after maintenance is kept."""
        return self.residual_nodes if self.has_residual else np.arange(self.wear_count)

    @property
    def first_nodes(self) -> Ints:
        """The least node of wear that each residual allows."""
        return self.residual_nodes if self.unit.wear.monotone else np.zeros_like(self.residual_nodes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Of the contexts."""
        return self.calendar.count, self.repair_count, len(self.ages), len(self.since_repair), len(self.residual_nodes)

    @cached_property
    def nodes(self) -> dict[str, Floats]:
        times, repairs = np.maximum(self.calendar.times, 0), np.arange(float(self.repair_count))
        axes = times, repairs, self.ages, self.since_repair, self.wear[self.residual_nodes], self.wear
        return dict(zip(VARIABLES, axes, strict=True))

    @cached_property
    def state(self) -> State:
        """Every node, as arrays with six dimensions."""
        state = dict(zip(VARIABLES, np.ix_(*self.nodes.values()), strict=True))
        if self.scope.splits_age:
            return {**state, "age": state["age"] + state["since_repair"]}
        return state if self.scope.repairable else {**state, "since_repair": state["age"]}

    @cached_property
    def stand_ins(self) -> Ints:
        """For each context, itself, or the one that takes its place if no unit can be in it."""
        contexts = np.arange(math.prod(self.shape)).reshape(self.shape)
        if self.repair_count > 1 and self.has_residual:
            contexts[:, 0] = contexts[:, 0][..., self.residual_nodes == self.new_node]
        if self.repair_count > 1 and self.scope.splits_age:
            contexts[:, 0] = contexts[:, 0, :1]
        if self.clocks_are_tied:
            age, since = np.ix_(np.arange(len(self.ages)), np.arange(len(self.since_repair)))
            if self.repair_count > 1:
                contexts[:, 0] = contexts[:, 0][:, age, np.minimum(age, since.max())]
            contexts = contexts[:, :, age, np.minimum(age, since)]
        if not self.scope.all_policies and self.calendar.count > 1 and self.calendar.nodes_per_cell == 1:
            time, repairs = np.ix_(np.arange(self.calendar.count), np.arange(self.repair_count))
            most = np.floor(self.calendar.times[time] / self.scope.shortest * (1 + DUST)).astype(np.int64)
            contexts = contexts[time, np.minimum(repairs, most)]
        return contexts.ravel()

    @property
    def clocks_are_tied(self) -> bool:
        """Whether since_repair has the nodes of age, which it cannot exceed, and equals until the first repair."""
        count = len(self.since_repair)
        return count > 1 and not self.scope.splits_age and np.array_equal(self.since_repair, self.ages[:count])

    @property
    def detail(self) -> dict[str, int]:
        """A count of nodes for each field of `Resolution` but wear."""
        return {
            "residual": len(self.residual_nodes),
            "age": len(self.ages) + (0 if self.scope.splits_age else len(self.since_repair)),
            "since_repair": len(self.since_repair),
            "calendar": self.calendar.count,
            "menus": len(self.intervals) + len(self.waits),
        }

    @property
    def roughly_gridded(self) -> list[str]:
        """Which fields of `Resolution`, but for wear and residual, may not be exact."""
        rough = {
            "age": len(self.ages) > 1,
            "since_repair": len(self.since_repair) > 1 and (len(self.ages) == 1 or self.scope.splits_age),
            "calendar": self.calendar.nodes_per_cell > 1,
            "menus": self.detail["menus"] > 2,
        }
        return [axis for axis in rough if rough[axis]]

    def shape_for(self, variables: frozenset[str]) -> tuple[int, ...]:
        """The shape of the contexts with only the axes that these variables need."""
        axes = self.scope.axes_for(variables)
        return tuple(count if name in axes else 1 for name, count in zip(VARIABLES, self.shape, strict=False))

    @cached_property
    def cut_lengths(self) -> Floats:
        """For each age, how long a stretch lasts that `max_age` cuts short; 0 where none is."""
        left = self.unit.max_age - self.ages
        return np.where(left < max(self.intervals[-1], self.waits[-1]) * (1 - DUST), left, 0)

    @cached_property
    def durations(self) -> Floats:
        """Of all the stretches that can run their course."""
        durations = np.concatenate([self.intervals, self.waits, self.cut_lengths])
        longest = min(self.unit.max_age, self.unit.horizon - self.calendar.start)
        return distinct(np.minimum(durations[durations > 0], longest))

    def _menus(self, fineness: float) -> tuple[Floats, Floats]:
        scope = self.scope
        if not scope.all_policies or self.resolution.wear_nodes:
            return scope.intervals, scope.waits
        clocked = bool(scope.axes & {"time", "age", "since_repair"})
        most = max(24 * fineness if clocked else 72 * fineness, 16)
        return lattice.thinned(scope.intervals, most, aligned=clocked), lattice.thinned(
            scope.waits, most, aligned=clocked
        )

    def _running_clock(self, name: str, end: float) -> Floats:
        if name not in self.scope.axes:
            return np.zeros(1)
        unit = self.unit
        # An announced failure falls between any nodes, so its cost must be known there too.
        priced = [term for term in unit.failure_terms if name in self.scope.axes_for(term.uses)]
        straight = all(term is not unit.failure.duration and _is_straight(term, end) for term in priced)
        durations = np.concatenate([self.intervals, self.waits])
        exact = _EXACT_NODES if unit.model.failure.hidden or straight else 0
        fineness = getattr(self.resolution, name if self.scope.splits_age or "age" not in self.scope.axes else "age")
        if name == "age" and self.scope.splits_age:
            end, fineness, exact = min(end, unit.max_repairs * self.caps.since_repair), fineness / 2, exact // 8
        one_life = name == "since_repair" or not self.scope.repairable
        return lattice.running_clock(durations, end, unit.max_age, unit.lifetime, fineness, exact, one_life)

    def _calendar(self) -> Calendar:
        unit = self.unit
        if "time" not in self.scope.axes:
            return Calendar()
        works = [unit.failure, unit.replacement, *([unit.repair] if unit.repair and self.scope.repairable else [])]
        lengths = [work.duration.constant for work in works]
        ends = [unit.max_age] if unit.max_age < unit.horizon else []
        others = np.array([length for length in [*lengths, unit.model.failure.lead_time, *ends] if length])

        stretches = np.minimum(np.concatenate([self.intervals, self.waits]), unit.max_age)
        step = lattice.aligned_step(stretches, others, unit.horizon, float(stretches[0]))
        # Values are nearly straight in time but near the horizon, which matters the less the further off it is.
        enough = min(step, math.sqrt(min(unit.lifetime, unit.horizon) * unit.horizon) / 4)
        paired = lattice.paired_calendar(step, enough / max(2 * self.resolution.calendar, 1), unit.horizon)
        if unit.model.failure.hidden and None not in lengths:
            events = np.concatenate([stretches, others])
            return lattice.exact_calendar(events, unit.horizon, max(500, 2 * paired.count)) or paired
        return paired


def _is_straight(term: Term, end: float) -> bool:
    """Whether interpolating it between any two ages is exact."""
    ages = np.linspace(0, end, 41)
    state = {name: np.arange(3.0)[:, None] for name in VARIABLES} | {"age": ages, "since_repair": ages}
    values = term.unchecked(state)
    return not term.jumps and bool((np.abs(np.diff(values, 2)) <= DUST * np.abs(values).max()).all())


def distinct(values: Floats) -> Floats:
    """Sorted, without those that differ from the one before only by dust."""
    values = np.sort(values)
    return np.compress(np.concatenate([[True], np.diff(values) > DUST * values[1:]]), values)


def index_of(known: Floats, values: Floats) -> Ints:
    """Where values are in what `distinct` made of them."""
    return np.minimum(np.searchsorted(known, values * (1 - 2 * DUST)), len(known) - 1)
