"""Fits every wear model that the settings and the readings allow, and chooses one."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from wearwise.solver import words
from wearwise.solver.control import Control
from wearwise.solver.errors import InputError
from wearwise.solver.fit.cautions import cautions
from wearwise.solver.fit.data import Readings
from wearwise.solver.fit.histories import Histories, histories
from wearwise.solver.fit.intervals import finite_exp, intervals, log_parameters
from wearwise.solver.fit.life import band, life_quantile, mean_life
from wearwise.solver.fit.likelihood import Wear
from wearwise.solver.fit.misfit import misfits
from wearwise.solver.fit.origin import Origin, origin
from wearwise.solver.fit.result import Candidate, FitResult, Lifetime, Picture, Series
from wearwise.solver.fit.rows import rows_named
from wearwise.solver.fit.search import Fitted, Form, Search
from wearwise.solver.fit.spec import WEAR_PROCESSES, FitSettings
from wearwise.solver.fit.steps import Steps, steps_of

_FEWEST_STEPS = 3
_PICTURED_RUNS, _PICTURED_READINGS = 40, 60


@dataclass(frozen=True)
class Plan:
    histories: Histories
    origin: Origin
    steps: Steps
    forms: list[Form]
    limit: float | None
    """The wear at failure, in the units of `steps`."""
    warnings: list[str]


def plan(readings: Readings, settings: FitSettings, control: Control) -> Plan:
    """Refuses what cannot be fitted."""
    found = histories(readings, settings.time_unit, settings.new_level, settings.failure_level)
    control.tick()
    start = origin(found, settings, control)
    steps = steps_of(found, start.level if start.exact else None)
    if steps.count < _FEWEST_STEPS:
        detail = f"There is too little data: {steps.count} of the {_FEWEST_STEPS} steps from one reading to the next"
        raise InputError.at("/dataset", f"{detail} that a fit needs. Add readings, or give `new_level` and ages.")
    towards = "rise" if found.direction > 0 else "fall"
    if steps.gain.sum() <= 1e-9 * np.abs(steps.gain).sum():
        detail = f"The readings do not {towards} on the whole, so they show no wear to fit. Check the level column,"
        raise InputError.at("/dataset", f"{detail} `new_level` and `failure_level`, and mark repairs and replacements.")
    limit = None
    if settings.failure_level is not None:
        limit = found.direction * (settings.failure_level - start.level) / steps.wear_scale
        if not 1e-9 < limit < 1e12:
            detail = f"The readings {towards} from {words.number(start.level, 4)}, so they will not come to"
            raise InputError.at("/failure_level", f"{detail} {settings.failure_level:g}. Check it, and its unit.")
    forms, remarks = _forms(steps, settings)
    return Plan(found, start, steps, forms, limit, found.warnings + start.warnings + remarks)


def fit_wear(readings: Readings, settings: FitSettings, control: Control) -> FitResult:
    planned = plan(readings, settings, control)
    steps, limit = planned.steps, planned.limit
    fits = _ranked(planned, control.part(0, 0.85, "fitting"))
    best, wear = fits[0], fits[0].wear
    ranges = intervals(best, steps, limit, control.part(0.85, 1, "finding intervals"))
    control.tick()
    lifetime = None
    if limit is not None:
        p05, p50, p95 = (life_quantile(wear, limit, share) * steps.time_scale for share in (0.05, 0.5, 0.95))
        lifetime = Lifetime(mean=mean_life(wear, limit) * steps.time_scale, p05=p05, p50=p50, p95=p95)
    candidates = [_candidate(fitted, planned) for fitted in fits]
    return FitResult(
        **candidates[0].model_dump(),
        intervals=ranges,
        lifetime=lifetime,
        time_unit=settings.time_unit or readings.summary.time_unit,
        warnings=planned.warnings + misfits(wear, steps) + cautions(fits, steps, limit, ranges),
        candidates=candidates,
        dataset=settings.dataset,
        data=readings.summary,
        picture=_picture(wear, planned, settings.failure_level),
    )


def _forms(steps: Steps, settings: FitSettings) -> tuple[list[Form], list[str]]:
    """Simplest first."""
    followed = steps.count > steps.runs
    possible = {
        "time_exponent": (np.ptp(steps.age + steps.length) > 1e-9, "readings at two ages or more"),
        "variation": (followed and steps.runs > 1, "two units or more, with several readings each"),
        "noise": (followed, "several readings of a unit"),
    }
    choices = []
    for name, (can, needs) in possible.items():
        wanted = getattr(settings, name)
        if wanted and not can:
            raise InputError.at(f"/{name}", f"Fitting this takes {needs}. Leave it out, or add readings.")
        choices.append([wanted] if wanted is not None else [False, True] if can else [False])
    clocks = ["age", "since_repair"] if steps.repaired.any() else ["age"]
    processes = [settings.process] if settings.process else WEAR_PROCESSES
    forms = [
        Form(process, clock, variation, noise)
        for noise, variation, exponent in product(*choices[::-1])
        for process in processes
        for clock in (clocks if exponent else [None])
    ]
    remarks = []
    if (backwards := steps.row[steps.gain < 0]).size:
        forms = [form for form in forms if form.noise or form.process == "wiener"]
        detail = f"The level goes the wrong way in {rows_named(backwards)}, which gamma and inverse Gaussian wear can"
        if not forms:
            raise InputError.at("/noise", f"{detail} do only through gauge noise. Allow `noise`, or Wiener wear.")
        if True not in choices[2] and not settings.process:
            remarks.append(f"{detail} do only through gauge noise. So only Wiener wear was tried.")
    fewest = min(len(form.names) for form in forms)
    if steps.count <= fewest:
        detail = f"There is too little data: {steps.count} steps between readings for {fewest} parameters."
        raise InputError.at("/dataset", f"{detail} Add readings, or ask for a simpler model.")
    # AIC would reward a model that has nearly a parameter for each step.
    return [form for form in forms if len(form.names) <= max(fewest, steps.count // 3)], remarks


def _ranked(planned: Plan, control: Control) -> list[Fitted]:
    search = Search(planned.steps, control)
    forms = search.shortlist(planned.forms)
    costs = np.cumsum([(1 + 4 * form.variation) * (1 + 20 * form.filtered) for form in forms])
    fits = []
    for form, cost in zip(forms, costs, strict=True):
        fits.append(search.refined(search.fit(form), polish=False))
        control.tick(0.8 * cost / costs[-1])
    fits = [fitted for fitted in fits if math.isfinite(fitted.peak.value)]
    lowest = min((fitted.aic for fitted in fits if fitted.converged), default=None)
    if lowest is None and any(fitted.unbounded for fitted in fits):
        detail = "The readings lie on perfectly straight lines or smooth curves, so the likelihood has no maximum and"
        raise InputError.at(
            "/dataset", f"{detail} nothing tells how wear scatters. Use readings as they were measured."
        )
    if lowest is None:
        raise InputError.at("/dataset", "No model converged. Check for mistyped readings, and for unmarked repairs.")
    for place, fitted in enumerate(fits):
        # Polishing gains little more than the two filters differ by.
        if fitted.aic - lowest < 1 + 2 * abs(fitted.peak.value - fitted.rough.value):
            fits[place] = search.refined(fitted, polish=True)
    # Models that all but tie keep the order in which they were tried, whatever the dust in their likelihoods.
    return sorted(fits, key=lambda fitted: (not fitted.converged, round(fitted.aic, 2)))


def _candidate(fitted: Fitted, planned: Plan) -> Candidate:
    form, steps = fitted.form, planned.steps
    values = {name: finite_exp(log) for name, log in log_parameters(form, fitted.peak.at, steps).items()}
    noise, cv = values.pop("noise_sd", None), values.pop("cv", None)
    degradation: dict[str, Any] = {"process": form.process, **values, "new_level": planned.origin.level}
    if form.clock == "since_repair":
        degradation["clock"] = form.clock
    if cv is not None:
        degradation["variation"] = {"cv": cv, "per": "unit"}
    shift = steps.count * math.log(steps.wear_scale)
    return Candidate(
        degradation=degradation,
        noise_sd=noise,
        log_likelihood=fitted.peak.value - shift,
        aic=fitted.aic + 2 * shift,
        converged=fitted.converged,
    )


def _picture(wear: Wear, planned: Plan, failure_level: float | None) -> Picture:
    """Of units that were never repaired, if there are any: the band is that of a unit left alone from new."""
    found, steps = planned.histories, planned.steps
    read = [run for run in found.runs if run.times]
    runs = [run for run in read if not run.repairs] or read
    observed = [
        Series(
            label=found.names[run.unit],
            times=[(time - run.born) * found.scale for time in _thinned(run.times, _PICTURED_READINGS)],
            values=_thinned(run.levels, _PICTURED_READINGS),
        )
        for run in _thinned(runs, _PICTURED_RUNS)
    ]
    ages = np.linspace(0, max(series.times[-1] for series in observed) / steps.time_scale or 1.0, 41)
    wears = np.vstack([wear.speed * ages**wear.exponent, band(wear, ages)])
    levels = planned.origin.level + found.direction * steps.wear_scale * wears
    return Picture(
        kind="readings",
        observed=observed,
        times=(ages * steps.time_scale).tolist(),
        fitted=levels[0].tolist(),
        low=levels[1:].min(axis=0).tolist(),
        high=levels[1:].max(axis=0).tolist(),
        limit=failure_level,
    )


def _thinned(items: list[Any], most: int) -> list[Any]:
    return [items[place] for place in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]
