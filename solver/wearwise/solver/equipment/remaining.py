"""The time to the first failure of equipment that is left alone."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.equipment.laws import Life
from wearwise.solver.equipment.plant import DEGRADED, Plant

# The tanh-sinh rule on (0, 1), which is not troubled by steep ends.
_STEPS = np.linspace(-2.5, 2.5, 31)
_POINTS = (1 + np.tanh(math.pi / 2 * np.sinh(_STEPS))) / 2
_WEIGHTS = np.cosh(_STEPS) / np.cosh(math.pi / 2 * np.sinh(_STEPS)) ** 2
_WEIGHTS /= _WEIGHTS.sum()
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(10)
_HAZARDS = np.array([1e-4, -math.log(0.95), math.log(2), -math.log(0.05), 9.0, 22.0])


def hazard(plant: Plant, modes: Ints, ages: Floats, times: Floats) -> Floats:
    """-log of the chance that the equipment in each row of working states still runs after that row's time."""
    total = np.zeros(len(times))
    for part in plant.parts:
        age, last = ages[:, part.index], part.stages[-1]
        direct = modes[:, part.index] == DEGRADED if part.warns else np.ones(len(times), dtype=bool)
        total[direct] += last.hazard(age[direct] + times[direct]) - last.hazard(age[direct])
        if not direct.all():
            total[~direct] += _two_stages(part.stages[0], last, age[~direct], times[~direct])
    return total


def remaining_lives(plant: Plant, modes: Ints, ages: Floats) -> Floats:
    """For each row of working states: the mean, and the 5%, 50% and 95% quantiles."""
    rows = np.arange(len(modes))[:, None]

    def hazard_at(log_time: Floats, row: Ints) -> Floats:
        flat = np.broadcast_to(row, log_time.shape).astype(np.int64).ravel()
        return hazard(plant, modes[flat], ages[flat], np.exp(log_time).ravel()).reshape(log_time.shape)

    longest = np.full(len(modes), math.inf)
    for part in plant.parts:
        age = ages[:, part.index]
        bound = sum(life.age_at(life.hazard(age) + 2 * _HAZARDS[-1]) for life in part.stages)
        longest = np.minimum(longest, np.maximum(bound, age))
    marks = _solve(hazard_at, np.log(2 * longest)[:, None], rows)
    widths = np.diff(marks, axis=1)[:, :, None] / 2
    points = marks[:, :-1, None] + widths * (_GAUSS_POINTS + 1)
    areas = np.exp(points - hazard_at(points, rows[:, :, None])) * widths * _GAUSS_WEIGHTS
    return np.column_stack([np.exp(marks[:, 0]) + areas.sum(axis=(1, 2)), np.exp(marks[:, 1:4])])


def _solve(hazard_at: Callable[[Floats, Ints], Floats], top: Floats, rows: Ints) -> Floats:
    """The log of the times at which the hazard reaches each of `_HAZARDS`."""

    def excess(log_time: Floats, row: Ints, wanted: Floats) -> Floats:
        return np.log(np.clip(hazard_at(log_time, row), 1e-12, 1e3) / wanted)

    found = find_root(excess, (top - 200, top), args=(rows, _HAZARDS), tolerances={"xatol": 1e-6, "xrtol": 0})
    return np.where(found.success, found.x, top - 200)


def _two_stages(healthy: Life, degraded: Life, ages: Floats, times: Floats) -> Floats:
    """The hazard of the sum of two stages, integrated over the quantiles of the narrower, where the other is smooth."""
    outer, outer_age, inner, inner_age = healthy, ages[:, None], degraded, np.zeros((len(ages), 1))
    if degraded.mean**2 * degraded.variation < healthy.mean**2 * healthy.variation:
        outer, outer_age, inner, inner_age = inner, inner_age, outer, outer_age
    spent = outer.hazard(outer_age)
    within = outer.hazard(outer_age + times[:, None]) - spent
    ends = -np.expm1(-within)
    left = np.maximum(times[:, None] - np.maximum(outer.age_at(spent - np.log1p(-ends * _POINTS)) - outer_age, 0), 0)
    lasts = np.exp(inner.hazard(inner_age) - inner.hazard(inner_age + left)) @ _WEIGHTS
    return np.asarray(-np.log(np.clip(np.exp(-within[:, 0]) + ends[:, 0] * lasts, 1e-300, 1)))
