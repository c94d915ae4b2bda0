"""Simulates equipment under a plan, for each objective.

With a horizon a path is the horizon. Without one it is a cycle from new to new, if every visit renews everything.
Other equipment may never be new again, so one long run is cut into stretches that are long enough to be taken as
independent. Its discounted cost is that of a first stretch from new, plus the long-run rate from then on.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.contract import Sample
from wearwise.solver.equipment import events, lookup
from wearwise.solver.equipment.plans import Plan
from wearwise.solver.equipment.plant import Plant
from wearwise.solver.equipment.records import look_of
from wearwise.solver.errors import InputError

_LUCK_COLUMNS = 12
_MOST_EVENTS = 3_000_000
_FOR_EVER = 1e300
_NO_LOG = np.zeros((0, 4))


@dataclass(frozen=True)
class States:
    """A row for each asset, and a column for each component."""

    modes: Ints
    ages: Floats
    times: Floats

    @classmethod
    def new(cls, plant: Plant, rows: int = 1) -> "States":
        shape = (rows, len(plant.parts))
        return cls(np.zeros(shape, dtype=np.int64), np.zeros(shape), np.zeros(rows))

    def __getitem__(self, rows: slice | Ints) -> "States":
        return States(self.modes[rows], self.ages[rows], self.times[rows])


@dataclass(frozen=True)
class Paths:
    sample: Sample
    visits: Floats
    luck: Floats
    """Columns with mean 0 that explain much of the spread of the costs."""


class Simulator:
    def __init__(self, plant: Plant, plan: Plan) -> None:
        self.plant, self.plan = plant, plan
        self._look = look_of(plant, plan)

    def consult(self, states: States, limit: float = math.inf, anyway: bool = False) -> tuple[Floats, Ints]:
        """What `lookup.next_visit` says of each state, and the work."""
        after, work = np.empty(len(states.times)), np.empty_like(states.modes)
        lookup.consult(self._look.fresh(), states.modes, states.ages, states.times, limit, anyway, after, work)
        return after, work

    def paths(self, count: int, random: np.random.Generator, luck: bool = False) -> Paths:
        plant, duration = self.plant, self.plant.model.workshop.duration
        if not plant.endless:
            ledger = self._ledger(random, luck, paths=count, period=plant.horizon, discount=plant.discount)
            return self._paths(ledger, ledger, np.ones(count), np.full(count, plant.horizon))
        if plant.renews:
            ledger = self._ledger(random, luck, paths=count, period=_FOR_EVER, discount=plant.discount, cycle=1)
            elapsed = ledger[:, events.UPTIME] + duration
            return self._paths(
                ledger, ledger, -np.expm1(-plant.discount * elapsed) if plant.discount else elapsed, elapsed
            )

        stretch = min(16 * self._memory, self._affordable)
        skip = random.uniform(1, 2) * min(20 * self._memory, 3 * self._affordable)
        if not plant.discount:
            ledger = self._ledger(random, luck, periods=count, period=stretch, skip=skip)
            return self._paths(ledger, ledger, np.full(count, stretch), np.full(count, stretch))
        first_failure = min(sum(stage.median for stage in part.stages) for part in plant.parts)
        opening = min(stretch, 10 / plant.discount + first_failure) * random.uniform(0.7, 1)
        stretch = opening if plant.discount * opening < 3 else opening / 4  # it then hardly counts towards the cost
        later = self._ledger(random, luck, periods=count, period=stretch, skip=skip)
        costs = self._ledger(random, luck, paths=count, period=opening, discount=plant.discount)
        costs += later * (math.exp(-plant.discount * opening) / plant.discount / stretch)
        return self._paths(costs, later, np.ones(count), np.full(count, stretch))

    @property
    def settles(self) -> bool:
        """False if the runs are too short for the slowest components to reach their long-run behaviour."""
        if not self.plant.endless or self.plant.renews or self.plant.discount * self._affordable > 12:
            return True
        return self._memory <= self._affordable

    def project(self, states: States, period: float, periods: int, runs: int, random: np.random.Generator) -> Floats:
        ledger = self._ledger(random, False, states, paths=runs, period=period, periods=periods)
        return np.column_stack([_events(ledger), ledger[:, : events.UPTIME].sum(axis=1)]).reshape(runs, periods, -1)

    def history(self, length: float, most: int, random: np.random.Generator) -> tuple[Floats, float]:
        """The log of one life from new, of at most so many events, and the time that it covers."""
        log = np.empty((most * (len(self.plant.parts) + 1), 4))
        course = self._run(
            int(random.integers(2**62)), np.zeros((1, events.LUCK)), log, period=length, most_events=most
        )
        return log[: course["logged"]], min(course["reached"], length)

    def diary(self, entries: int, random: np.random.Generator) -> tuple[Floats, float, float]:
        """The log of enough lives to fill about so many entries, their running time, and all their time."""
        plant = self.plant
        lives = sum(len(part.stages) / part.mean_life for part in plant.parts)
        length = min(plant.horizon, entries / lives / 2)
        paths = min(math.ceil(entries / (2 * lives * length)), entries)
        log, ledger = np.empty((20 * entries, 4)), np.zeros((paths, events.LUCK))
        course = self._run(
            int(random.integers(2**62)), ledger, log, paths=paths, period=length, most_events=4 * entries
        )
        running = float(ledger[:, events.UPTIME].sum())
        share = (
            course["logged"] / max(ledger[:, events.REPAIRS : events.VISITS].sum(), 1)
            if course["logged"] == len(log)
            else 1
        )
        return log[: course["logged"]], running * min(share, 1) or length, paths * length

    def _paths(self, costs: Floats, counts: Floats, weights: Floats, elapsed: Floats) -> Paths:
        failure = max(map(self.plant.failure_cost, self.plant.parts))
        uptime, by_cause = counts[:, events.UPTIME], costs[:, : events.UPTIME]
        sample = Sample(events.CAUSES, by_cause, weights, elapsed, uptime, _events(counts), failure)
        return Paths(sample, counts[:, events.VISITS], costs[:, events.LUCK :])

    def _ledger(self, random: np.random.Generator, luck: bool, states: States | None = None, **course: float) -> Floats:
        rows = int(course.get("paths", 1) * course.get("periods", 1))
        ledger = np.zeros((rows, events.LUCK + (len(self.penalty_shares) if luck else 0)))
        most = 100 * _MOST_EVENTS if "skip" in course else _MOST_EVENTS
        if not self._run(int(random.integers(2**62)), ledger, _NO_LOG, states, most_events=most, **course)["finished"]:
            raise InputError.at(
                "/model" if states is None else "",
                f"One simulated life has over {_MOST_EVENTS:,} events. Cover a shorter time, or check the time units.",
            )
        return ledger

    def _run(
        self, seed: int, ledger: Floats, log: Floats, states: States | None = None, **course: float
    ) -> dict[str, float]:
        courses = np.zeros(1, events.COURSE)
        for name, value in ({"paths": 1, "periods": 1, "seed": seed} | course).items():
            courses[name] = value
        start = states or States.new(self.plant)
        finished = events.run(
            self._look.fresh(), self._stages, courses, start.modes, start.ages, start.times, ledger, log
        )
        return {"finished": finished, "reached": courses["reached"].item(), "logged": courses["logged"].item()}

    @cached_property
    def _stages(self) -> np.ndarray:
        """Stages that are alike in what their end leads to, and in how regular they are, share a column of luck."""
        plant = self.plant
        stages = np.zeros(2 * len(plant.parts), events.STAGE)
        likeness = {}
        for part in plant.parts:
            for mode, life in enumerate(part.stages):
                fails = mode == len(part.stages) - 1
                stake = plant.failure_cost(part) if fails else plant.model.workshop.cost + part.renewal_cost
                stages[2 * part.index + mode] = (life.scale, life.shape, stake or 1.0, life.lognormal, 0)
                likeness[2 * part.index + mode] = (
                    fails,
                    mode,
                    life.lognormal,
                    life.shape,
                    part.renewal_cost,
                    life.scale,
                )
        for depth in range(6, 0, -1):
            kinds = sorted({key[:depth] for key in likeness.values()})
            if len(kinds) <= _LUCK_COLUMNS:
                break
        stages["column"][list(likeness)] = [kinds.index(key[:depth]) for key in likeness.values()]
        return stages

    @cached_property
    def penalty_shares(self) -> Floats:
        """For each column of luck, the share of its stakes that is the penalty for failing."""
        shares = np.zeros(self._stages["column"].max() + 1)
        for part in self.plant.parts:
            stage = self._stages[2 * part.index + len(part.stages) - 1]
            shares[stage["column"]] = self.plant.model.failure.penalty / stage["stake"]
        return shares

    @cached_property
    def _memory(self) -> float:
        """About how long the equipment takes to forget its state, as far as its cost can tell."""
        plant = self.plant
        rates = [plant.failure_cost(part) / part.mean_life for part in plant.parts]
        running = max(
            sum(life.mean * (1 + life.variation) * min(1 + 0.02 / life.variation, 4) for life in part.stages)
            for part, rate in zip(plant.parts, rates, strict=True)
            if rate >= 1e-4 * max(rates)
        )
        return running * (1 + plant.model.workshop.duration * sum(1 / part.mean_life for part in plant.parts))

    @cached_property
    def _affordable(self) -> float:
        """The longest stretch that is quick to simulate, found by trying."""
        most = max(400_000 // (10 + len(self.plant.parts)), 12 * len(self.plant.parts))
        length = 16 * self._memory
        return self._run(0, np.zeros((1, events.LUCK)), _NO_LOG, period=length, most_events=most)["reached"] or length


def _events(ledger: Floats) -> Floats:
    return np.column_stack([np.zeros(len(ledger)), ledger[:, events.REPAIRS : events.VISITS]])
