"""Solves for the values of pieces of equipment, and tabulates the policy that they give.

Without a horizon the value is rate / discount + a part that is 0 when new, so one equation serves the long run and
every discount, however small. With one, time is stepped back from the horizon by second-order backward differences.
These are implicit, so a step may be longer than the shortest life.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.control import Control
from wearwise.solver.equipment import lattice, sweeps
from wearwise.solver.equipment.lattice import Line
from wearwise.solver.equipment.plans import GAIN, URGE, VALUE, Axis, TablePlan
from wearwise.solver.equipment.plant import HEALTHY, Plant, worth
from wearwise.solver.equipment.records import Records

_KEPT_ENTRIES = 400_000
_KEPT_TIMES = 100
_DEPTH = 10
BYTES_PER_STATE = 8 * (24 + 2 * _DEPTH)


@dataclass(frozen=True)
class Solved:
    plan: TablePlan
    costs: Floats
    """Of each piece, from new."""
    levels: Floats
    """[time, piece]: the cost to come on entering the workshop to leave it new."""
    values: Floats
    """At the start, and then the cost rates."""
    unsettled: float
    """Where the iteration was given up, how far it may have left the cost from that of the grid."""


class _Mixer:
    """Anderson acceleration: the next guess is the mix of the last few that has the least residual."""

    def __init__(self, scales: Floats) -> None:
        self._scales = scales
        self._residuals, self._results = np.empty((2, _DEPTH, len(scales)))
        self._products = np.empty((_DEPTH, _DEPTH))
        self._count = 0

    def forget(self) -> None:
        self._count = 0

    def mix(self, guess: Floats, result: Floats) -> Floats:
        slot, count = self._count % _DEPTH, min(self._count + 1, _DEPTH)
        self._count += 1
        self._residuals[slot], self._results[slot] = (result - guess) * self._scales, result
        # einsum, since BLAS would sum differently on more threads.
        row = np.einsum("ij,j->i", self._residuals[:count], self._residuals[slot])
        self._products[slot, :count] = self._products[:count, slot] = row
        products = self._products[:count, :count]
        shares = np.linalg.solve(products + np.diag(1e-8 * products.diagonal() + 1e-300), np.ones(count) * row[slot])
        if not 0 < shares.sum() < math.inf:
            return result.copy()
        return np.asarray(np.einsum("i,ij->j", shares / shares.sum(), self._results[:count]))


class Grid:
    """What does not depend on prices, so that it is built once for many solves."""

    def __init__(self, plant: Plant, pieces: list[list[Line]], times: Floats | None, timescale: float) -> None:
        self.plant, self.pieces, self.times, self.timescale = plant, pieces, times, timescale
        self.links = lattice.links(plant, pieces)
        self.states = len(self.links.weights)
        self.news: Ints = self.links.spans["first"].copy()
        self._choose_what_to_keep()

    def _choose_what_to_keep(self) -> None:
        """A policy needs fewer nodes than a cost does: near the best choice, a slightly wrong one costs little."""
        slices = 1 if self.times is None else len(self.times)
        for stride in range(1, 1000):
            kept = [[line.kept(stride) for line in piece] for piece in self.pieces]
            states = sum(math.prod(axis.size for axis, _ in piece) for piece in kept)
            coarse = all(len(axis.healthy) <= 20 and len(axis.degraded) <= 20 for piece in kept for axis, _ in piece)
            if coarse or states * slices <= _KEPT_ENTRIES:
                break
        self.axes: list[list[Axis]] = [[axis for axis, _ in piece] for piece in kept]
        picks = [
            first
            + np.arange(lattice.size(piece))
            .reshape([line.size for line in piece])[np.ix_(*(n for _, n in axes))]
            .ravel()
            for first, piece, axes in zip(self.news, self.pieces, kept, strict=True)
        ]
        self.kept = np.concatenate(picks)
        self.kept_pieces = np.repeat(np.arange(len(picks)), [len(pick) for pick in picks])
        every = max(slices // max(_KEPT_ENTRIES // states, _KEPT_TIMES), 1)
        self.kept_slices = sorted({*range(min(1, slices - 1), slices, every), slices - 1})


class _Equation:
    def __init__(self, grid: Grid, prices: Records, outside: Records, control: Control) -> None:
        self.grid, self._prices, self._outside, self._control = grid, prices, outside, control
        model = grid.plant.model
        self.terms = np.zeros(1, sweeps.TERMS)
        self.set(visit_cost=model.workshop.cost, penalty=model.failure.penalty, any_time=grid.plant.any_time)
        self.scratch = sweeps.Scratch(*np.zeros((5, grid.states)))
        self.source, self.later = np.zeros((2, grid.states))
        self.table = np.zeros((len(grid.kept_slices), len(grid.kept), 3), dtype=np.float32)
        self.levels = np.zeros((len(grid.kept_slices), len(grid.pieces)))
        self.idles = False
        self._mixer = _Mixer(np.append(np.sqrt(grid.links.weights), np.full(len(grid.pieces), grid.timescale)))

    def set(self, **terms: float) -> None:
        for name, value in terms.items():
            self.terms[name] = value

    def settle(self, guess: Floats, enough: float | None, most: int, share: float = 0.0) -> tuple[Floats, float]:
        """Sweeps until the mean change is `enough`, or a `share` of a sweep's cost. Returns values and change."""
        links, scratch = self.grid.links, self.scratch
        self._mixer.forget()
        least, stalled = math.inf, 0
        for done in range(most):
            self._control.tick()
            new = np.zeros_like(guess)
            sweeps.price_visits(links, self.terms, self._prices, guess, self.later, scratch)
            sweeps.sweep(
                links, self.terms, self._prices, self._outside, self.source, self.later, guess, new, new, new, scratch
            )
            change = sweeps.level(links, self.terms, guess, new, scratch.response)
            if change <= (enough if enough is not None else share * self.sweep_cost(new)):
                break
            if done > 20 and self._control.out_of_time():
                break
            least, stalled = min(least, change), 0 if change < least else stalled + 1
            if stalled > _DEPTH:  # the policy has changed, and what was learnt under the last misleads
                self._mixer.forget()
                least, stalled, guess = math.inf, 0, (guess + new) / 2
            else:
                guess = self._mixer.mix(guess, new) if done or enough is None else new
        self.idles |= bool(self.terms["idled"][0])
        return new, change

    def sweep_cost(self, values: Floats) -> float:
        """What accrues in the time that one sweep looks ahead."""
        return float((np.abs(values[self.grid.states :]) * self.scratch.response[self.grid.news]).sum())

    def tabulate(self, row: int, values: Floats, stopping_source: Floats) -> None:
        """The urge is what it would cost to put a visit off a little. That is linear where the policy changes, so
        it interpolates well. Its sign is turned where a short wait is a loss but a long one pays."""
        grid, scratch, kept = self.grid, self.scratch, self.grid.kept
        stopping, waiting = scratch.stopping[kept], scratch.waiting[kept]
        trial = np.append(scratch.stopping, values[grid.states :])
        sweeps.sweep(
            grid.links, self.terms, self._prices, self._outside, stopping_source, self.later, trial, trial, values,
            np.empty_like(values), scratch,
        )  # fmt: skip
        briefly = scratch.waiting[kept] - stopping
        urge = np.where(briefly < 0, briefly, np.clip(waiting - stopping, -briefly, briefly))
        self.table[row, :, URGE] = urge - 1e-13 * np.abs(stopping) - 1e-35  # a tie is no reason to visit
        after = self.terms["carried"] * values[: grid.states] + self.later
        if len(grid.pieces) > 1:  # the time that a visit takes saves the same for all pieces, so it is left out
            pause = values[kept] - after[kept] + (values[grid.states :] * self.terms["pause"])[grid.kept_pieces]
            self.table[row, :, GAIN] = waiting - stopping + self._prices["calling"][grid.kept_pieces] - pause
        self.table[row, :, VALUE] = after[kept] - after[grid.news][grid.kept_pieces]
        self.levels[row] = after[grid.news]

    def solved(self, costs: Floats, values: Floats, unsettled: float) -> Solved:
        grid = self.grid
        times = np.zeros(1) if grid.times is None else grid.times[grid.kept_slices]
        lines = [line for piece in grid.pieces for line in piece]
        firsts = [line.meshes[HEALTHY].ages[1] for line in lines if line.member.part.stages[HEALTHY].wears]
        youngest = float(min(firsts, default=0.0))
        plan = TablePlan(grid.axes, times, _rounded(self.table), self.levels[:, 0].copy(), youngest, self.idles)
        return Solved(plan, costs, self.levels, values, unsettled)


