"""The log-likelihood of the steps between readings.

Given its own factor, a run's steps are independent unless there is gauge noise. The factor is integrated out by
Gauss-Hermite quadrature around each run's most likely one.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import lapack

from wearwise.solver.arrays import Floats
from wearwise.solver.control import Control
from wearwise.solver.fit.processes import Process, gamma_constant
from wearwise.solver.fit.steps import Steps

_ROUNDED_UP_TO = 2.5
_STEPS_PER_CALL = 50_000


@dataclass(frozen=True)
class Wear:
    """A wear model in the units of `Steps`."""

    process: Process
    speed: float
    scatter: float
    """With `speed`, the standard deviation and the mean of the gain in a unit of exposure, at a factor of 1."""
    exponent: float = 1.0
    cv: float = 0.0
    noise: float = 0.0
    clock: str = "age"

    @property
    def log_variance(self) -> float:
        return math.log1p(self.cv**2)

    def moments(self, exposure: Floats | float, factor: Floats) -> tuple[Floats, Floats]:
        return self.speed * exposure * factor, self.scatter**2 * exposure * factor**self.process.power


@dataclass(frozen=True)
class _Evidence:
    """What each run tells of its own factor."""

    given: Callable[[Floats], Floats]
    """The log-likelihood at some factors: a row for each, and a column for each run."""
    observed: Floats
    """The factor that the run suggests. Its variance is `scatter * factor ** power + blur`."""
    scatter: Floats
    blur: Floats | float
    nodes: int


def log_likelihood(wear: Wear, steps: Steps, control: Control, fine: bool = True) -> float:
    """Without `fine`, noisy gamma and inverse Gaussian wear is filtered roughly, several times faster."""
    control.tick()
    with np.errstate(all="ignore"):
        exposure = steps.exposure(wear.exponent, wear.clock)
        if not wear.noise:
            evidence = _exact(wear, steps, exposure)
        elif wear.process.power:
            evidence = _filtered(wear, steps, exposure, control, fine)
        else:
            evidence = _gaussian(wear, steps, exposure)
        total = float(np.sum(_mixed(wear, evidence) if wear.cv else evidence.given(np.ones((1, steps.runs)))))
    return total if math.isfinite(total) else -math.inf


def _exact(wear: Wear, steps: Steps, exposure: Floats) -> _Evidence:
    process = wear.process
    precision = (wear.speed / wear.scatter) ** 2
    # A repeated reading has no density under gamma or inverse Gaussian wear, and many of them inflate a normal one.
    coarse = steps.repeats > 0.1 and steps.resolution > 0.05 * steps.gain.std()
    resolution = steps.resolution if coarse or (steps.repeats and process.power) else 0.0
    rounded = np.abs(steps.gain) < _ROUNDED_UP_TO * resolution
    sharp = ~rounded if resolution else slice(None)
    owner, gain = steps.run[sharp], steps.gain[sharp]
    covered = np.bincount(owner, exposure[sharp], steps.runs)
    own = np.where(covered > 0, np.bincount(owner, gain, steps.runs) / (wear.speed * covered), 1.0)
    best: Any = np.bincount(owner, process.log_density(gain, *wear.moments(exposure[sharp], own[owner])), steps.runs)
    small, small_exposure, small_owner = steps.gain[rounded], exposure[rounded], steps.run[rounded]

    def given(factor: Floats) -> Floats:
        total: Floats = best - precision * covered * process.deviance(own, factor)
        if small.size:
            moments = wear.moments(small_exposure, factor[:, small_owner])
            terms = _log_rounded(process, small, resolution, *moments)
            total += [np.bincount(small_owner, row, steps.runs) for row in terms]
        return total

    whole = steps.by_run(exposure)
    observed = steps.by_run(steps.gain) / (wear.speed * whole)
    blur = (resolution / (wear.speed * whole)) ** 2 / 6
    return _Evidence(given, observed, 1 / (precision * whole), blur, 9 if small.size > 1000 else 21)


def _log_rounded(process: Process, gain: Floats, resolution: float, mean: Floats, variance: Floats) -> Floats:
    """The chance of this difference between two rounded readings, per resolution so that it compares with a density.

    That is the mean of a triangle around the gain, so a second difference of the mean distance beyond a point.
    """
    side = np.where(gain > mean, 1.0, -1.0)  # the tail in which nothing cancels
    low, middle, high = (process.tail(gain + shift * resolution, mean, variance, side)[1] for shift in (-1, 0, 1))
    chance = (low - 2 * middle + high) / resolution**2
    # Far out, where that underflows, a density still shows the search which way to go.
    nearest = np.maximum(gain - side * resolution, 1e-3 * resolution) if process.power else gain - side * resolution
    lost = ~(chance > 1e-250)
    logs: Floats = np.log(chance)
    logs[lost] = np.minimum(process.log_density(nearest[lost], mean[lost], variance[lost]), math.log(1e-250))
    return logs


def _gaussian(wear: Wear, steps: Steps, exposure: Floats) -> _Evidence:
    """Exact for Wiener wear with noise, whose steps have a tridiagonal covariance."""
    gauge, mean = wear.noise**2, wear.speed * exposure
    diagonal = wear.scatter**2 * exposure + gauge * (2.0 - steps.anchored)
    pivots, below, _ = lapack.dpttrf(diagonal, np.where(np.diff(steps.run) == 0, -gauge, 0.0))
    weights = lapack.dpttrs(pivots, below, mean)[0]
    precision = steps.by_run(weights * mean)
    observed = steps.by_run(weights * steps.gain) / precision
    left = steps.gain - observed[steps.run] * mean
    best = -0.5 * steps.by_run(np.log(2 * math.pi * pivots) + left * lapack.dpttrs(pivots, below, left)[0])
    scatter = (wear.scatter / wear.speed) ** 2 / steps.by_run(exposure)
    blur = np.maximum(1 / precision - scatter, 0)
    return _Evidence(lambda factor: best - precision * (observed - factor) ** 2 / 2, observed, scatter, blur, 21)


def _filtered(wear: Wear, steps: Steps, exposure: Floats, control: Control, fine: bool) -> _Evidence:
    from wearwise.solver.fit.filtering import FINE, ROUGH, filter_runs

    edges = np.append(steps.starts, steps.count)
    cuts = [*np.unique(steps.run[::_STEPS_PER_CALL]), steps.runs]
    shape = (wear.speed / wear.scatter) ** 2 * exposure
    gamma = (gamma_constant(shape), shape, np.zeros(steps.count), shape) if wear.process.name == "gamma" else None

    def filtered(factor: Floats) -> Floats:
        own = factor[steps.run]
        half = shape / (2 * own)
        constant, order, near, far = gamma or (0.5 * np.log(half / math.pi), np.full(steps.count, -0.5), half, half)
        mean, totals = wear.speed * exposure * own, np.zeros(steps.runs)
        for first, last in pairwise(cuts):
            control.tick()
            runs, part, centres = edges[first : last + 1], totals[first:last], FINE if fine else ROUGH
            filter_runs(runs, steps.gain, steps.anchored, mean, constant, order, near, far, wear.noise, centres, part)
        return totals

    def given(factors: Floats) -> Floats:
        return np.array([filtered(factor) for factor in factors])

    if not wear.cv:
        return _Evidence(given, np.empty(0), np.empty(0), 0.0, 0)
    return replace(_gaussian(wear, steps, exposure), given=given, nodes=9 if fine else 5)


@functools.cache
def _hermite(count: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.hermite_e.hermegauss(count)
    return points, np.log(weights / math.sqrt(2 * math.pi)) + points**2 / 2


def _mixed(wear: Wear, evidence: _Evidence) -> Floats:
    variance = wear.log_variance
    centre, width = _likeliest(evidence, variance, wear.process.power)
    points, log_weights = _hermite(evidence.nodes)
    at = centre + width * points[:, None]
    terms = evidence.given(np.exp(at)) + log_weights[:, None] - (at + variance / 2) ** 2 / (2 * variance)
    top = np.max(terms, axis=0)
    mixed: Floats = top + np.log(np.exp(terms - top).sum(axis=0) * width / math.sqrt(variance))
    return mixed


def _likeliest(evidence: _Evidence, variance: float, power: int) -> tuple[Floats, Floats]:
    """The mode and width of each run's log-factor, by the quasi-likelihood, which is exact without noise."""
    observed = np.maximum(evidence.observed, 1e-3)
    weight = observed**2 / (evidence.scatter * observed**power + evidence.blur) * (evidence.observed > 0)
    at = (weight * np.log(observed) - 0.5) / (weight + 1 / variance)
    for _ in range(40):
        factor = np.exp(at)
        scatter = evidence.scatter * factor**power
        spread = scatter + evidence.blur
        score = factor * (evidence.observed - factor) / spread
        expected = factor**2 / spread
        curvature = np.maximum(expected - score * (1 - power * scatter / spread), expected / 2) + 1 / variance
        change = np.clip((score - at / variance - 0.5) / curvature, -1, 1)
        at += change
        if not np.max(change**2 * curvature) > 1e-10:
            break
    return at, 1 / np.sqrt(curvature)
