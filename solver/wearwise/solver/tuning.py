"""Global search for a rule's parameters. Their cost surface is jagged, flat in places, and has several minima."""

import itertools
import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import minimize

from wearwise.solver.arrays import Floats
from wearwise.solver.control import Control
from wearwise.solver.fields import Span

Setting = dict[str, float]

# A descent ends when its points differ in cost by no more than this share.
_ROUGHLY, _CLOSELY = 5e-4, 5e-5


class _OutOfTime(Exception):
    pass


class Search:
    """Scatters points over the ranges, then descends from the best ones that lie apart. It remembers every cost."""

    def __init__(self, cost: Callable[[Setting], float], spans: Mapping[str, Span], control: Control) -> None:
        self._cost, self._spans, self._control = cost, spans, control
        self._seen: dict[tuple[float, ...], tuple[float, Floats]] = {}
        self.cut_short = False

    def explore(self, seed: int, points: int, descents: int) -> None:
        """Tries about `points` settings, or all of them if there are hardly more."""
        counts = [span.count if span.step else math.inf for span in self._spans.values()]
        try:
            if math.prod(counts) <= 2 * points:
                for point in itertools.product(*(np.linspace(0, 1, int(count)) for count in counts)):
                    self._try(np.array(point))
                return
            scatter = _scatter(points, len(counts), seed)
            for done, point in enumerate(scatter):
                self._try(np.clip(1.04 * point - 0.02, 0, 1))  # the ends of a range are often the best
                self._control.tick(0.5 * done / len(scatter))
            reach = 1.5 * len(scatter) ** (-1 / len(counts))
            for done, start in enumerate(self._leaders(descents, reach / 2)):
                self._descend(start, min(reach, 0.25), _ROUGHLY)
                self._control.tick(0.5 + 0.5 * done / descents)
        except _OutOfTime:
            self.cut_short = True

    def polish(self, start: Setting, reach: float) -> None:
        """Descends from a setting, with first steps of this share of each range."""
        point = [(start[name] - span.start) / (span.to - span.start or 1) for name, span in self._spans.items()]
        try:
            self._descend(np.array(point), reach, _CLOSELY)
        except _OutOfTime:
            self.cut_short = True

    def best(self, count: int = 1, apart: float = 0.05) -> list[tuple[float, Setting]]:
        """The cheapest settings that differ by some share of a range, with their costs."""
        settings = [self._setting(point) for point in self._leaders(count, apart)]
        return [(self._seen[tuple(setting.values())][0], setting) for setting in settings]

    def _setting(self, point: Floats) -> Setting:
        return {
            name: span.value(round(share * (span.count - 1)))
            if span.step
            else min(max(float(f"{span.start + share * (span.to - span.start):.8g}"), span.start), span.to)
            for (name, span), share in zip(self._spans.items(), point.tolist(), strict=True)
        }

    def _try(self, point: Floats) -> float:
        setting = self._setting(point)
        key = tuple(setting.values())
        if key not in self._seen:
            self._control.tick()
            if self._seen and self._control.out_of_time():
                raise _OutOfTime
            self._seen[key] = (min(self._cost(setting), 1e300), point.copy())
        return self._seen[key][0]

    def _leaders(self, count: int, apart: float) -> list[Floats]:
        leaders: list[Floats] = []
        for _, point in sorted(self._seen.values(), key=lambda entry: entry[0]):
            if len(leaders) < count and all(np.abs(point - other).max() > apart for other in leaders):
                leaders.append(point)
        return leaders

    def _descend(self, start: Floats, reach: float, precision: float) -> None:
        steps = np.array([max(reach, 1 / max(s.count - 1, 1)) if s.step else reach for s in self._spans.values()])
        simplex = np.vstack([start, np.clip(start + np.diag(np.where(start > 0.5, -steps, steps)), 0, 1)])
        level = precision * abs(min(cost for cost, _ in self._seen.values()) if self._seen else self._try(start))
        options = {"initial_simplex": simplex, "xatol": reach / 3, "fatol": level, "maxfev": 40 * len(start)}
        minimize(self._try, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options)


def _scatter(count: int, dimensions: int, seed: int) -> Floats:
    """Points that fill the unit cube evenly: multiples of the powers of a generalised golden ratio.

    scipy's Sobol points would do as well, but importing them takes longer than most solves.
    """
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    steps = ratio ** -np.arange(1.0, dimensions + 1)
    return np.asarray((np.random.default_rng(seed).random(dimensions) + np.arange(count)[:, None] * steps) % 1)


def at_the_ends(setting: Mapping[str, float], spans: Mapping[str, Span]) -> list[str]:
    """A warning for each tuned parameter that sits on an end of its range."""
    warnings = []
    for name, span in spans.items():
        last = span.value(span.count - 1) if span.step else span.to
        near = 0.0 if span.step else 0.002 * (last - span.start)
        if last > span.start and min(setting[name] - span.start, last - setting[name]) <= near:
            warnings.append(
                f"The tuned parameter '{name}' is {setting[name]:g}, on the end of its range. "
                "A wider range may give a cheaper rule."
            )
    return warnings
