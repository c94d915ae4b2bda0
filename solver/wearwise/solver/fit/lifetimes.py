"""Exponential, Weibull and lognormal laws from lifetimes that may be right-censored and left-truncated.

Each is a law of (log age - location) / spread. The search runs over the location and the logarithm of the spread.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from wearwise.solver import words
from wearwise.solver.arrays import Floats
from wearwise.solver.control import Control
from wearwise.solver.errors import InputError
from wearwise.solver.fit.data import Lifetimes, time_scale
from wearwise.solver.fit.intervals import finite_exp
from wearwise.solver.fit.newton import Peak, climb, curvature_at, gradient, profile_reach
from wearwise.solver.fit.result import Candidate, FitResult, Lifetime, Picture, Series
from wearwise.solver.fit.spec import LIFE_LAWS, FitSettings

_SPREADS = {"exponential": (1.0, 1.0), "weibull": (1 / 499, 9.99), "lognormal": (0.00201, 4.99)}  # what a spec allows
_LOCATIONS = (-25.0, 25.0)


@dataclass(frozen=True)
class _Law:
    name: str

    def bounds(self) -> tuple[Floats, Floats]:
        low, high = np.column_stack([_LOCATIONS, np.log(_SPREADS[self.name])])
        return low, high

    def log_survival(self, at: Floats, ages: Floats) -> Floats:
        with np.errstate(all="ignore"):
            scores = (np.log(ages) - at[0]) / np.exp(at[1])
            logs: Floats = special.log_ndtr(-scores) if self.name == "lognormal" else -np.exp(scores)
        return logs

    def log_likelihood(self, data: Lifetimes, control: Control, at: Floats) -> float:
        control.tick()
        with np.errstate(all="ignore"):
            terms = self.log_survival(at, data.age)
            logs = np.log(data.age[data.failed])
            scores = (logs - at[0]) / np.exp(at[1])
            normal = -(scores**2 + math.log(2 * math.pi)) / 2
            terms[data.failed] = (normal if self.name == "lognormal" else scores - np.exp(scores)) - at[1] - logs
            total = float(np.sum(data.count * (terms - self.log_survival(at, data.entry))))
        return total if math.isfinite(total) else -math.inf

    def log_quantile(self, share: float, at: Floats) -> float:
        score = special.ndtri(share) if self.name == "lognormal" else math.log(-math.log1p(-share))
        return float(at[0] + np.exp(at[1]) * score)

    def log_mean(self, at: Floats) -> float:
        spread = math.exp(at[1])
        return float(at[0] + (spread**2 / 2 if self.name == "lognormal" else math.lgamma(1 + spread)))

    def parameters(self, at: Floats, scale: float) -> dict[str, float]:
        typical, spread = math.exp(at[0]) * scale, math.exp(at[1])
        return {
            "exponential": {"mean": typical},
            "weibull": {"scale": typical, "shape": 1 / spread},
            "lognormal": {"median": typical, "sigma": spread},
        }[self.name]


def laws_to_try(data: Lifetimes, settings: FitSettings) -> list[str]:
    """Refuses what cannot be fitted."""
    if not data.failed.any():
        detail = "There are no failures at all, so the lifetimes tell only that units last longer than they have run."
        raise InputError.at(
            "/dataset", f"{detail} Check the event column, fit wear readings, or write the law yourself."
        )
    if not np.sum(data.age - data.entry) > 0:
        raise InputError.at("/dataset", "No unit was watched for any time: each `entry` equals its age. Check them.")
    distinct = np.unique(data.age[data.failed]).size
    if settings.process in ("weibull", "lognormal") and distinct < 2:
        detail = "There is too little data: this law takes failures at two ages or more."
        raise InputError.at("/process", f"{detail} Add lifetimes, or fit `exponential`.")
    return [settings.process] if settings.process else list(LIFE_LAWS[: 3 if distinct > 1 else 1])


def fit_lifetimes(given: Lifetimes, settings: FitSettings, control: Control) -> FitResult:
    conversion, warnings = time_scale(given.summary, settings.time_unit)
    laws = [_Law(name) for name in laws_to_try(given, settings)]
    typical = float(np.average(given.age[given.failed], weights=given.count[given.failed]))
    data, scale = replace(given, age=given.age / typical, entry=given.entry / typical), typical * conversion
    failures = float(data.count[data.failed].sum())
    start = np.array([math.log(np.sum(data.count * (data.age - data.entry)) / failures), 0.0])
    fits = []
    for law in laws:
        low, high = law.bounds()
        peak = climb(partial(law.log_likelihood, data, control), start, low, high, tolerance=1e-7)
        inside = (((low < peak.at) & (peak.at < high)) | (low == high)).all()
        log_likelihood = peak.value - failures * math.log(scale)
        candidate = Candidate(
            life={"distribution": law.name, **law.parameters(peak.at, scale)},
            log_likelihood=log_likelihood,
            aic=2 * int(np.sum(low < high)) - 2 * log_likelihood,
            converged=peak.converged and bool(inside),
        )
        fits += [(candidate, law, peak)] * math.isfinite(peak.value)
    fits.sort(key=lambda fit: (not fit[0].converged, fit[0].aic))
    if not fits or not fits[0][0].converged:
        detail = "The likelihood has no maximum within what a spec allows, as when all failures come at nearly one age."
        raise InputError.at("/dataset", f"{detail} Add lifetimes, or try another `process`.")
    best, law, peak = fits[0]
    peak = replace(peak, curvature=curvature_at(partial(law.log_likelihood, data, control), peak.at, peak.value))
    covariance = np.diag([1 / failures, 0.0]) if law.name == "exponential" else peak.covariance()
    p05, p50, p95 = (finite_exp(law.log_quantile(share, peak.at)) * scale for share in (0.05, 0.5, 0.95))
    if stuck := [other.name for candidate, other, _ in fits if not candidate.converged]:
        warnings.append(f"The {words.listed(stuck)} fit ran to the boundary of its parameters, and was set aside.")
    return FitResult(
        **best.model_dump(),
        intervals=_intervals(law, peak, covariance, data, scale, control),
        lifetime=Lifetime(mean=finite_exp(law.log_mean(peak.at)) * scale, p05=p05, p50=p50, p95=p95),
        time_unit=settings.time_unit or given.summary.time_unit,
        warnings=warnings + _cautions(law, peak.at, data, scale),
        candidates=[candidate for candidate, _, _ in fits],
        dataset=settings.dataset,
        data=given.summary,
        picture=_picture(law, peak.at, covariance, data, scale),
    )


def _intervals(
    law: _Law, peak: Peak, covariance: Floats, data: Lifetimes, scale: float, control: Control
) -> dict[str, tuple[float, float]]:
    """By the profile likelihood, which holds up with few failures; the median's is normal on the log scale."""
    low, high = law.bounds()
    objective = partial(law.log_likelihood, data, control)
    quantile = float(special.stdtrit(max(3 * data.count[data.failed].sum(), 5), 0.975))
    reach = np.zeros((2, 2))
    for axis in np.flatnonzero(low < high).tolist():
        reach[:, axis] = profile_reach(objective, peak, axis, low, high, quantile**2 / 2)
    ends = law.parameters(peak.at - reach[0], scale), law.parameters(peak.at + reach[1], scale)
    found = {name: (min(ends[0][name], ends[1][name]), max(ends[0][name], ends[1][name])) for name in ends[0]}
    slope = gradient(partial(law.log_quantile, 0.5), peak.at)
    centre, half = law.log_quantile(0.5, peak.at), quantile * math.sqrt(slope @ covariance @ slope)
    return found | {"median_life": (finite_exp(centre - half) * scale, finite_exp(centre + half) * scale)}


