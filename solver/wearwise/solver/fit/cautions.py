"""What a planner should know before trusting the wear model that was chosen."""

import math

import numpy as np

from wearwise.solver import words
from wearwise.solver.fit.life import life_quantile
from wearwise.solver.fit.search import BOUNDS, Fitted
from wearwise.solver.fit.steps import Steps

Ranges = dict[str, tuple[float, float]]


def cautions(fits: list[Fitted], steps: Steps, limit: float | None, ranges: Ranges) -> list[str]:
    """`fits` are ranked, and `limit` is the wear at failure."""
    found = [*_scarcity(steps), *_boundaries(fits, steps, ranges), *_gauge(fits[0], steps, limit)]
    return found if limit is None else found + _reach(fits, steps, limit)


def _scarcity(steps: Steps) -> list[str]:
    if steps.runs == 1:
        return [
            f"There is too little data: one unit, with {steps.count} steps between readings, cannot show how units "
            "differ, so the spread of lives is likely too narrow. Add units."
        ]
    if steps.runs < 5 or steps.count < 20:
        return [
            f"There is little data: {steps.count} steps between readings, in {steps.runs} runs from new or from a "
            "repair. The choice of model and its intervals are rough. Add units or readings."
        ]
    return []


def _boundaries(fits: list[Fitted], steps: Steps, ranges: Ranges) -> list[str]:
    form, wear = fits[0].form, fits[0].wear
    low, high = ranges["shape" if wear.process.power else "volatility"]
    found = []
    if any(fitted.unbounded for fitted in fits) or max(wear.scatter, wear.noise) < 2e-3 * wear.speed:
        found.append(
            "Each unit's readings lie on a straight line or a smooth curve, with next to no scatter, so some models "
            "have an unbounded likelihood. Measured wear is rarely so: check that the readings were not computed."
        )
    elif form.noise and high > 30 ** (2 if wear.process.power else 1) * low:
        found.append(
            "The scatter of wear itself cannot be told from its boundary of zero: gauge noise explains nearly all that "
            "the readings wander. The model may take wear as more certain than it is. Add readings over a longer time."
        )
    if form.variation and wear.cv < 0.01 and ranges["cv"][0] == 0:
        found.append("The variation between units is at its boundary of zero. Leave `variation` out.")
    doubtful = {
        "time_exponent": form.clock and ranges["time_exponent"][0] < 1 < ranges["time_exponent"][1],
        "variation": form.variation and wear.cv >= 0.01 and ranges["cv"][0] == 0,
    }
    found += [
        f"The readings do not clearly call for `{name}`. Set it to false for a simpler model that solves faster."
        for name, doubt in doubtful.items()
        if doubt
    ]
    least_noise = max(1.01 * steps.resolution / math.sqrt(12), 0.02 * wear.scatter * math.sqrt(steps.length.mean()))
    if form.noise and wear.noise < least_noise:
        found.append("The gauge noise is at its boundary: the readings show none beyond their rounding.")
    extreme = {
        "time exponent": not 1.01 * BOUNDS["exponent"][0] < wear.exponent < 0.99 * BOUNDS["exponent"][1],
        "variation between units": wear.cv > 0.99 * BOUNDS["cv"][1],
    }
    found += [
        f"The {name} is at the boundary of what is searched, so the model does not suit these readings."
        for name, hit in extreme.items()
        if hit
    ]
    if fits[0].rough.covariance()[0, 0] > 0.4**2:
        found.append(
            "The readings scatter so much that they hardly tell the speed of wear. Add readings over a longer time."
        )
    return found


def _gauge(best: Fitted, steps: Steps, limit: float | None) -> list[str]:
    wear = best.wear
    found = []
    room = limit or float(steps.by_run(steps.gain).max())
    if wear.noise > 0.02 * room or wear.noise > 0.5 * float(np.mean(steps.gain)) > 0.005 * room:
        share = f"{100 * wear.noise / room:.2g}% of the {'wear to failure' if limit else 'most wear seen'}"
        found.append(
            f"The gauge noise matters: its standard deviation is {words.number(wear.noise * steps.wear_scale)}, "
            f"{share}. A policy takes inspections as exact, so it will cost more than it says. Repeat a reading that "
            "is near a threshold, and use the mean."
        )
    if steps.repeats > 0.2:
        found.append(
            f"{steps.repeats:.0%} of the readings repeat the one before. They were taken as rounded to "
            f"{words.number(steps.resolution * steps.wear_scale)}, which is too coarse to show well how wear scatters."
        )
    return found


def _reach(fits: list[Fitted], steps: Steps, limit: float) -> list[str]:
    median = life_quantile(fits[0].wear, limit, 0.5)
    oldest = float(np.max(steps.age + steps.length))
    found = []
    if median > 1.5 * oldest:
        found.append(
            f"The lifetime is extrapolated far past the readings: its median is {words.number(median / oldest, 2)} "
            "times the greatest age that was read. It holds only if wear goes on as it began."
        )
    rivals = [fitted for fitted in fits[1:] if fitted.converged and fitted.aic < fits[0].aic + 2]
    medians = [median, *(life_quantile(fitted.wear, limit, 0.5) for fitted in rivals)]
    if max(medians) > 1.25 * min(medians):
        low, high = (words.number(pick(medians) * steps.time_scale) for pick in (min, max))
        found.append(f"Models that fit about as well give median lives from {low} to {high}. Solve with each of them.")
    return found
