"""Gamma wear: the gain over an exposure s is Gamma(shape * s, rate)."""

import numpy as np
from scipy import special

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.unit.wear.increments import Increments, Law, first_reach


def gamma_beyond(shape: Floats, scaled: Floats) -> Floats:
    """P(X > scaled) for X ~ Gamma(shape, 1)."""
    shape, scaled = np.broadcast_arrays(np.maximum(shape, 1e-300), scaled)
    beyond = np.empty(shape.shape)
    # scipy's upper function is some thirty times slower here, where 1 - lower loses nothing that matters.
    slow = (scaled <= 1.1) & (shape > 1e-6) & (shape < 2)
    beyond[slow] = 1 - special.gammainc(shape[slow], scaled[slow])
    beyond[~slow] = special.gammaincc(shape[~slow], scaled[~slow])
    return beyond


def gamma_tails(shape: Floats, rate: Floats, gain: Floats) -> tuple[Floats, Floats]:
    """P(X > gain) and E[max(X - gain, 0)], at gains of 0 or more."""
    shape, scaled = np.maximum(shape, 1e-300), rate * gain
    beyond = gamma_beyond(shape, scaled)
    with np.errstate(divide="ignore"):
        edge = np.exp(np.minimum(shape * np.log(scaled) - scaled - special.gammaln(shape), np.log(shape + 1) / 2))
    return beyond, ((shape - scaled) * beyond + edge) / rate


class Gamma(Increments):
    fields = ("shape", "rate")
    title = "a gamma process, which only grows"

    @staticmethod
    def faster(law: Law, speed: Floats) -> Law:
        return law[0], law[1] / speed

    @staticmethod
    def moments(law: Law) -> tuple[Floats, Floats]:
        shape, rate = law
        return shape / rate, shape / rate**2

    @staticmethod
    def tails(law: Law, exposure: Floats, gain: Floats) -> tuple[Floats, Floats]:
        return gamma_tails(law[0] * exposure, law[1], gain)

    def crossing(self, law: Law, exposure: Floats, room: Floats) -> Floats:
        return gamma_beyond(law[0] * exposure, law[1] * room)

    @staticmethod
    def evidence(law: Law) -> tuple[Floats, Floats]:
        shape, rate = law
        return -rate, shape * np.log(rate)

    @staticmethod
    def draw(law: Law, exposure: Floats, room: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        shape = law[0] * exposure
        gain = random.standard_gamma(shape) / law[1]

        def split(paths: Ints, half: float, _: Floats) -> Floats:
            each = np.maximum(shape[paths] * half, 1e-300)
            return random.beta(each, each)

        return gain, first_reach(gain, room, split)
