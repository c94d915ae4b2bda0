"""Costs a policy by simulation."""

import math
from dataclasses import dataclass

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.contract import EVENTS, Policy, Sample
from wearwise.solver.control import Control
from wearwise.solver.result import Events

STRONG_AUDIT = 0.0025
"""The relative standard error above which an audit is weak."""

_FIRST_PATHS = 64
_CHUNKS_PER_ROUND = 2
_LEAST_EVENTS = 300_000
_MOST_EVENTS = 120_000_000
_EVENTS_BEFORE_GIVING_UP = 3_000_000
_CHUNK_EVENTS = (100_000, 1_000_000)  # a chunk cannot be cancelled, so it takes a fraction of a second
_CHUNK_PATHS = 100_000


@dataclass(frozen=True)
class Estimate:
    cost: float
    standard_error: float
    paths: int
    breakdown: dict[str, float]
    availability: float
    availability_error: float
    events: Events


class _Ratio:
    """The ratio of two sums over paths, with its standard error by the delta method."""

    def __init__(self, top: Floats, bottom: Floats) -> None:
        # Sums are kept around the first ratio, or nearly equal paths would lose their variance to rounding.
        self._centre = float(top.sum() / bottom.sum()) if bottom.sum() > 0 else 0.0
        self._sums = np.zeros(5)

    def add(self, top: Floats, bottom: Floats) -> None:
        off = top - self._centre * bottom
        self._sums += [off.sum(), bottom.sum(), (off * off).sum(), (off * bottom).sum(), (bottom * bottom).sum()]

    @property
    def denominator(self) -> float:
        return float(self._sums[1])

    @property
    def value(self) -> float:
        return self._centre + float(self._sums[0] / self._sums[1])

    @property
    def standard_error(self) -> float:
        off, bottom, off_squared, cross, bottom_squared = self._sums
        shift = off / bottom
        return math.sqrt(max(off_squared - 2 * shift * cross + shift * shift * bottom_squared, 0.0)) / float(bottom)


class _Totals:
    def __init__(self, first: Sample) -> None:
        self.causes = first.causes
        self.cost = _Ratio(first.costs.sum(axis=1), first.weights)
        self.availability = _Ratio(first.uptime, first.elapsed)
        self.by_cause = np.zeros(len(first.causes))
        self.events = np.zeros(len(EVENTS))
        self.paths, self.work = 0, 0.0
        self._rare_cost = first.rare_cost
        self.add(first)

    def add(self, sample: Sample) -> None:
        self.cost.add(sample.costs.sum(axis=1), sample.weights)
        self.availability.add(sample.uptime, sample.elapsed)
        self.by_cause += sample.costs.sum(axis=0)
        self.events += sample.events.sum(axis=0)
        self.paths += len(sample.weights)
        self.work += len(sample.weights) + (sample.events.sum() if sample.drawn is None else sample.drawn)

    @property
    def standard_error(self) -> float:
        return math.hypot(self.cost.standard_error, self._rare_cost / self.cost.denominator)


def events_needed(policy: Policy, precision: float) -> float:
    """Roughly how many events `estimate` would simulate; infinite if more than it ever does."""
    trial = _Totals(policy.simulate(16 * _FIRST_PATHS, np.random.default_rng(0)))
    needed = trial.work * (trial.cost.standard_error / max(precision * abs(trial.cost.value), 1e-150)) ** 2
    return needed if needed <= _MOST_EVENTS else math.inf


def estimate(policy: Policy, seed: np.random.SeedSequence, precision: float, control: Control) -> Estimate:
    """Simulates until the standard error is at most `precision` of the cost, or the effort or the time is spent.

    Chunks are sized by counted events and seeded in order, so neither the clock nor the threads change the numbers.
    """
    totals = _Totals(policy.simulate(_FIRST_PATHS, np.random.default_rng(seed.spawn(1)[0])))
    needed = float(_LEAST_EVENTS)
    while totals.work < _MOST_EVENTS:
        events = min(max((needed - totals.work) / _CHUNKS_PER_ROUND, _CHUNK_EVENTS[0]), _CHUNK_EVENTS[1])
        paths = min(math.ceil(events * totals.paths / totals.work), _CHUNK_PATHS)
        generators = [(paths, np.random.default_rng(child)) for child in seed.spawn(_CHUNKS_PER_ROUND)]
        for sample in control.map(lambda chunk: policy.simulate(*chunk), generators):
            totals.add(sample)
        wanted, error = precision * abs(totals.cost.value), totals.standard_error
        shortfall = 0.0 if error <= wanted else min(error / wanted, 1e9) if wanted > 0 else 1e9
        needed = max(1.05 * totals.work * shortfall**2, _LEAST_EVENTS)
        hopeless = needed > 25 * _MOST_EVENTS and totals.work >= _EVENTS_BEFORE_GIVING_UP
        if (not shortfall and totals.work >= 0.9 * _LEAST_EVENTS) or hopeless or control.out_of_time():
            break
        control.tick(totals.work / min(needed, _MOST_EVENTS))

    per = totals.paths if policy.model.objective.horizon is not None else totals.availability.denominator
    breakdown = dict(zip(totals.causes, (totals.by_cause / totals.cost.denominator).tolist(), strict=True))
    return Estimate(
        cost=sum(breakdown.values()),
        standard_error=totals.standard_error,
        paths=totals.paths,
        breakdown=breakdown,
        availability=min(max(totals.availability.value, 0.0), 1.0),
        availability_error=totals.availability.standard_error,
        events=Events(**dict(zip(EVENTS, (totals.events / per).tolist(), strict=True))),
    )
