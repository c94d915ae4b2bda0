"""One component and no horizon, by quadrature.

Each visit ends a cycle, so the cost rate g is E[cost] / E[length] of a cycle, both discounted, and the discounted cost
is g / discount. For a trial g, the age at which to leave each stage makes E[cost - g * length] least: it is 0, never,
or where the hazard, times what the stage's end costs beyond a planned visit, rises through what running on earns.
The rate of the resulting policy is the next trial (Dinkelbach's iteration, which converges quadratically).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from wearwise.solver.arrays import Floats
from wearwise.solver.equipment.laws import Life
from wearwise.solver.equipment.plans import NEVER, AgePlan, RulePlan
from wearwise.solver.equipment.plant import DEGRADED, HEALTHY, Plant, worth

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_POINTS, _WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2
_HAZARDS = np.concatenate([np.exp(np.arange(-60.0, -3, 1.5)), np.exp(np.arange(-3, 2, 0.4)), np.arange(8.0, 91, 3)])
_UNREACHED = 30.0
"""A cumulative hazard that one life in 1e13 lasts to."""
_FREE_HAZARD = 1e-4
"""Where renewing is free there is no best age, and the policy renews at this cumulative hazard."""


class _Stage:
    """Discounted integrals over a stage, on panels that are narrow both in log(age) and in the cumulative hazard."""

    def __init__(self, life: Life, discount: float, halvings: int = 0) -> None:
        self.life, self._discount = life, discount
        by_hazard = life.age_at(_HAZARDS)
        shortest = min(life.median, 1 / discount if discount else math.inf)
        by_time = np.exp(np.arange(math.log(shortest) - 21, math.log(by_hazard[-1]), 0.7))
        edges = np.sort(np.concatenate([by_hazard, by_time]))
        for _ in range(halvings):
            edges = np.sort(np.concatenate([edges, np.sqrt(edges[1:]) * np.sqrt(edges[:-1])]))
        self.edges = edges
        self._sums = np.cumsum(np.column_stack([self._opening(edges[0]), self._panels(edges[:-1], edges[1:])]), axis=1)

    def until(self, age: float) -> tuple[float, float, float]:
        """If the stage is cut off at this age: the time in it, the chance that it ends first, and that it does not."""
        if age >= self.edges[-1]:
            return float(self._sums[0, -1]), float(self._sums[1, -1]), 0.0
        panel = int(self.edges.searchsorted(age, side="right")) - 1
        if panel < 0:
            time, ended = self._opening(age)
        else:
            time, ended = self._sums[:, panel] + self._panels(self.edges[panel : panel + 1], np.array([age]))[:, 0]
        return float(time), float(ended), math.exp(-float(self.life.hazard(age)) - self._discount * age)

    def crossings(self, rate: float) -> tuple[float, float] | None:
        """The ages between which the hazard is above this rate. No law has two such spans."""
        life = self.life
        if not life.ages:
            return (0.0, math.inf) if rate * life.scale < 1 else None
        if not life.lognormal:
            power = math.log(rate * life.scale / life.shape) / (life.shape - 1) if rate > 0 else -1e3 / (life.shape - 1)
            age = life.scale * math.exp(min(power, 600))
            return (age, math.inf) if life.wears else (0.0, age)
        above = np.flatnonzero(life.rate(self.edges) > rate)
        if not len(above):
            return None

        def root(edge: int) -> float:
            return float(
                brentq(lambda age: life.rate(age) - rate, *self.edges[edge : edge + 2], xtol=1e-300, rtol=1e-13)
            )

        return root(above[0] - 1) if above[0] else 0.0, root(above[-1]) if above[-1] < len(self.edges) - 1 else math.inf

    def rest(self, age: float) -> tuple[float, float]:
        """From this age on, and discounted to it: the time left in the stage, and the chance of its end."""
        if age >= self.edges[-1]:
            time = 1 / (float(self.life.rate(age)) + self._discount)
            return time, 1 - self._discount * time
        edges = self.edges[self.edges > age]
        if self._discount:
            edges = np.union1d(edges, age + np.arange(1, 40, 2) / self._discount)
        time, ended = self._panels(np.append(age, edges[:-1]), edges, since=age).sum(axis=1)
        return float(time), float(ended)

    def _opening(self, age: float) -> Floats:
        return np.array([age, -math.expm1(-float(self.life.hazard(age)))])

    def _panels(self, starts: Floats, ends: Floats, since: float = 0.0) -> Floats:
        widths = np.log(ends / starts)
        ages = starts[:, None] * np.exp(widths[:, None] * _POINTS)
        exponent = self.life.hazard(ages) + self._discount * (ages - since)
        lasting = np.exp((self.life.hazard(since) if since else 0.0) - exponent) * ages
        return np.asarray(np.array([lasting @ _WEIGHTS, (lasting * self.life.rate(ages)) @ _WEIGHTS]) * widths)


@dataclass(frozen=True)
class Costed:
    plan: AgePlan | RulePlan
    cost: float
    error: float
    attained: bool = True
    """False if renewing is free, so that an earlier age would always be better."""


class Renewal:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._part = plant, plant.parts[0]
        self._stages = [_Stage(life, plant.discount) for life in self._part.stages]
        self._pause = worth(plant.model.workshop.duration, plant.discount)
        self._planned = plant.model.workshop.cost + self._part.renewal_cost
        self._finer = [_Stage(life, plant.discount, halvings=1) for life in self._part.stages]

    def optimum(self) -> Costed:
        ages = [math.inf] * len(self._stages)
        rate = self._rate(ages, self._stages)
        change = 0.0
        for _ in range(200):
            ages, gaps = self._best_ages(rate)
            trial, rate = rate, self._rate(ages, self._stages)
            if (change := abs(trial - rate)) <= 1e-12 * rate:
                break
        windows = tuple(
            NEVER if age == math.inf else (age, max(age, self._last_age(stage, gap, rate)))
            for stage, age, gap in zip(self._stages, ages, gaps, strict=True)
        )
        free = self._planned == 0 and self._pause == 0 and ages[HEALTHY] < math.inf
        return self._costed(AgePlan(windows), ages, change, not free)

    def rule(self, plan: RulePlan) -> Costed:
        ages = [math.inf, plan.delay if plan.visit_on == "degradation" else math.inf][: len(self._stages)]
        repairs = self._part.repair_cost < math.inf
        return self._costed(
            plan, ages, planned=self._plant.model.workshop.cost + self._part.repair_cost if repairs else None
        )

    def _costed(
        self,
        plan: AgePlan | RulePlan,
        ages: list[float],
        change: float = 0.0,
        attained: bool = True,
        planned: float | None = None,
    ) -> Costed:
        rate = self._rate(ages, self._finer, planned)
        error = abs(rate - self._rate(ages, self._stages, planned)) + change + 1e-14 * rate
        per = self._plant.discount or 1.0
        return Costed(plan, rate / per, (error if attained else rate) / per, attained)

    def _rate(self, ages: list[float], stages: list[_Stage], planned: float | None = None) -> float:
        cost, length = self._plant.failure_cost(self._part), self._pause
        for stage, age in zip(reversed(stages), reversed(ages), strict=True):
            time, ended, cut = stage.until(age)
            cost = ended * cost + cut * (self._planned if planned is None else planned)
            length = time + ended * length + cut * self._pause
        return cost / length

    def _best_ages(self, rate: float) -> tuple[list[float], list[float]]:
        """For each stage the best age, and how much worse its end is than a planned visit."""
        earning = self._earning(rate)
        gap = self._plant.failure_cost(self._part) - self._planned
        ages: list[float] = []
        gaps: list[float] = []
        for mode, stage in reversed(list(enumerate(self._stages))):
            span = stage.crossings(earning / gap) if gap > 0 else None
            choices = [math.inf]
            if mode == DEGRADED or self._plant.any_time:
                timeless = mode == HEALTHY and self._pause == 0
                choices += [] if timeless else [0.0]
                if span is not None and stage.life.wears and stage.life.hazard(span[0]) < _UNREACHED:
                    free = timeless and self._planned == 0
                    choices += [max(span[0], float(stage.life.age_at(_FREE_HAZARD)) if free else 1e-300)]
            # Each is counted from a visit at once, which keeps small differences from being lost to rounding.
            regrets = [gap * ended - earning * time for time, ended, _ in map(stage.until, choices)]
            best = int(np.argmin(regrets))
            ages, gaps, gap = [choices[best], *ages], [gap, *gaps], regrets[best]
        return ages, gaps

    def _earning(self, rate: float) -> float:
        """What putting off a planned visit earns per unit of time."""
        return rate + self._plant.discount * (self._planned - rate * self._pause)

    def _last_age(self, stage: _Stage, gap: float, rate: float) -> float:
        """The age past which a falling hazard makes it better to run on to the stage's end."""
        earning = self._earning(rate)
        span = stage.crossings(earning / gap) if gap > 0 else None
        if span is None or span[1] == math.inf:
            return 0.0 if span is None else math.inf

        def regret(log_age: float) -> float:
            time, ended = stage.rest(math.exp(log_age))
            return gap * ended - earning * time

        low, high = math.log(max(span[0], stage.edges[0])), math.log(max(span[1], stage.edges[0]))
        if regret(low) <= 0 or regret(high) >= 0:
            return span[0] if regret(low) <= 0 else span[1]
        return math.exp(brentq(regret, low, high, xtol=1e-8))
