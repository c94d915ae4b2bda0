"""Wear with independent increments: what gamma, inverse Gaussian and Wiener wear share.

A stretch of length t that starts when the clock shows c counts as the exposure (c + t)**b - c**b. A lognormal factor
on the speed is integrated by the trapezoid rule in its logarithm. All three laws are exponential families in that
factor, so the wear gained and the exposure say all that can be known of it.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from scipy.special import softmax

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.unit import spec
from wearwise.solver.unit.terms import State, Vocabulary, new_units, picked
from wearwise.solver.unit.wear.moves import Beliefs, Moves
from wearwise.solver.unit.wear.process import Motion, Passage, Process, Tabulate, weight_span

Law = tuple[Floats, Floats]
"""The two parameters of a process, per unit of exposure."""

_SCORES = 4.75  # the factor's range, in standard deviations of its logarithm
_BRIDGE_HALVINGS = 12  # of a stretch that is about a life long


class Increments(Process):
    fields: ClassVar[tuple[str, str]]
    title: ClassVar[str]

    def __init__(self, given: spec.IncrementWear, names: Vocabulary, limit: float) -> None:
        super().__init__(given, names, limit)
        self.terms = tuple(
            names.term(f"/model/degradation/{field}", getattr(given, field), "positive")
            for field in (*self.fields, "time_exponent")
        )
        since_repair = str(names.meanings.get("since_repair", "since_repair"))
        self._clock = None if self.terms[2].constant == 1 else ("age" if given.clock == "age" else since_repair)
        self._spread = math.sqrt(math.log1p(given.variation.cv**2)) if given.variation else 0.0
        self.learns = self._spread > 0 and given.variation is not None and given.variation.per == "unit"
        self._since_repair = since_repair
        self._residual = "residual" not in names.meanings or names.meanings["residual"] != 0.0

        self.case_variables = frozenset([self._clock] if self._clock else []).union(*(t.uses for t in self.terms))
        evidence = {since_repair, *(["residual"] if self._residual else [])} if self.learns else set()
        self.uses = self.case_variables | evidence
        self.description = f"Wear follows {self.title}."
        if self._spread > 0:
            self.description += (
                " Units differ in how fast they wear, and the readings reveal it."
                if self.learns
                else " Its speed varies from one stretch of running to the next."
            )

    @staticmethod
    @abstractmethod
    def faster(law: Law, speed: Floats) -> Law:
        """The law with its mean multiplied by `speed`."""

    @staticmethod
    @abstractmethod
    def moments(law: Law) -> tuple[Floats, Floats]:
        """The mean and the variance of the gain, per unit of exposure."""

    @staticmethod
    @abstractmethod
    def tails(law: Law, exposure: Floats, gain: Floats) -> tuple[Floats, Floats]:
        """P(gained > gain) and E[max(gained - gain, 0)]."""

    @staticmethod
    @abstractmethod
    def evidence(law: Law) -> tuple[Floats, Floats]:
        """The coefficients of gain and exposure in the log-likelihood, but for terms free of the speed."""

    @staticmethod
    @abstractmethod
    def draw(law: Law, exposure: Floats, room: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """The gain, and the share of the exposure after which it first reaches `room`, or infinity."""

    def crossing(self, law: Law, exposure: Floats, room: Floats) -> Floats:
        """The chance that the gain has reached `room`."""
        return self.tails(law, exposure, room)[0]

    def passage(self, law: Law, exposure: Floats, nodes: Floats) -> Passage:
        """For laws [law, 1, 1] and exposures [law, duration, 1]."""
        count, step = len(nodes), float(nodes[-1] - nodes[-2])
        below = 0 if self.monotone else count - 1
        beyond, excess = self.tails(law, exposure, step * np.arange(-below, count + 1.0))
        # slope[k] is the chance of a gain beyond k - 1 - below steps, averaged over the next step.
        slope = np.empty_like(excess)
        slope[..., 1:] = np.clip((excess[..., :-1] - excess[..., 1:]) / step, 0, 1)
        slope[..., 0] = 1.0
        weights = slope[..., :-1] - slope[..., 1:]
        failed = beyond[..., below : below + count][..., ::-1]
        ends = np.zeros((*failed.shape, 2))
        ends[..., : below + 1, 0] = 1 - slope[..., 1 : below + 2][..., ::-1]
        ends[..., 1] = slope[..., below : below + count][..., ::-1] - failed
        first, last = weight_span(weights)
        reach = np.stack([first - below, last - below, np.full_like(first, 2 * count)], axis=-1)
        no_mirror = np.zeros((*weights.shape[:2], 0))
        return Passage(Moves(weights, below, -1, reach, ends, no_mirror, np.zeros((len(weights), 0))), failed)

    def motion(self, cases: State, tabulate: Tabulate, nodes: Floats, fineness: float) -> Motion:
        first, second, exponent = (tabulate(term) for term in self.terms)
        clock = cases[self._clock][:, None] if self._clock else np.zeros_like(first)
        return _IncrementMotion(self, (first, second), exponent, clock, nodes, fineness)

    def speeds(self, fineness: float) -> tuple[Floats, Floats]:
        """Nodes for the factor on the speed, and the logarithms of their weights."""
        if self._spread == 0:
            return np.ones(1), np.zeros(1)
        # Nodes must be about as close as a whole life's readings can tell speeds apart.
        width = 1 / math.hypot(1, self._spread / float(self.scatter(self._law(new_units(1))).min()))
        half = min(math.ceil(_SCORES / (width * max(1.9 / fineness**0.4, 0.8))), math.ceil(16 * fineness), 256)
        scores = np.linspace(-_SCORES, _SCORES, 2 * half + 1)
        return np.exp(self._spread * scores - self._spread**2 / 2), -(scores**2) / 2

    def scatter(self, law: Law) -> Floats:
        """The coefficient of variation of the wear gained over a life."""
        mean, variance = self.moments(law)
        return np.sqrt(variance / mean / self.limit)

    def speed_count(self, fineness: float) -> int:
        return len(self.speeds(fineness)[0])

    def exposure(self, state: State) -> Floats:
        if not self.learns:
            return np.zeros(())
        since = state[self._since_repair]
        if self._clock is None:
            return np.asarray(since)
        return exposure_of(np.maximum(state[self._clock] - since, 0), since, self.terms[2].unchecked(state))

    def failed_by(self, state: State, times: Floats) -> Floats:
        state = {name: values[:, None] for name, values in state.items()}
        law, exposure = self._law(state), self._exposure(state, times)
        room = np.maximum(self.limit - state["wear"], 0)
        speeds, odds = self._belief(state, 4.0)
        odds = np.broadcast_to(odds, (len(times), len(speeds)))
        failed = np.zeros(times.shape)
        for speed, chance in zip(speeds, odds.T, strict=True):
            some = np.flatnonzero(chance > 1e-9) if self.learns else slice(None)
            first, second = (np.broadcast_to(part, room.shape)[some] for part in self.faster(law, speed))
            failed[some] += chance[some, None] * self.crossing((first, second), exposure[some], room[some])
        return failed

    def rough_lifetime(self) -> float:
        new = new_units(1)
        exposure = self.limit / self.moments(self._law(new))[0]
        with np.errstate(over="ignore"):
            return float(np.clip(exposure ** (1 / self.terms[2](new)), 1e-200, 1e200).item())

    def own_speed(self, state: State, random: np.random.Generator) -> Floats:
        count = len(state["wear"])
        if not self.learns:
            return np.ones(count)
        speed = self._draw_speed(count, random)
        if len(seen := np.flatnonzero(state[self._since_repair] > 0)):
            speeds, odds = self._belief({name: values[seen, None] for name, values in state.items()}, 16.0)
            passed = (odds.cumsum(axis=1) < random.random((len(seen), 1))).sum(axis=1)
            speed[seen] = speeds[np.minimum(passed, len(speeds) - 1)]
        return speed

    def passing_speed(self, count: int, random: np.random.Generator) -> Floats | float:
        return self._draw_speed(count, random) if self._spread > 0 and not self.learns else 1.0

    def run(self, state: State, speed: Floats, length: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        first, second = np.broadcast_arrays(*self.faster(self._law(state), speed))
        exposure = self._exposure(state, length)
        gain, share = self.draw((first, second), exposure, self.limit - state["wear"], random)
        failure = share * np.maximum(length, 1e-300)
        if self._clock and len(failed := np.flatnonzero(share <= 1)):
            some = picked(state, failed)
            time = time_of(some[self._clock], share[failed] * exposure[failed], self.terms[2](some))
            failure[failed] = np.minimum(time, length[failed])
        return state["wear"] + gain, failure

    def _draw_speed(self, count: int, random: np.random.Generator) -> Floats:
        return random.lognormal(-(self._spread**2) / 2, self._spread, count)

    def _law(self, state: State) -> Law:
        return self.terms[0](state), self.terms[1](state)

    def _exposure(self, state: State, length: Floats) -> Floats:
        return exposure_of(state[self._clock], length, self.terms[2](state)) if self._clock else length

    def _belief(self, state: State, fineness: float) -> tuple[Floats, Floats]:
        """Speeds, and their chances at [state, speed] for states that are columns."""
        speeds, odds = self.speeds(fineness)
        if self.learns:
            by_gain, by_time = self.evidence(self.faster(self._law(state), speeds))
            gain = state["wear"] - (state["residual"] if self._residual else 0)
            odds = odds + by_gain * gain + by_time * self.exposure(state)
        return speeds, softmax(odds, axis=-1)


class _IncrementMotion(Motion):
    def __init__(
        self, process: Increments, law: Law, exponent: Floats, clock: Floats, nodes: Floats, fineness: float
    ) -> None:
        self._process, self._nodes, self._exponent, self._clock = process, nodes, exponent, clock
        speeds, prior = process.speeds(fineness)
        first, second = np.broadcast_arrays(*process.faster(law, speeds))
        self._law = first, second
        by_gain, by_time = process.evidence(self._law)
        self.beliefs = Beliefs(prior, by_gain * process.learns, by_time * process.learns)
        scatter = process.scatter(law)
        exposure = process.limit / process.moments(law)[0]
        self.pace = float(time_of(clock, exposure, exponent).min())
        self.panels = min(fineness, 64) * float(np.clip(0.25 / scatter.min(), 1, 16))

    def passage(self, cases: slice, durations: Floats) -> Passage:
        return self._process.passage(*self._laws(cases, durations), self._nodes)

    def failed_by(self, cases: slice, times: Floats) -> Floats:
        return self._process.crossing(*self._laws(cases, times), self._nodes[-1] - self._nodes)

    def expected(self, cases: slice, values: Floats, times: Floats) -> Floats:
        from wearwise.solver.unit.grid.expectation import expect_everywhere

        values = np.repeat(values, len(self.beliefs.prior), axis=0)
        expected = np.empty((len(values), len(times), len(self._nodes)))
        expect_everywhere(self.passage(cases, times).moves, values, expected)
        return expected

    def _laws(self, cases: slice, times: Floats) -> tuple[Law, Floats]:
        exposure = exposure_of(self._clock[cases], times, self._exponent[cases])
        first, second = (part[cases].reshape(-1, 1, 1) for part in self._law)
        return (first, second), np.repeat(exposure, len(self.beliefs.prior), axis=0)[:, :, None]


def exposure_of(clock: Floats, length: Floats, exponent: Floats) -> Floats:
    """(clock + length)**exponent - clock**exponent, without the cancellation."""
    with np.errstate(all="ignore"):
        later = clock**exponent * np.expm1(exponent * np.log1p(length / clock))
        return np.minimum(np.where(clock > length, later, (clock + length) ** exponent - clock**exponent), 1e200)


def time_of(clock: Floats, exposure: Floats, exponent: Floats) -> Floats:
    """The inverse of `exposure_of`."""
    return exposure_of(clock**exponent, exposure, 1 / exponent)


def first_reach(total: Floats, room: Floats, split: Callable[[Ints, float, Floats], Floats]) -> Floats:
    """The share of a stretch after which rising wear reaches `room`, or infinity, found by halving the stretch.

    `split(paths, half, gain)` draws the share of a piece's gain that falls in its first half, which is `half` of the
    whole stretch.
    """
    share = np.full(len(total), np.inf)
    if len(failed := np.flatnonzero(total >= room)):
        gain, left, start = total[failed], room[failed], np.zeros(len(failed))
        halvings = _BRIDGE_HALVINGS + int(np.clip(np.log2(gain.max() / max(left.max(), 1e-300)), 0, 200))
        for halving in range(1, halvings + 1):
            early = gain * split(failed, 0.5**halving, gain)
            late = early < left
            start += late * 0.5**halving
            left = left - late * early
            gain = np.where(late, gain - early, early)
        share[failed] = start + 0.5**halvings * np.clip(left / np.maximum(gain, 1e-300), 0, 1)
    return share
