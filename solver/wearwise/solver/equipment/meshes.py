"""Where to tabulate ages and time, and how an age moves between its nodes.

Nodes are equally spaced in a measure that grows with the logarithms of age and of cumulative hazard. So each component
takes a few dozen, whatever its scale, and they are dense where it may first pay to renew it. Differences of age and of
hazard are taken with the same stencil as those of the value. A value that is linear in both is then exact, also where
the hazard is infinite at 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.equipment.laws import Life
from wearwise.solver.equipment.plant import DEGRADED, HEALTHY, Part, Plant

_LAST_HAZARD = 12.0
_AGE_SPACING = 0.7
_TIME_SPACING = 0.8
_EVEN_LIVES = 12
"""Steps of time grow once about so many lives remain, since the value is then nearly linear in time."""
# Of the derivative at a node, from the node before to the second after.
_FIRST_ORDER = np.array([0, -1.0, 1, 0])
_SECOND_ORDER = np.array([0, -1.5, 2, -0.5])
_THIRD_ORDER = np.array([-2, -3, 6, -1]) / 6


@dataclass(frozen=True)
class Mesh:
    """The nodes of one stage. The last keeps whatever reaches it, with the right mean."""

    ages: Floats
    rates: Floats
    """At which the stage ends."""
    speeds: Floats
    """At which an age moves to the next node, to first order."""
    corrections: Floats
    """[node, 4]: what the full stencil adds to first order."""
    weights: Floats
    """Roughly how much each node matters. They sum to 1."""


def first_concern(plant: Plant, part: Part, mode: int) -> float:
    """The cumulative hazard at about which a stage may first be cut short."""
    life, visit = part.stages[mode], plant.model.workshop.cost
    planned = part.renewal_cost + (visit if len(plant.parts) == 1 or mode == DEGRADED else visit / 2)
    unplanned = plant.failure_cost(part) if mode == len(part.stages) - 1 else visit + part.renewal_cost
    growth = (1.5 * life.shape if life.lognormal else life.shape - 1) * (unplanned - planned)
    most = 0.1 if life.lognormal else 0.3
    return min(max(planned / growth, 1e-4), most) if growth > 0 else most


def age_mesh(plant: Plant, lives: list[Life], concern: float, fineness: float) -> Mesh:
    """For a stage that ends when the first of these lives does. Whole multiples of a fineness share its nodes."""
    if not any(life.ages for life in lives):
        return Mesh(
            np.zeros(1), np.array([sum(1 / life.scale for life in lives)]), np.zeros(1), np.zeros((1, 4)), np.ones(1)
        )

    def hazard(ages: Floats | float) -> Floats:
        return np.asarray(sum(life.hazard(ages) for life in lives))

    last = min(float(life.age_at(_LAST_HAZARD)) for life in lives)
    seen = min(plant.horizon, 4 / plant.discount if plant.discount else math.inf)
    near = np.min([life.age_at(np.geomspace(1e-9, _LAST_HAZARD, 500)) for life in lives], axis=0)
    fine = np.union1d(near[:-1], np.geomspace(1e-4 * min(near[250], seen), last, 500))
    hazards = hazard(fine)
    start = min(float(np.interp(concern, hazards, fine)), seen / 2)
    reach = min(float(np.interp(2.0, hazards, fine)), 2 * seen)
    low, high = np.maximum(hazard(np.array([start, reach])), 1e-7)
    measure = np.log1p(fine / start) - 0.7 * np.log1p(fine / reach)
    measure += 0.5 * np.log1p(hazards / low) - 0.4 * np.log1p(hazards / high)
    cells = round(max(math.ceil(measure[-1] / _AGE_SPACING), 4) * fineness)
    marks = np.log(np.linspace(0, measure[-1], cells + 1)[1:])
    ages = np.append(0.0, np.exp(np.interp(marks, np.log(measure), np.log(fine))))
    return _differenced(ages, hazard(ages), sum(1 / life.mean_left(last) for life in lives), seen)


def _differenced(ages: Floats, hazards: Floats, last_rate: float, seen: float) -> Mesh:
    cells = len(ages) - 1
    stencils = np.array([_SECOND_ORDER, *[_THIRD_ORDER] * (cells - 2), _FIRST_ORDER])
    neighbours = np.clip(np.arange(cells)[:, None] + np.arange(-1, 3), 0, cells)
    stencils[(stencils * ages[neighbours]).sum(axis=1) < 0.4 * np.diff(ages)] = _FIRST_ORDER  # ages that start flat
    speeds = 1 / (stencils * ages[neighbours]).sum(axis=1)
    rates = np.maximum((stencils * hazards[neighbours]).sum(axis=1), 0) * speeds
    corrections = (stencils - _FIRST_ORDER) * speeds[:, None]
    weights = np.exp(-hazards - np.minimum(ages / seen, 5)) + 1e-4
    return Mesh(
        ages,
        np.append(rates, last_rate),
        np.append(speeds, 0),
        np.vstack([corrections, np.zeros(4)]),
        weights / weights.sum(),
    )


def cycle(plant: Plant, part: Part) -> float:
    """Roughly the shortest time in which a component goes from new to new."""
    life = part.stages[HEALTHY]
    return float(life.age_at(2 * first_concern(plant, part, HEALTHY))) if life.wears else part.mean_life


def time_mesh(plant: Plant, fineness: float) -> Floats:
    """Times left to the horizon, from 0. Steps start short, where the policy changes fastest."""
    pace = min(plant.horizon / 3, *(cycle(plant, part) for part in plant.parts))
    notice = min((part.stages[DEGRADED].median for part in plant.parts if part.warns), default=pace)
    first = max(min(pace / 6, notice / 2), pace / 100)
    fine = np.append(0.0, np.geomspace(first / 1000, plant.horizon, 4000))
    measure = 0.8 * np.log1p(fine / first) + _EVEN_LIVES * np.log1p(fine / (_EVEN_LIVES * pace))
    steps = round(math.ceil(measure[-1] / _TIME_SPACING) * fineness)
    return np.asarray(np.interp(np.linspace(0, measure[-1], steps + 1), measure, fine))
