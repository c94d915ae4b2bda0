"""The remaining life of units that are left alone."""

import numpy as np
from scipy.special import ndtri

from wearwise.solver.arrays import Floats
from wearwise.solver.unit.terms import State
from wearwise.solver.unit.unit import Unit

_TAIL = 1e-6
_OCTAVES = (-45.0, 25.0)  # about a new unit's lifetime
_HALVINGS = 19
_PANELS = 32


class Life:
    """For each of some states. A life that may never end is cut off at some thirty million lifetimes."""

    def __init__(self, unit: Unit, state: State) -> None:
        self._wear, self._state = unit.wear, state
        low, high = (np.full((len(state["wear"]), 3), octave) for octave in _OCTAVES)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            passed = unit.wear.failed_by(state, unit.lifetime * 2**middle) >= [_TAIL, 0.5, 1 - _TAIL]
            low, high = np.where(passed, low, middle), np.where(passed, middle, high)
        first, median, last = (unit.lifetime * 2 ** octave[:, None] for octave in (low[:, 0], high[:, 1], high[:, 2]))
        self.endless = high[:, 2] == _OCTAVES[1]

        # Simpson's rule on times that are even up to the median and spread out in the tail.
        width = np.log((last + median / 2) / (first + median / 2))
        stretched = (first + median / 2) * np.exp(width * np.linspace(0, 1, 2 * _PANELS + 1))
        self._times = np.maximum(stretched - median / 2, first)
        self._failed = unit.wear.failed_by(state, self._times)
        simpson = np.array([1, *[4, 2] * (_PANELS - 1), 4, 1]) / (6 * _PANELS)
        alive = (1 - self._failed) * stretched * width * simpson
        beyond = alive.sum(axis=1)
        self.mean = first[:, 0] + beyond
        self.sd = np.sqrt(np.maximum(2 * (alive * (self._times - first)).sum(axis=1) - beyond**2, 0))

    def quantile(self, probability: float) -> Floats:
        """By false position on normal scores, in which a life's distribution is nearly straight."""

        def miss(failed: Floats) -> Floats:
            return np.asarray(ndtri(np.clip(failed, 1e-15, 1 - 1e-15)) - ndtri(np.clip(probability, _TAIL, 1 - _TAIL)))

        rows = np.arange(len(self._times))
        above = np.clip((self._failed < probability).sum(axis=1), 1, 2 * _PANELS)
        early, late = self._times[rows, above - 1], self._times[rows, above]
        under, over = miss(self._failed[rows, above - 1]), miss(self._failed[rows, above])
        for _ in range(5):
            time = early + (late - early) * np.clip(-under / np.maximum(over - under, 1e-300), 0, 1)
            off = miss(self._wear.failed_by(self._state, time[:, None])[:, 0])
            early, under = np.where(off < 0, time, early), np.where(off < 0, off, under)
            late, over = np.where(off < 0, late, time), np.where(off < 0, over, off)
        return np.asarray(time)
