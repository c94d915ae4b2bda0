"""Wiener wear: the gain over an exposure s is Normal(drift * s, volatility**2 * s), and a touch of the limit is fatal.

By reflection, the paths from x that touch the limit L and end at y < L have the density
exp(pull * (L - x)) * n(z + drift * s), where z = (L - x) + (L - y), pull = 2 * drift / volatility**2, and n is that
normal density about 0. The exponential overflows, so it is always kept together with the tail that it multiplies.
"""

import math

import numpy as np
from scipy import special

from wearwise.solver.arrays import Floats
from wearwise.solver.unit.terms import new_units
from wearwise.solver.unit.wear.increments import Increments, Law
from wearwise.solver.unit.wear.inverse_gaussian import draw_inverse_gaussian
from wearwise.solver.unit.wear.process import Passage, weight_span


def _density(score: Floats) -> Floats:
    return np.exp(-(np.clip(score, -100, 100) ** 2) / 2) / math.sqrt(2 * math.pi)


def _centre_and_spread(law: Law, exposure: Floats) -> tuple[Floats, Floats]:
    return law[0] * exposure, law[1] * np.sqrt(np.maximum(exposure, 1e-200))


def _reflected_tails(law: Law, exposure: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """The tails at z = `distance` of the reflected density, with exp(pull * z) for its factor."""
    centre, spread = _centre_and_spread(law, exposure)
    score = (distance + centre) / spread
    mills = math.sqrt(math.pi / 2) * special.erfcx(score / math.sqrt(2))
    density = _density((distance - centre) / spread)
    return density * mills, spread * density * (1 - score * mills)


class Wiener(Increments):
    monotone = False
    fields = ("drift", "volatility")
    title = "a Wiener process, which can fall as well as grow; the unit fails when it first touches the limit"

    @staticmethod
    def faster(law: Law, speed: Floats) -> Law:
        return law[0] * speed, law[1]

    @staticmethod
    def moments(law: Law) -> tuple[Floats, Floats]:
        return law[0], law[1] ** 2

    @staticmethod
    def tails(law: Law, exposure: Floats, gain: Floats) -> tuple[Floats, Floats]:
        centre, spread = _centre_and_spread(law, exposure)
        score = (gain - centre) / spread
        beyond = special.ndtr(-score)
        return beyond, spread * _density(score) + (centre - gain) * beyond

    def crossing(self, law: Law, exposure: Floats, room: Floats) -> Floats:
        return np.minimum(self.tails(law, exposure, room)[0] + _reflected_tails(law, exposure, room)[0], 1)

    def passage(self, law: Law, exposure: Floats, nodes: Floats) -> Passage:
        free = super().passage(law, exposure, nodes)
        count, step = len(nodes), float(nodes[-1] - nodes[-2])
        pull = 2 * law[0] / law[1] ** 2
        drop = np.exp(-pull * step)
        beyond, excess = _reflected_tails(law, exposure, step * np.arange(2.0 * count))
        slope = (excess[..., :-1] - drop * excess[..., 1:]) / step
        fade = np.exp(-pull * np.maximum(nodes[-1] - nodes - step, 0))

        # Entry i + j is at z = 2 * (count - 1) - (i + j) steps.
        mirror = np.ascontiguousarray((slope[..., :-1] - drop * slope[..., 1:])[..., ::-1])
        ends, reach = free.moves.ends, free.moves.reach
        ends[..., 0] -= fade[..., :1] * slope[..., count - 2 : 2 * count - 2][..., ::-1]
        ends[..., 1] -= (beyond[..., :count] - slope[..., :count])[..., ::-1]
        reach[..., 2] = weight_span(mirror)[0]
        moves = free.moves._replace(mirror=mirror, fade=np.ascontiguousarray(fade[:, 0]))
        return Passage(moves, free.failed + beyond[..., :count][..., ::-1])

    @staticmethod
    def evidence(law: Law) -> tuple[Floats, Floats]:
        drift, volatility = law
        return drift / volatility**2, -((drift / volatility) ** 2) / 2

    @staticmethod
    def draw(law: Law, exposure: Floats, room: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        variance = np.maximum(law[1] ** 2 * exposure, 1e-300)
        gain = law[0] * exposure + np.sqrt(variance) * random.standard_normal(len(room))
        share = np.full(len(room), np.inf)
        touched = np.flatnonzero(2 * room * (room - gain) <= variance * random.standard_exponential(len(room)))
        # For a bridge that touches, time before / time after is inverse Gaussian.
        before = np.maximum(room[touched], 1e-9 * np.sqrt(variance[touched]))
        after = np.maximum(np.abs(room - gain)[touched], 1e-9 * before)
        odds = draw_inverse_gaussian(before / after, variance[touched] / (before * after), random)
        share[touched] = odds / (1 + odds)
        return gain, share

    def depth(self) -> float:
        # Wear ever falls by x with the chance exp(-pull * x).
        return self.limit * min(4 * float(self.scatter(self._law(new_units(1))).max()) ** 2, 1.0)