def _rounded(table: NDArray[np.float32]) -> NDArray[np.float32]:
    """To five digits, which halves the stored size."""
    bits = table.view(np.uint32)
    bits += 0x80
    bits &= 0xFFFFFF00
    return table


def long_run(
    grid: Grid, prices: Records, outside: Records, guess: Floats | None, accuracy: float, most: int, control: Control
) -> Solved:
    plant, equation = grid.plant, _Equation(grid, prices, outside, control)
    duration = plant.model.workshop.duration
    # With no discount at all, staying in the workshop for ever would have no value to compare.
    discount = max(plant.discount, 1e-9 / max(grid.timescale, duration))
    carried = min(math.exp(-discount * duration), 1 - 1e-15) if duration else 1.0
    equation.set(decay=discount, carried=carried, pause=worth(duration, discount), retired=math.inf, steady=1)
    start = np.zeros(grid.states + len(grid.pieces)) if guess is None else guess
    values, change = equation.settle(start, None, most, accuracy)
    share = change / (equation.sweep_cost(values) or 1)
    equation.tabulate(0, values, equation.source)
    costs = np.maximum(values[grid.states :], 0) / (plant.discount or 1)
    return equation.solved(costs, values, float(costs.sum() * share) if share > accuracy else 0.0)


def to_horizon(grid: Grid, prices: Records, outside: Records, accuracy: float, control: Control) -> Solved:
    plant, times, equation = grid.plant, grid.times, _Equation(grid, prices, outside, control)
    assert times is not None
    duration, states = plant.model.workshop.duration, grid.states
    rows = {step: row for row, step in enumerate(grid.kept_slices)}
    history = {-1: np.zeros(states + len(grid.pieces)), 0: np.zeros(states + len(grid.pieces))}
    equation.set(pause=worth(duration, plant.discount))
    sweeps.price_visits(grid.links, equation.terms, prices, history[0], equation.later, equation.scratch)
    stopping = [equation.scratch.stopping.copy()] * 2
    unsettled = 0.0
    for step in range(1, len(times)):
        length = times[step] - times[step - 1]
        ratio = length / (times[step - 1] - times[step - 2]) if step > 1 else 0.0
        near, far = (1 + ratio) / length, ratio**2 / (1 + ratio) / length
        last, before = history[step - 1], history[step - 2]
        equation.source = near * last[:states] - far * before[:states]

        back = max(times[step] - duration, 0.0)
        cell = min(int(times.searchsorted(back, side="right")) - 1, step - 1)
        share, factor = (back - times[cell]) / (times[cell + 1] - times[cell]), math.exp(-plant.discount * duration)
        equation.later = factor * (1 - share) * history[cell][:states]
        if cell + 1 < step:
            equation.later += factor * share * history[cell + 1][:states]
        equation.set(
            decay=plant.discount + near - far,
            carried=min(factor * share, 1 - 1e-15) if cell + 1 == step else 0.0,
            retired=plant.model.failure.cost_rate * worth(times[step], plant.discount),
        )

        # Each step may be off by its share of the cost to come. The first ones know none, and go by the typical value.
        typical = float(np.abs(last[grid.news]).sum()) * min(
            length * (1 / max(times[step - 1], length) + plant.discount), 1
        )
        # Where steps have grown past the cells of age, what one leaves unsettled no longer dies out in the next.
        enough = accuracy * typical * max(1 / (1 + times[step] / (8 * grid.timescale)) ** 2, 0.01)
        history[step], change = equation.settle(last + ratio * (last - before), enough, 200 if enough else 4)
        unsettled += change * math.exp(-plant.discount * (times[-1] - times[step])) if change > enough > 0 else 0.0
        stopping.append(equation.scratch.stopping.copy())
        if step in rows:
            equation.tabulate(rows[step], history[step], near * stopping[1] - far * stopping[0])
        del stopping[0]
        for old in [old for old in history if old < min(cell, step - 1)]:
            del history[old]
    values = history[len(times) - 1]
    return equation.solved(np.maximum(values[grid.news], 0), values, float(unsettled))