def _cautions(law: _Law, at: Floats, data: Lifetimes, scale: float) -> list[str]:
    failures = int(data.count[data.failed].sum())
    median, oldest = finite_exp(law.log_quantile(0.5, at)), float(data.age.max())
    found = []
    if failures < 10:
        found.append(
            f"There is little data: {failures} failure{'s' * (failures > 1)}. The choice of law and its intervals are "
            "rough, and so is whether the risk grows with age."
        )
    if np.ptp(data.age[data.failed]) == 0 and failures > 1:
        found.append("All failures came at one age, so only the exponential law could be fitted, and it fits poorly.")
    if median > 1.5 * oldest:
        found.append(
            f"The lifetime is extrapolated far past the data: its median, {words.number(median * scale)}, is "
            f"{words.number(median / oldest, 2)} times the greatest age that was seen."
        )
    if failures >= 20 and _misfit(law, at, data) < 0.002:
        found.append(
            "The fit is poor: the failures fall at other ages than the law expects. Look at the fitted survival "
            "against the data, and fit different makes or causes of failure apart with `where`."
        )
    return found


def _misfit(law: _Law, at: Floats, data: Lifetimes) -> float:
    """The p-value of the failures seen against those expected, in bands of age that hold about as many each."""
    ages, counts = data.age[data.failed], data.count[data.failed]
    bands = int(min(counts.sum() // 5, 8))
    distinct = np.unique(ages)
    if distinct.size < bands:
        return 1.0
    cuts = np.quantile(ages, np.arange(1, bands) / bands, weights=counts, method="inverted_cdf")
    above = np.unique(np.searchsorted(distinct, cuts).clip(1))
    edges = np.array([0, *(distinct[above - 1] + distinct[above]) / 2, np.inf])  # clear of ages that are rounded
    hazards = [-np.sum(data.count * law.log_survival(at, np.clip(edge, data.entry, data.age))) for edge in edges]
    expected, seen = np.maximum(np.diff(hazards), 1e-12), np.histogram(ages, edges, weights=counts)[0]
    deviance = 2 * np.sum(special.xlogy(seen, seen / expected) - seen + expected)
    return float(special.chdtrc(max(seen.size - 2, 1), deviance))


def _picture(law: _Law, at: Floats, covariance: Floats, data: Lifetimes, scale: float) -> Picture:
    ages, group = np.unique(data.age[data.failed], return_inverse=True)

    def before(values: Floats) -> Floats:
        order = np.argsort(values)
        counts: Floats = np.append(0, np.cumsum(data.count[order]))[np.searchsorted(values[order], ages)]
        return counts

    deaths = np.bincount(group, data.count[data.failed])
    # Where nobody was watched from new, the estimate is of those who reached the first entry, as the law has them.
    first = data.entry.min(keepdims=True)
    at_risk = np.maximum(before(data.entry) - before(data.age), deaths)
    surviving = np.exp(law.log_survival(at, first)) * np.cumprod(np.append(1, 1 - deaths / at_risk))
    shown = np.unique(np.linspace(0, ages.size, 300).round().astype(int))
    times = np.linspace(0, data.age.max(), 81)
    draws = np.random.default_rng(0).multivariate_normal(at, covariance, 1000, check_valid="ignore")
    low, high = np.exp(
        np.quantile([law.log_survival(draw, times).clip(-700) for draw in draws.clip(-30, 30)], [0.025, 0.975], axis=0)
    )
    estimate = Series(
        label="Kaplan-Meier", times=(np.append(first, ages)[shown] * scale).tolist(), values=surviving[shown].tolist()
    )
    return Picture(
        kind="lifetimes",
        observed=[estimate],
        times=(times * scale).tolist(),
        fitted=np.exp(law.log_survival(at, times)).tolist(),
        low=low.tolist(),
        high=high.tolist(),
        limit=None,
    )
