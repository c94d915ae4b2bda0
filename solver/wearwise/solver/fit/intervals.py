"""A fitted wear model in the user's units, and 95% confidence intervals for it.

Intervals are normal on the scale of logarithms, widened by Student's t. Where the data say little of the scatter, the
variation or the noise, the likelihood is far from normal, and its profile is used.
"""

import math
from dataclasses import replace
from functools import partial

from scipy import special

from wearwise.solver.arrays import Floats
from wearwise.solver.control import Control
from wearwise.solver.fit.life import life_quantile
from wearwise.solver.fit.newton import curvature_at, gradient, profile_reach
from wearwise.solver.fit.processes import PROCESSES
from wearwise.solver.fit.search import BOUNDS, Fitted, Form
from wearwise.solver.fit.steps import Steps

_VAGUE = 0.15


def log_parameters(form: Form, at: Floats, steps: Steps) -> dict[str, float]:
    """The logarithms of the unit model's parameters, and of the noise."""
    wear = form.wear(at)
    log_wear, log_exposure = math.log(steps.wear_scale), wear.exponent * math.log(steps.time_scale)
    logs = {
        name: of_mean * (at[0] + log_wear) + of_sd * (at[1] + log_wear) - of_time * log_exposure
        for name, (of_mean, of_sd, of_time) in PROCESSES[form.process].parameters.items()
    }
    extras = {
        "time_exponent": wear.exponent * bool(form.clock),
        "cv": wear.cv,
        "noise_sd": wear.noise * steps.wear_scale,
    }
    return logs | {name: math.log(value) for name, value in extras.items() if value}


def finite_exp(logarithm: float) -> float:
    return math.exp(min(max(logarithm, -700), 700))


def intervals(fitted: Fitted, steps: Steps, limit: float | None, control: Control) -> dict[str, tuple[float, float]]:
    """`limit` is the wear at failure, in the units of `steps`."""
    form, at = fitted.form, fitted.peak.at
    objective = form.objective(steps, control)
    rough = replace(fitted.rough, curvature=curvature_at(objective, fitted.rough.at, fitted.rough.value))
    covariance = rough.covariance()
    low, high = form.bounds(steps)
    within = float(special.stdtrit(max(steps.count - len(at) + 1, 1), 0.975))
    between = float(special.stdtrit(max(steps.runs - 1, 1), 0.975)) if form.variation else within
    reaches = {}
    for axis, name in enumerate(form.names):
        if name in ("scatter", "cv", "noise") and covariance[axis, axis] > _VAGUE**2:
            quantile = min(between, 2.6) if name == "cv" else within
            reaches[name] = profile_reach(objective, rough, axis, low, high, quantile**2 / 2)

    def around(centre: float, slope: Floats, quantile: float) -> tuple[float, float]:
        variance, down, up = float(slope @ covariance @ slope), 0.0, 0.0
        if "scatter" in reaches and abs(slope[1]) > 0.5:  # split off what moves with the scatter
            along = float(slope @ covariance[1] / covariance[1, 1])
            variance = max(variance - along**2 * covariance[1, 1], 0.0)
            down, up = abs(along) * reaches["scatter"][:: 1 if along > 0 else -1]
        half = quantile * math.sqrt(variance)
        return finite_exp(centre - math.hypot(half, down)), finite_exp(centre + math.hypot(half, up))

    found = {}
    for name, centre in log_parameters(form, at, steps).items():
        own = name.removesuffix("_sd")
        if own in reaches:
            down, up = reaches[own]
            # A reach down to the bound of the search stands for zero, unless that bound is the gauge's rounding.
            least = math.exp(rough.at[form.names.index(own)] - down) < 1.01 * BOUNDS[own][0]
            found[name] = (0.0 if least else finite_exp(centre - down), finite_exp(centre + up))
        else:
            slope = gradient(partial(_log_parameter, form, steps, name), at)
            found[name] = around(centre, slope, between if name in ("mean", "drift", "cv") else within)
    if limit is not None:

        def log_median(point: Floats) -> float:
            return math.log(max(life_quantile(form.wear(point), limit, 0.5) * steps.time_scale, 1e-300))

        found["median_life"] = around(log_median(at), gradient(log_median, at), between)
    return found


def _log_parameter(form: Form, steps: Steps, name: str, at: Floats) -> float:
    return log_parameters(form, at, steps)[name]
