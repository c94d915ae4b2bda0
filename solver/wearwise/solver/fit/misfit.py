"""Finds where a wear model misses the readings, by setting them beside seeded simulations of the same inspections."""

import numpy as np
from scipy import special

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.fit.life import drawn_factors
from wearwise.solver.fit.likelihood import Wear
from wearwise.solver.fit.rows import rows_named
from wearwise.solver.fit.steps import Steps

_SIMULATIONS = 199
_MOST_STEPS = 3000  # with many more, every model is rejected for faults too small to matter
_TELLING = 3.5


def misfits(wear: Wear, everything: Steps) -> list[str]:
    steps = everything.sample(_MOST_STEPS)
    random = np.random.default_rng(0)
    gains = np.vstack([steps.gain, _simulated(wear, steps, random)])
    gains += max(steps.resolution, 1e-12) * random.uniform(-0.01, 0.01, gains.shape)  # breaks ties
    scores = special.ndtri((gains.argsort(axis=0).argsort(axis=0) + 0.5) / len(gains))
    faults = []
    for fault, statistic in _statistics(scores, steps).items():
        own, others = statistic[0], statistic[1:]
        if abs(own - others.mean()) > _TELLING * others.std() and not others.min() <= own <= others.max():
            faults.append(fault)
    warnings = []
    if faults:
        warnings.append(
            f"The fit is poor: {'; '.join(dict.fromkeys(faults))}. Look at the readings against the fit, and if units "
            "work in different conditions, fit each group apart with `where`."
        )
    if (strays := _strays(wear, everything)).size:
        warnings.append(
            f"The change up to {rows_named(strays)} is far outside what the model expects, and sways the fit. Check "
            "for a mistyped reading or an unmarked repair."
        )
    return warnings


def _simulated(wear: Wear, steps: Steps, random: np.random.Generator) -> Floats:
    factors = drawn_factors(wear, (_SIMULATIONS, steps.runs), random)[:, steps.run]
    gains = wear.process.draw(*wear.moments(steps.exposure(wear.exponent, wear.clock), factors), random)
    errors = wear.noise * random.standard_normal(gains.shape)
    earlier = np.roll(errors, 1, axis=1)
    earlier[:, steps.starts] = wear.noise * random.standard_normal((_SIMULATIONS, steps.runs))
    gains += errors - earlier * ~steps.anchored
    if steps.resolution and not wear.noise:
        return np.floor(gains / steps.resolution + random.random(gains.shape)) * steps.resolution
    return gains


def _statistics(scores: Floats, steps: Steps) -> dict[str, Floats]:
    """Each under the words for what it shows."""
    age = np.unique(steps.age + steps.length / 2, return_inverse=True)[1]
    stage = np.linspace(-1, 1, age.max() + 1)[age]
    sums = np.add.reduceat(scores, steps.starts, axis=1)
    lengths = np.bincount(steps.run)
    within = scores - (sums / lengths)[:, steps.run]
    centred = scores - scores.mean(axis=1, keepdims=True)
    standard = centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-9)
    return {
        "the steps between readings are more lopsided, or less, than in the model": (standard**3).mean(axis=1),
        "very large and very small steps are not as common as in the model": (standard**4).mean(axis=1),
        "wear speeds up or slows down with age otherwise than in the model": centred @ stage,
        "wear in mid-life is out of line with that early and late": centred @ stage**2,
        "the scatter changes with age otherwise than in the model": (standard**2 - 1) @ stage,
        "one step tells of the next otherwise than in the model": (within[:, 1:] * within[:, :-1])
        @ (np.diff(steps.run) == 0),
        "units differ from each other otherwise than in the model": np.log((sums**2 / lengths).sum(axis=1) + 1e-9),
        "repaired units wear at another speed than new ones": centred @ steps.repaired,
    }


def _strays(wear: Wear, steps: Steps) -> Ints:
    """The rows whose step lies far outside the bulk of all the others, and is unlikely in the model as well."""
    exposure = steps.exposure(wear.exponent, wear.clock)
    mean, variance = wear.moments(exposure, np.ones(1))
    blur = 2 * wear.noise**2 + (wear.cv * mean) ** 2 + steps.resolution**2
    scores = (steps.gain - mean) / np.sqrt(variance + blur)
    low, middle, high = np.quantile(scores, [0.1, 0.5, 0.9])
    skewed = 3 * np.sqrt(variance) / mean * bool(wear.process.power) + 3 * wear.cv
    far_up = (scores - middle > 8 * (high - middle)) & (scores > 4 + 2 * skewed)
    far_down = (middle - scores > 5 * max(middle - low, (high - low) / 3)) & (scores < -3)
    rows: Ints = steps.row[far_up | far_down]
    return rows
