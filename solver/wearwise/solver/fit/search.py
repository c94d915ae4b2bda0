"""Fits one wear model after another, each from where simpler ones ended."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from wearwise.solver.arrays import Floats
from wearwise.solver.control import Control
from wearwise.solver.fit.likelihood import Wear, log_likelihood
from wearwise.solver.fit.newton import Objective, Peak, climb
from wearwise.solver.fit.processes import PROCESSES
from wearwise.solver.fit.steps import Steps

# The exponent is searched as it is and the others as logarithms, so that each parameter of the unit model has a
# logarithm that is linear in the search's coordinates.
BOUNDS = {"speed": (1e-8, 1e8), "scatter": (1e-4, 1e4), "exponent": (0.05, 10), "cv": (1e-4, 10), "noise": (1e-6, 1e4)}
_PILOT = 2000


@dataclass(frozen=True)
class Form:
    """A wear model before its numbers are known."""

    process: str
    clock: str | None = None
    """Set where there is a time exponent."""
    variation: bool = False
    noise: bool = False

    @property
    def names(self) -> list[str]:
        return ["speed", "scatter"] + ["exponent"] * bool(self.clock) + ["cv"] * self.variation + ["noise"] * self.noise

    @property
    def filtered(self) -> bool:
        return self.noise and self.process != "wiener"

    def wear(self, at: Floats) -> Wear:
        values = {name: float(x if name == "exponent" else np.exp(x)) for name, x in zip(self.names, at, strict=True)}
        return Wear(PROCESSES[self.process], clock=self.clock or "age", **values)

    def coordinates(self, values: dict[str, float]) -> Floats:
        return np.array([values[name] if name == "exponent" else math.log(values[name]) for name in self.names])

    def bounds(self, steps: Steps) -> tuple[Floats, Floats]:
        low, high = ({name: ends[side] for name, ends in BOUNDS.items()} for side in (0, 1))
        # A gauge errs by at least its rounding. With less, repeated readings would make the likelihood unbounded.
        low["noise"] = max(low["noise"], steps.resolution / math.sqrt(12))
        return self.coordinates(low), self.coordinates(high)

    def objective(self, steps: Steps, control: Control, fine: bool = False) -> Objective:
        return lambda at: log_likelihood(self.wear(at), steps, control, fine)


@dataclass(frozen=True)
class Fitted:
    form: Form
    peak: Peak
    rough: Peak
    """Of the likelihood that is quick to evaluate. It differs from `peak` only for a filtered form."""

    @property
    def wear(self) -> Wear:
        return self.form.wear(self.peak.at)

    @property
    def aic(self) -> float:
        """In the units of `Steps`."""
        return 2 * len(self.form.names) - 2 * self.peak.value

    @property
    def unbounded(self) -> bool:
        """Whether the model runs through every reading, so that less scatter is always likelier still."""
        wear = self.wear
        return wear.scatter < 2 * BOUNDS["scatter"][0] and wear.noise < 20 * BOUNDS["noise"][0]

    @property
    def converged(self) -> bool:
        return self.peak.converged and not self.unbounded


@dataclass
class Search:
    steps: Steps
    control: Control
    found: dict[Form, Fitted] = field(default_factory=dict)
    pilot: "Search | None" = None
    """The same search on a sample of a large data set, which leaves only a few steps to take on the whole."""

    def __post_init__(self) -> None:
        if self.steps.count > 3 * _PILOT:
            self.pilot = Search(self.steps.sample(_PILOT), self.control)

    def fit(self, form: Form) -> Fitted:
        if form not in self.found:
            peak = self._climb(form)
            self.found[form] = Fitted(form, peak, peak)
        return self.found[form]

    def shortlist(self, forms: list[Form]) -> list[Form]:
        """Of a large data set's filtered forms, which are slow, only those that a sample gives a chance."""
        if not self.pilot or not any(form.filtered for form in forms):
            return forms
        scores = {form: fitted.aic for form in forms if (fitted := self.pilot.fit(form)).converged}
        quick = min((aic for form, aic in scores.items() if not form.noise), default=math.inf)
        bar = min(quick - 2, min(scores.values(), default=math.inf) + 6)
        return [form for form in forms if not form.filtered or scores.get(form, math.inf) < bar] or forms

    def refined(self, fitted: Fitted, polish: bool) -> Fitted:
        """With the fine filter's likelihood and, if it may win, that likelihood's own maximum."""
        form, rough = fitted.form, fitted.rough
        if not form.filtered:
            return fitted
        objective = form.objective(self.steps, self.control, fine=True)
        if polish and rough.converged and not fitted.unbounded:
            low, high = form.bounds(self.steps)
            return Fitted(form, climb(objective, rough.at, low, high, curvature=rough.curvature, tolerance=5e-3), rough)
        return Fitted(form, replace(rough, value=objective(rough.at)), rough)

    def _climb(self, form: Form) -> Peak:
        objective = form.objective(self.steps, self.control)
        low, high = form.bounds(self.steps)
        simpler = self._simpler(form)
        if self.pilot:
            start = self._off_the_floor(form, self.pilot.fit(form).wear, self.pilot.steps)
            peak = climb(objective, start, low, high, tolerance=2e-3)
        else:
            peak = climb(objective, max(self._starts(form, simpler), key=objective), low, high)
        for nested in simpler:  # a richer model is never worse than one that it holds
            if nested.peak.value > peak.value + 1e-3 and not nested.unbounded:
                start = form.coordinates(_values(nested.wear, cv=BOUNDS["cv"][0], noise=BOUNDS["noise"][0]))
                other = climb(objective, start, low, high, tolerance=2e-3)
                peak = other if other.value > peak.value else peak
        return peak

    def _simpler(self, form: Form) -> list[Fitted]:
        forms = {replace(form, clock=None), replace(form, variation=False), replace(form, noise=False)} - {form}
        return [fitted for other, fitted in self.found.items() if other in forms and math.isfinite(fitted.peak.value)]

    def _starts(self, form: Form, simpler: list[Fitted]) -> list[Floats]:
        """Moments, simpler models, and the Wiener model of the same form, whose likelihood is cheap and forgiving."""
        steps = self.steps
        speed = steps.gain.sum() / steps.length.sum()
        misses = steps.gain - speed * steps.length
        scatter = max(math.sqrt(np.sum(misses**2) / steps.length.sum()), BOUNDS["scatter"][0])
        guesses = [Wear(PROCESSES[form.process], max(speed, 1e-3), scatter), *(nested.wear for nested in simpler)]
        if form.process != "wiener":
            guesses.append(self.fit(replace(form, process="wiener")).wear)
        starts = []
        for guess in guesses:
            step = guess.scatter * math.sqrt(float(np.median(steps.length)))
            for share in (0.2, 0.6) if form.noise else (0.2,):
                values = _values(guess, cv=0.1, noise=share * step)
                values["scatter"] = max(
                    guess.scatter * math.sqrt(1 - 2 * share**2 * form.noise * (not guess.noise)), guess.noise / 10
                )
                starts.append(form.coordinates(values))
        return list(np.clip(starts, *form.bounds(steps)))

    def _off_the_floor(self, form: Form, wear: Wear, steps: Steps) -> Floats:
        """What a sample could not tell from nothing, the whole may; and near nothing the likelihood is flat."""
        step = wear.scatter * math.sqrt(float(np.median(steps.length)))
        return form.coordinates(
            _values(wear, cv=0.02, noise=0.05 * step) | {"scatter": max(wear.scatter, wear.noise / 20)}
        )


def _values(wear: Wear, cv: float, noise: float) -> dict[str, float]:
    """The model's numbers, with at least this much variation and noise."""
    least = {"cv": max(wear.cv, cv), "noise": max(wear.noise, noise)}
    return {"speed": wear.speed, "scatter": wear.scatter, "exponent": wear.exponent} | least
