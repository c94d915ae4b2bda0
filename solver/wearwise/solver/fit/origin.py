"""The level of a new unit, where the user does not give it."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from wearwise.solver import words
from wearwise.solver.arrays import Floats
from wearwise.solver.control import Control
from wearwise.solver.fit.histories import Histories, Run
from wearwise.solver.fit.newton import gradient
from wearwise.solver.fit.search import Form, Search
from wearwise.solver.fit.spec import FitSettings
from wearwise.solver.fit.steps import steps_of

_NATURAL = (0.0, 1.0, 100.0)


@dataclass(frozen=True)
class Origin:
    level: float
    exact: bool
    """Whether every new unit starts there, so that the wear up to its first reading counts as a step."""
    warnings: list[str]


def origin(histories: Histories, settings: FitSettings, control: Control) -> Origin:
    runs = [run for run in histories.runs if run.times and not run.repairs]
    levels = [level for run in histories.runs for level in run.levels]
    span = max(levels) - min(levels)
    at_birth = [run.levels[0] for run in runs if run.dated_birth and run.times[0] == run.born]
    first_seen = [run.levels[0] for run in runs if not run.dated_birth]
    if settings.new_level is not None:
        return Origin(settings.new_level, True, _spread(at_birth, settings.new_level, span))
    for seen in (at_birth, first_seen):
        for level, count in Counter(seen).most_common(1):
            if count >= 0.8 * len(seen) and (count > 1 or level in _NATURAL):
                return Origin(level, True, [])
        if seen and seen is at_birth:
            mean = float(np.mean(seen))
            return Origin(mean, False, _spread(seen, mean, span))
    if later := [run for run in runs if run.dated_birth]:
        level, exact = _traced_back(histories, later, span, settings, control)
        how = "from the trend back to age 0"
    else:
        seen = first_seen or levels
        least_worn = histories.direction * min(histories.direction * level for level in seen)
        alike = np.std(seen) < 0.05 * span
        level, exact = float(np.mean(seen)) if alike else least_worn, False
        how = "as the mean first reading" if alike else "as the least worn first reading"
    detail = f"No reading is of a unit known to be new, so `new_level` was inferred {how}: {words.number(level, 4)}."
    return Origin(level, exact, [f"{detail} Give it if you know it; the lifetime rests on it."])


def _spread(seen: list[float], level: float, span: float) -> list[str]:
    miss = math.sqrt(np.mean((np.array(seen) - level) ** 2)) if seen else 0.0
    if miss <= 0.05 * span:
        return []
    return [
        f"New units read {words.number(miss, 2)} away from the `new_level` of {words.number(level, 4)}, on average. "
        "Wear was fitted from each one's own first reading, but a model starts them all at `new_level`."
    ]


def _traced_back(
    histories: Histories, runs: list[Run], span: float, settings: FitSettings, control: Control
) -> tuple[float, bool]:
    """First readings less the wear expected by then. Within its error of 0, 1 or 100, the level is taken to be that."""
    steps = steps_of(histories, None)
    first = np.array([run.levels[0] for run in runs])
    ages = np.array([run.times[0] - run.born for run in runs]) * histories.scale
    if steps.count < 4 or steps.gain.sum() <= 0:  # as where each unit was read once
        slope, level = np.polyfit(ages / ages.max(), first, 1) if np.ptp(ages) else (0.0, first.mean())
        nearest = min(_NATURAL, key=lambda natural: abs(natural - level))
        return (nearest, True) if abs(nearest - level) < 0.25 * abs(slope) else (float(level), False)
    search = Search(steps.sample(3000), control)
    clocks = [None] if settings.time_exponent is False or steps.count < 8 else [None, "age"]
    fits = [search.fit(Form("wiener", clock, noise=bool((steps.gain < 0).any()))) for clock in clocks]
    best = min(fits, key=lambda fitted: fitted.aic + 2 * bool(fitted.form.clock))
    ages /= steps.time_scale
    weights = 1 / (ages + np.median(ages))

    def starts(at: Floats) -> Floats:
        wear = best.form.wear(at)
        traced: Floats = first - histories.direction * steps.wear_scale * wear.speed * ages**wear.exponent
        return traced

    def mean_start(at: Floats) -> float:
        return float(np.average(starts(at), weights=weights))

    level, slope = mean_start(best.peak.at), gradient(mean_start, best.peak.at)
    error = math.sqrt(slope @ best.peak.covariance() @ slope + np.var(starts(best.peak.at)) / len(runs))
    nearest = min(_NATURAL, key=lambda natural: abs(natural - level))
    if abs(nearest - level) <= min(max(3 * error, 0.02 * span), 0.5 * span):
        return nearest, True
    return level, False
