"""Seeded fleets, drawn from the unit model's own parameters with nothing of the fit's code."""

import math

import numpy as np

from wearwise.services.files.datasets import Upload, read_dataset
from wearwise.solver.fit.fitting import fit
from wearwise.solver.fit.spec import FitSettings

WEAR = {
    "gamma": {"shape": 3.0, "rate": 6.0},
    "inverse_gaussian": {"mean": 0.5, "shape": 1.5},
    "wiener": {"drift": 0.5, "volatility": 0.3},
}
LIVES = {
    "exponential": {"mean": 12.0},
    "weibull": {"scale": 12.0, "shape": 2.5},
    "lognormal": {"median": 10.0, "sigma": 0.6},
}


def factor(truth, random, size=None):
    sigma = math.sqrt(math.log(1 + truth.get("cv", 0) ** 2))
    return random.lognormal(-(sigma**2) / 2, sigma, size)


def gains(process, truth, ages, speed, random):
    exposure = np.diff(np.asarray(ages, dtype=float) ** truth.get("time_exponent", 1))
    if process == "gamma":
        return random.gamma(truth["shape"] * exposure, speed / truth["rate"])
    if process == "inverse_gaussian":
        return random.wald(truth["mean"] * speed * exposure, truth["shape"] * exposure**2)
    return random.normal(truth["drift"] * speed * exposure, truth["volatility"] * np.sqrt(exposure))


def readings(process, truth, units=20, each=10, seed=0):
    """Rows of unit, age and wear, about one unit of time apart, from an exact 0 at age 0."""
    random = np.random.default_rng(seed)
    rows = []
    for unit in range(units):
        ages = np.append(0, np.cumsum(random.uniform(0.5, 1.5, each)))
        wear = np.cumsum(gains(process, truth, ages, factor(truth, random), random))
        wear += truth.get("noise_sd", 0) * random.standard_normal(each)
        rows += [(f"U{unit}", age, level) for age, level in zip(ages.tolist(), [0.0, *wear.tolist()], strict=True)]
    return rows


def lifetimes(law, truth, units=150, seed=0):
    """Rows of age, event and entry. Units that failed before their entry are never seen."""
    random = np.random.default_rng(seed)
    if law == "lognormal":
        lives = random.lognormal(math.log(truth["median"]), truth["sigma"], units)
    else:
        lives = truth.get("scale", truth.get("mean")) * random.weibull(truth.get("shape", 1), units)
    entries = random.uniform(-4, 8, units).clip(0)
    ends = entries + random.uniform(2, 12, units)
    every = zip(lives.tolist(), entries.tolist(), ends.tolist(), strict=True)
    return [(min(life, end), int(life <= end), entry) for life, entry, end in every if life > entry]


def table(rows, header="unit,time,level"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows), ""]).encode()


def fitted(data, control=None, **settings):
    chosen = FitSettings(dataset="test", **settings)
    return fit(read_dataset([Upload(data)], chosen), chosen, control)


def form_of(process, truth):
    """The settings that ask for exactly the model of `truth`."""
    flags = {"time_exponent": "time_exponent", "variation": "cv", "noise": "noise_sd"}
    return {"process": process} | {setting: name in truth for setting, name in flags.items()}


def estimates(result):
    values = result.degradation or result.life
    every = values | values.get("variation", {}) | {"noise_sd": result.noise_sd}
    return {name: value for name, value in every.items() if isinstance(value, float)}
