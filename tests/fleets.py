"""A generated fleet of pipes, whose walls thin by a known gamma process."""

from datetime import date, timedelta

import numpy as np
from scipy import stats

from tests import cases

SHAPE, RATE, NEW = 1.2, 4.0, 12.0
HEADER = "asset,date,thickness,event\n"
NO_BASELINES = {"baselines": False}
PLAIN = {"process": "gamma", "time_exponent": False, "variation": False, "noise": False}


def readings(prefix="P", *, pipes=30, years=8, speed=1.0, seed=0):
    """CSV: each pipe's installation, and a reading every 365 days."""
    random, lines = np.random.default_rng(seed), []
    for pipe in range(pipes):
        name, start = f"{prefix}{pipe:03}", date(2015, 1, 1) + timedelta(days=7 * pipe)
        lines.append(f"{name},{start},{NEW},installed\n")
        losses = np.cumsum(random.gamma(speed * SHAPE * 365 / 365.25, 1 / RATE, years))
        lines += [
            f"{name},{start + timedelta(days=365 * year)},{NEW - loss:.8f},\n" for year, loss in enumerate(losses, 1)
        ]
    return HEADER + "".join(lines)


def best_gamma(*files):
    """The shape and rate per year that SciPy fits to the yearly losses in some files of `readings`."""
    levels = [[float(line.split(",")[2]) for line in file.splitlines()[1:]] for file in files]
    losses = -np.diff(np.concatenate(levels))
    shape, _, scale = stats.gamma.fit(losses[losses > 0], floc=0)
    return {"shape": shape * 365.25 / 365, "rate": 1 / scale}


def lifetimes(count=200, scale=1000.0, seed=0):
    """CSV: Weibull lives of shape 2.5, cut off at 1.2 times their scale."""
    lives = scale * np.random.default_rng(seed).weibull(2.5, count)
    return "age,failed\n" + "".join(f"{min(life, 1.2 * scale):.3f},{int(life < 1.2 * scale)}\n" for life in lives)


def pipe_model(dataset, **fit):
    return cases.model("pipe-wall", {"degradation": {"fit": {"dataset": dataset, **PLAIN, **fit}}})


def part_model(dataset):
    return cases.model("age-replacement", {"components.0.life": {"fit": {"dataset": dataset, "process": "weibull"}}})
