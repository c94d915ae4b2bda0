"""Formulas at the nodes of a grid."""

import math
from functools import cached_property

import numpy as np

from wearwise.solver.arrays import Flags, Floats, Ints
from wearwise.solver.unit.codes import DUST
from wearwise.solver.unit.grid.axes import Grid
from wearwise.solver.unit.grid.hats import SAMPLES, bracket, hat_points
from wearwise.solver.unit.grid.tables import Landings, Table
from wearwise.solver.unit.leaves import Leaves
from wearwise.solver.unit.terms import State, Term
from wearwise.solver.unit.wear.process import weight_span


class Tabulator:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._rows: dict[tuple[int, ...], Ints] = {}

    def rows(self, shape: tuple[int, ...]) -> Ints:
        """For each context, its place in an array of this shape, which lacks some axes."""
        if shape not in self._rows:
            self._rows[shape] = np.empty(math.prod(self.grid.shape), dtype=np.int64)
            self._rows[shape].reshape(self.grid.shape)[...] = np.arange(math.prod(shape)).reshape(shape)
        return self._rows[shape]

    def table(self, term: Term) -> Table:
        values = self.values(term)
        return Table(self.rows(values.shape[:-1]), np.array(values.reshape(-1, values.shape[-1])))

    def values(self, term: Term, *, averaged: bool = True) -> Floats:
        """With six dimensions. Where the term may jump, a node gets the average over its hat."""
        values = self._at_nodes(term)
        if not averaged or not term.jumps & {"wear", "residual"}:
            return values
        samples = term.unchecked(self._hat_states(term.jumps))
        return np.asarray(np.where(term.wrong(samples), values[..., None], samples).mean(axis=-1))

    @cached_property
    def hats(self) -> State:
        return self._hat_states(frozenset({"wear", "residual"}))

    def _hat_states(self, along: frozenset[str]) -> State:
        """The nodes with a seventh dimension, over which wear and residual spread across their hats."""
        grid = self.grid
        state = {name: values[..., None] for name, values in grid.state.items()}
        if "wear" in along:
            wear = hat_points(grid.wear)
            if grid.unit.wear.rests:
                wear[0] = 0
            state["wear"] = wear.reshape(1, 1, 1, 1, 1, -1, SAMPLES)
        if "residual" in along:
            residual = hat_points(grid.nodes["residual"], across=True)
            residual[grid.residual_nodes == grid.new_node] = 0  # every new unit is exactly there
            state["residual"] = residual.reshape(1, 1, 1, 1, -1, 1, SAMPLES)
        return state

    def inside(self) -> State:
        """The nodes, moved off the edges at which no decision falls, where a formula may well be singular."""
        grid, state = self.grid, self.grid.state
        least, greatest = grid.residual_reach
        residual = np.clip(
            state["residual"], least, min(greatest[-1], grid.wear[-1] - (grid.wear[-1] - grid.wear[-2]) / 2)
        )
        floor = (residual if grid.unit.wear.monotone else 0) + (grid.wear[grid.new_node + 1]) / 4
        wear = np.minimum(np.maximum(state["wear"], floor), grid.wear[-1] - (grid.wear[-1] - grid.wear[-2]) / 4)
        clocks = {name: np.maximum(state[name], grid.scope.shortest) for name in ("time", "age", "since_repair")}
        return {**state, **clocks, "residual": residual, "wear": wear}

    def checked(self, term: Term, values: Floats, state: State) -> Floats:
        """Refuses values that are wrong at a state that can be reached, and makes the others harmless."""
        if not (wrong := term.wrong(values)).any():
            return values
        if (reached := wrong & self._reachable(term)).any():
            raise term.fault(values, reached, {name: state[name] for name in state if name in term.uses})
        return np.where(wrong, min(1.0, term.ceiling), values)

    def _at_nodes(self, term: Term) -> Floats:
        values = np.array(term.unchecked(self.grid.state), ndmin=6)
        if term.all_right(values):
            return values
        inside = self.inside()
        return self.checked(term, np.where(term.wrong(values), term.unchecked(inside), values), inside)

    def _reachable(self, term: Term) -> Flags:
        """Errs towards true."""
        grid, state = self.grid, self.grid.state
        axes, repairs, shortest = grid.scope.axes, state["repairs"], grid.scope.shortest * (1 - DUST)
        reachable = np.ones((1,) * 6, dtype=np.bool_)
        if "repairs" in axes:
            if any(term is other for other in grid.unit.repair_terms) or term.pointer.endswith("cost_if_failed"):
                reachable = reachable & (repairs < grid.unit.max_repairs)
            greatest = grid.residual_reach[1]
            reachable = reachable & (state["residual"] <= greatest[np.minimum(repairs, len(greatest) - 1).astype(int)])
            for clock in axes & term.uses & {"age", "time"}:
                reachable = reachable & (state[clock] >= repairs * shortest)
        if grid.unit.wear.monotone and "wear" in term.uses:
            reachable = reachable & (state["wear"] >= state["residual"])
        for part, whole in (("since_repair", "age"), ("age", "time"), ("since_repair", "time")):
            if {part, whole} <= term.uses:
                reachable = reachable & (state[part] <= state[whole] * (1 + DUST))
        for clock in term.uses & {"age", "since_repair"}:
            reachable = reachable & (state[clock] <= grid.unit.horizon)
        return reachable

    def landings(self, leaves: Leaves) -> Landings:
        grid = self.grid
        nodes = grid.wear[grid.landing_nodes]
        low, high, *parameters = (self.values(term, averaged=False) for term in leaves.terms)
        shape = np.broadcast_shapes(low.shape, high.shape, *(parameter.shape for parameter in parameters))
        if leaves.share is None:
            below, up = bracket(nodes, low.reshape(-1, shape[-1]))
            span = np.stack([below, np.zeros_like(below), np.full_like(below, 2)], axis=-1)
            return Landings(self.rows(shape[:-1]), span, np.stack([1 - up, up], axis=-1))

        # A hat's weight is the second difference of the shortfall E[max(node - left, 0)].
        width = (high - low)[..., None]
        width = np.where(np.abs(width) < 1e-9 * grid.unit.limit, 1e-9 * grid.unit.limit, width)
        share = (nodes - low[..., None]) / width
        within = _shortfall(leaves, np.clip(share, 0, 1), [parameter[..., None] for parameter in parameters])
        shortfall = width * (within + np.maximum(share - 1, 0))
        slope = np.diff(shortfall, axis=-1) / np.diff(nodes)
        slope = np.clip(np.where(width > 0, slope, 1 - slope), 0, 1)
        weights = np.diff(slope, axis=-1, prepend=0, append=1).reshape(-1, shape[-1], len(nodes))
        first, last = weight_span(weights - 1e-11)
        return Landings(self.rows(shape[:-1]), np.stack([first, first, last - first + 1], axis=-1), weights)


def _shortfall(leaves: Leaves, share: Floats, parameters: list[Floats]) -> Floats:
    """Special functions are slow, so they are interpolated where the wear does not change their parameters."""
    assert leaves.share is not None
    points = 4 * max(share.shape[-2:])
    if not parameters or any(parameter.shape[-2] > 1 for parameter in parameters) or share.size < 4 * points:
        return leaves.share.shortfall(share, *parameters)
    known = leaves.share.shortfall(np.linspace(0, 1, points + 1), *parameters)
    place = share * points
    below = np.minimum(place.astype(np.int64), points - 1)
    index = below + (points + 1) * np.arange(known.size // (points + 1)).reshape(*known.shape[:-1], 1)
    known = known.ravel()
    return np.asarray(known[index] + (place - below) * (known[index + 1] - known[index]))
