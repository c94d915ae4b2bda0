"""Inverse Gaussian wear: the gain over an exposure s has the mean `mean` * s and the shape `shape` * s**2."""

import numpy as np
from scipy import special

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.unit.wear.increments import Increments, Law, first_reach


def _normal_tails(mean: Floats, shape: Floats, gain: Floats) -> tuple[Floats, Floats]:
    """The two terms whose difference is P(X > gain)."""
    with np.errstate(all="ignore"):
        scale = np.sqrt(np.maximum(shape, 1e-300) / 2) * (1 / np.sqrt(gain + 0.0))
        ratio = gain / np.maximum(mean, 1e-300)
        near, far = scale * (ratio - 1), scale * (ratio + 1)
        # exp(2 shape / mean) overflows on its own; erfcx keeps it with the tail that it multiplies.
        bell = np.exp(-np.minimum(near * near, 600)) / 2
        smaller = special.erfcx(np.abs(near)) * bell
        return np.where(near < 0, 1 - smaller, smaller), special.erfcx(far) * bell


def inverse_gaussian_tails(mean: Floats, shape: Floats, gain: Floats) -> tuple[Floats, Floats]:
    """P(X > gain) and E[max(X - gain, 0)], at gains of 0 or more."""
    direct, reflected = _normal_tails(mean, shape, gain)
    return np.maximum(direct - reflected, 0), (mean - gain) * direct + (mean + gain) * reflected


def draw_inverse_gaussian(mean: Floats, dispersion: Floats, random: np.random.Generator) -> Floats:
    """`dispersion` is mean / shape. The larger root comes first, as the smaller one cancels to nothing."""
    half = dispersion * random.standard_normal(len(mean)) ** 2 / 2
    root = 1 + half + np.sqrt(half) * np.sqrt(half + 2)
    return np.asarray(np.where(random.random(len(mean)) * (1 + root) < 1, mean * root, mean / root))


class InverseGaussian(Increments):
    fields = ("mean", "shape")
    title = "an inverse Gaussian process, which only grows"

    @staticmethod
    def faster(law: Law, speed: Floats) -> Law:
        return law[0] * speed, law[1]

    @staticmethod
    def moments(law: Law) -> tuple[Floats, Floats]:
        mean, shape = law
        return mean, mean**3 / shape

    @staticmethod
    def tails(law: Law, exposure: Floats, gain: Floats) -> tuple[Floats, Floats]:
        exposure = np.minimum(exposure, 1e100)
        return inverse_gaussian_tails(law[0] * exposure, law[1] * exposure**2, gain)

    def crossing(self, law: Law, exposure: Floats, room: Floats) -> Floats:
        exposure = np.minimum(exposure, 1e100)
        direct, reflected = _normal_tails(law[0] * exposure, law[1] * exposure**2, room)
        return np.maximum(direct - reflected, 0)

    @staticmethod
    def evidence(law: Law) -> tuple[Floats, Floats]:
        mean, shape = law
        return -shape / (2 * mean**2), shape / mean

    @staticmethod
    def draw(law: Law, exposure: Floats, room: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        mean, shape = law
        gain = draw_inverse_gaussian(mean * exposure, mean / np.maximum(shape * exposure, 1e-200), random)

        def split(paths: Ints, half: float, piece: Floats) -> Floats:
            # Given their sum, y = (first - second) / sum makes y / sqrt(1 - y**2) normal.
            spread = np.sqrt(piece / shape[paths]) / np.maximum(2 * half * exposure[paths], 1e-200)
            normal = spread * random.standard_normal(len(paths))
            return (1 + normal / np.hypot(1, normal)) / 2

        return gain, first_reach(gain, room, split)
