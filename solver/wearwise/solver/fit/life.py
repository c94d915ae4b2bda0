"""The life and the spread of levels that a wear model implies, in the units of `Steps`."""

import math

import numpy as np
from scipy.optimize import brentq

from wearwise.solver.arrays import Floats
from wearwise.solver.fit.likelihood import Wear


def _factors(wear: Wear) -> tuple[Floats, Floats]:
    """Many evenly spaced ones, since with little scatter failure is nearly a step in the factor."""
    if not wear.cv:
        return np.ones(1), np.ones(1)
    scores = np.linspace(-7, 7, 1401)
    weights = np.exp(-(scores**2) / 2)
    return np.exp(scores * math.sqrt(wear.log_variance) - wear.log_variance / 2), weights / weights.sum()


def life_quantile(wear: Wear, limit: float, share: float) -> float:
    factors, weights = _factors(wear)

    def excess(log_exposure: float) -> float:
        return float(wear.process.failed(limit, *wear.moments(math.exp(log_exposure), factors)) @ weights) - share

    typical = math.log(limit / wear.speed)
    with np.errstate(all="ignore"):
        return math.exp(min(brentq(excess, typical - 60, typical + 60, xtol=1e-11) / wear.exponent, 300))


def mean_life(wear: Wear, limit: float) -> float:
    """The integral of survival, on panels between quantiles so that it is resolved however sharp it is."""
    shares = (1e-7, 1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1 - 1e-3, 1 - 1e-5, 1 - 1e-7, 1 - 1e-9)
    edges = np.log([max(life_quantile(wear, limit, share), 1e-300) for share in shares])
    points, spans = np.polynomial.legendre.leggauss(12)
    halves = np.diff(edges)[:, None] / 2
    times = np.exp(edges[:-1, None] + halves * (points + 1)).ravel()
    factors, weights = _factors(wear)
    with np.errstate(all="ignore"):
        surviving = 1 - wear.process.failed(limit, *wear.moments(times[:, None] ** wear.exponent, factors)) @ weights
    return float(np.exp(edges[0]) + np.nansum(surviving * times * (halves * spans).ravel()))


def drawn_factors(wear: Wear, shape: tuple[int, ...], random: np.random.Generator) -> Floats:
    return random.lognormal(-wear.log_variance / 2, math.sqrt(wear.log_variance), shape)


def band(wear: Wear, ages: Floats) -> Floats:
    """The 5% and 95% points of a new unit's reading at rising ages, the first of them 0, from seeded paths."""
    random = np.random.default_rng(0)
    gains = wear.process.draw(
        *wear.moments(np.diff(ages**wear.exponent), drawn_factors(wear, (8000, 1), random)), random
    )
    paths = np.cumsum(np.pad(gains, ((0, 0), (1, 0))), axis=1) + wear.noise * random.standard_normal((8000, 1))
    return np.quantile(paths, [0.05, 0.95], axis=0)
