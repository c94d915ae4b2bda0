"""What a wear process provides: a law for the solver, and, sharing nothing with that, draws for the simulator."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.unit.terms import State, Term, Vocabulary, new_units
from wearwise.solver.unit.wear.moves import Beliefs, Moves

NEGLIGIBLE = 1e-18
"""A weight below this is left out of a sum."""

Tabulate = Callable[[Term], Floats]
"""Gives a term's values at [case, node], or at [case, 1] if it does not use the wear."""


@dataclass(frozen=True)
class Passage:
    """What happens over some durations, from every node, under each law of some cases."""

    moves: Moves
    failed: Floats
    """[law, duration, node]"""


class Motion(ABC):
    """A process on the nodes of a grid, for some cases: settings of the variables that its parameters use."""

    beliefs: Beliefs
    pace: float
    """The shortest time in which a unit is likely to wear out."""
    panels: float
    """How many panels of quadrature such a time needs."""

    @abstractmethod
    def passage(self, cases: slice, durations: Floats) -> Passage: ...

    @abstractmethod
    def failed_by(self, cases: slice, times: Floats) -> Floats:
        """[law, time, node]"""

    @abstractmethod
    def expected(self, cases: slice, values: Floats, times: Floats) -> Floats:
        """[law, time, node]: the expectation of `values[case, node]`, counting a failed unit as 0."""


class Process(ABC):
    monotone: ClassVar[bool] = True
    """False if wear can fall."""
    rests: ClassVar[bool] = False
    """True if a unit can run and stay exactly as it was."""
    dense: ClassVar[bool] = False
    """True if its weights take a matrix, not a row."""

    terms: tuple[Term, ...]
    case_variables: frozenset[str]
    """The variables, other than wear, on which the law of a stretch depends."""
    uses: frozenset[str]
    """Those, and the variables from which a unit's own speed is inferred."""
    description: str

    @abstractmethod
    def __init__(self, given: Any, names: Vocabulary, limit: float) -> None:
        self.limit = limit

    @abstractmethod
    def motion(self, cases: State, tabulate: Tabulate, nodes: Floats, fineness: float) -> Motion: ...

    @abstractmethod
    def failed_by(self, state: State, times: Floats) -> Floats:
        """The chance of failing within `times[state, :]` if left alone."""

    @abstractmethod
    def rough_lifetime(self) -> float:
        """Within a few orders of magnitude."""

    @abstractmethod
    def run(self, state: State, speed: Floats, length: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws the wear after each length of time, and the time to failure, which is infinite if there is none."""

    def own_speed(self, state: State, random: np.random.Generator) -> Floats:
        """Draws the factor on the speed of wear that lasts until the next maintenance, given what has been seen."""
        return np.ones(len(state["wear"]))

    def passing_speed(self, count: int, random: np.random.Generator) -> Floats | float:
        """Draws the factor on the speed of wear that lasts for one stretch."""
        return 1.0

    def exposure(self, state: State) -> Floats:
        """The time since the last maintenance, as `Beliefs.by_time` counts it."""
        return np.zeros(())

    def speed_count(self, fineness: float) -> int:
        """The number of laws per case."""
        return 1

    def depth(self) -> float:
        """A first guess at how far wear can fall below 0."""
        return 0.0

    def nodes(self, count: int, depth: float) -> Floats:
        """Nodes of wear up to the limit, with one at 0."""
        below = min(math.ceil((count - 1) * depth / (depth + self.limit)), count - 2)
        return self.limit * (np.arange(-below, count - below) / (count - 1 - below))

    def lifetime(self) -> float:
        """About the median life of a new unit."""
        times = self.rough_lifetime() * 2.0 ** np.arange(-24, 12.1, 0.5)
        failed = self.failed_by(new_units(1), times[None, :])[0]
        if failed[-1] < 0.5:
            return math.inf
        after = max(int(np.argmax(failed >= 0.5)), 1)
        # Two figures, so that dust from a change of units cannot move a grid.
        share = round(float(np.interp(0.5, failed[after - 1 : after + 1], [0, 1])), 2)
        return float(times[after - 1] + share * (times[after] - times[after - 1]))


def weight_span(weights: Floats) -> tuple[Ints, Ints]:
    """The first and the last index with any weight, along the last axis."""
    some = weights > NEGLIGIBLE
    first, last = some.argmax(axis=-1), weights.shape[-1] - 1 - some[..., ::-1].argmax(axis=-1)
    return np.where(some.any(axis=-1), first, weights.shape[-1]), last
