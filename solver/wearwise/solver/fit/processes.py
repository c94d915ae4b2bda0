"""The wear processes, each told by the mean and the variance of its gain in a unit of exposure.

A unit's own factor multiplies the mean by itself, and the variance by its `power`th power.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy import special

from wearwise.solver.arrays import Floats

Values = Floats | float


class Process(ABC):
    name: str
    power: int
    parameters: ClassVar[dict[str, tuple[float, float, float]]]
    """The unit model's parameters, as powers of the mean and of the standard deviation, and of the time scale."""

    @abstractmethod
    def log_density(self, gain: Floats, mean: Values, variance: Values) -> Floats: ...

    @abstractmethod
    def deviance(self, observed: Floats, factor: Floats) -> Floats:
        """What a run's log-likelihood loses at `factor` against its `observed` one, times that one's variance at 1."""

    @abstractmethod
    def tail(self, gain: Values, mean: Values, variance: Values, side: Values) -> tuple[Floats, Floats]:
        """The probability above `gain` (`side` 1) or below it (-1), and the mean distance beyond it."""

    @abstractmethod
    def draw(self, mean: Floats, variance: Floats, random: np.random.Generator) -> Floats: ...

    def failed(self, limit: float, mean: Values, variance: Values) -> Floats:
        """The probability that wear has reached `limit`."""
        return self.tail(limit, mean, variance, 1.0)[0]


class Gamma(Process):
    name, power = "gamma", 2
    parameters: ClassVar = {"shape": (2, -2, 1), "rate": (1, -2, 0)}

    def log_density(self, gain: Floats, mean: Values, variance: Values) -> Floats:
        shape, ratio = mean**2 / variance, gain / mean
        density: Floats = gamma_constant(shape) + shape * (np.log(ratio) - ratio + 1) - np.log(gain)
        return density

    def deviance(self, observed: Floats, factor: Floats) -> Floats:
        ratio = observed / factor
        return ratio - 1 - np.log(ratio)

    def tail(self, gain: Values, mean: Values, variance: Values, side: Values) -> tuple[Floats, Floats]:
        shape, scaled, upper = np.broadcast_arrays(mean**2 / variance, np.maximum(gain * mean / variance, 0), side > 0)
        edge = np.exp(special.xlogy(shape, scaled) - scaled - special.gammaln(shape + 1))
        part = np.empty(shape.shape)  # each side has a form of its own in which nothing cancels
        part[upper] = special.gammaincc(shape[upper], scaled[upper])
        part[~upper] = special.gammainc(shape[~upper] + 1, scaled[~upper])
        return part + edge * ~upper, side * (mean - gain) * part + np.where(upper, mean, gain) * edge

    def draw(self, mean: Floats, variance: Floats, random: np.random.Generator) -> Floats:
        return random.gamma(mean**2 / variance, variance / mean)


class InverseGaussian(Process):
    name, power = "inverse_gaussian", 3
    parameters: ClassVar = {"mean": (1, 0, 1), "shape": (3, -2, 2)}

    def log_density(self, gain: Floats, mean: Values, variance: Values) -> Floats:
        ratio = gain / mean
        density: Floats = -0.5 * (np.log(2 * math.pi * variance * ratio**3) + (gain - mean) ** 2 / (variance * ratio))
        return density

    def deviance(self, observed: Floats, factor: Floats) -> Floats:
        return (observed / factor - 1) ** 2 / (2 * observed)

    def tail(self, gain: Values, mean: Values, variance: Values, side: Values) -> tuple[Floats, Floats]:
        positive = np.maximum(gain, 1e-100)
        width = np.sqrt(variance * positive / mean)
        near = special.ndtr(side * (mean - positive) / width)
        far = _mirrored(positive, mean, width)
        return near - side * far, side * (mean - gain) * near + (mean + gain) * far

    def draw(self, mean: Floats, variance: Floats, random: np.random.Generator) -> Floats:
        half = random.standard_normal(mean.shape) ** 2 * variance / (2 * mean**2)
        larger = 1 + half + np.sqrt(half * (2 + half))
        drawn: Floats = mean * np.where(random.random(mean.shape) * (1 + larger) < 1, larger, 1 / larger)
        return drawn


class Wiener(Process):
    name, power = "wiener", 0
    parameters: ClassVar = {"drift": (1, 0, 1), "volatility": (0, 1, 0.5)}

    def log_density(self, gain: Floats, mean: Values, variance: Values) -> Floats:
        density: Floats = -0.5 * (np.log(2 * math.pi * variance) + (gain - mean) ** 2 / variance)
        return density

    def deviance(self, observed: Floats, factor: Floats) -> Floats:
        return (observed - factor) ** 2 / 2

    def tail(self, gain: Values, mean: Values, variance: Values, side: Values) -> tuple[Floats, Floats]:
        width = np.sqrt(variance)
        score = side * (mean - gain) / width
        beyond = special.ndtr(score)
        return beyond, width * (score * beyond + np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi))

    def draw(self, mean: Floats, variance: Floats, random: np.random.Generator) -> Floats:
        return random.normal(mean, np.sqrt(variance))

    def failed(self, limit: float, mean: Values, variance: Values) -> Floats:
        return super().failed(limit, mean, variance) + _mirrored(limit, mean, np.sqrt(variance))


def gamma_constant(shape: Values) -> Floats:
    """shape * log(shape) - shape - log Γ(shape), by Stirling's series where the terms would cancel."""
    series = 0.5 * np.log(shape / (2 * math.pi)) - 1 / (12 * shape)
    return np.where(shape > 1e3, series, shape * np.log(shape) - shape - special.gammaln(shape))


def _mirrored(gain: Values, mean: Values, width: Values) -> Floats:
    """exp(2 gain mean / width²) Φ(-(gain + mean) / width), without the overflow."""
    term: Floats = (
        0.5 * special.erfcx((gain + mean) / (width * math.sqrt(2))) * np.exp(-0.5 * ((gain - mean) / width) ** 2)
    )
    return term


PROCESSES: dict[str, Process] = {process.name: process for process in (Gamma(), InverseGaussian(), Wiener())}
