"""The law of the time spent in one mode, on arrays. All is said through the cumulative hazard, -log(survival)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wearwise.solver.arrays import Floats
from wearwise.solver.equipment.spec import Exponential, Lognormal, Weibull


@dataclass(frozen=True)
class Life:
    lognormal: bool
    scale: float
    shape: float
    """For a lognormal, 1 / sigma: in both families the law is one of shape * log(age / scale)."""

    @classmethod
    def of(cls, law: object) -> "Life":
        if isinstance(law, Exponential):
            return cls(False, law.mean, 1.0)
        if isinstance(law, Weibull):
            return cls(False, law.scale, law.shape)
        assert isinstance(law, Lognormal), "fits are resolved before a model is solved"
        return cls(True, law.median, 1 / law.sigma)

    @property
    def ages(self) -> bool:
        """Whether its future depends on its age."""
        return self.lognormal or self.shape != 1

    @property
    def wears(self) -> bool:
        """Whether its hazard ever rises."""
        return self.lognormal or self.shape > 1

    @property
    def mean(self) -> float:
        return self.scale * self._moment(1)

    @property
    def median(self) -> float:
        return float(self.age_at(math.log(2)))

    @property
    def variation(self) -> float:
        """The squared coefficient of variation."""
        return self._moment(2) / self._moment(1) ** 2 - 1

    def hazard(self, age: ArrayLike) -> Floats:
        """Cumulative, and finite at any age."""
        score = self._score(age)
        return np.asarray(-special.log_ndtr(-score) if self.lognormal else np.exp(np.minimum(score, 600)))

    def age_at(self, hazard: ArrayLike) -> Floats:
        """The inverse of `hazard`."""
        total = np.asarray(hazard, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            score = -special.ndtri_exp(-total) if self.lognormal else np.log(total)
            return np.asarray(self.scale * np.exp(score / self.shape))

    def rate(self, age: ArrayLike) -> Floats:
        """The hazard per unit of time, at ages above 0."""
        score = self._score(age)
        if self.lognormal:
            slope = math.sqrt(2 / math.pi) / special.erfcx(score / math.sqrt(2))
        else:
            slope = np.exp(np.minimum(score, 600))
        return np.asarray(slope * self.shape / np.asarray(age))

    def mean_left(self, age: float) -> float:
        """The mean of what remains of a stage that has lasted this long."""
        hazard = float(self.hazard(age))
        if self.lognormal:
            beyond = special.ndtr(1 / self.shape - float(self._score(age)))
            return float(self.mean * beyond * math.exp(hazard) - age)
        return float(self.mean * special.gammaincc(1 / self.shape, hazard) * math.exp(hazard))

    def _moment(self, power: int) -> float:
        return math.exp((power / self.shape) ** 2 / 2) if self.lognormal else math.gamma(1 + power / self.shape)

    def _score(self, age: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self.shape * np.log(np.asarray(age, dtype=float) / self.scale))
