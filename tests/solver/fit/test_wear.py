import math
import random
import re

import numpy as np
import pytest

from tests.solver.fit.fleets import WEAR, estimates, fitted, form_of, gains, readings, table
from wearwise.solver.control import Control
from wearwise.solver.errors import Cancelled, InputError

GAMMA = WEAR["gamma"]
PLAIN = form_of("gamma", GAMMA)
EXTRAS = {"time_exponent": 1.3, "cv": 0.3, "noise_sd": 0.25}


def form(candidate):
    return candidate.degradation["process"], *candidate.degradation, candidate.noise_sd is None


@pytest.mark.parametrize("process", WEAR)
@pytest.mark.parametrize("extras", [[], ["time_exponent"], ["cv"], ["noise_sd"], list(EXTRAS)], ids="+".join)
def test_each_model_recovers_its_parameters(process, extras):
    truth = WEAR[process] | {name: EXTRAS[name] for name in extras}
    result = fitted(table(readings(process, truth, units=80)), **form_of(process, truth))
    for name, value in truth.items():
        low, high = result.intervals[name]
        assert low < estimates(result)[name] < high < 2.5 * low
        assert abs(math.log(estimates(result)[name] / value)) < math.log(high / low) * 0.8  # three standard errors
    assert result.warnings == [warning for warning in result.warnings if "gauge noise matters" in warning]


def test_intervals_cover_the_truth():
    truth = GAMMA | {"time_exponent": 1.3}
    fits = [fitted(table(readings("gamma", truth, 8, 6, seed)), **form_of("gamma", truth)) for seed in range(120)]
    for name, value in truth.items():
        assert 0.9 <= np.mean([fit.intervals[name][0] <= value <= fit.intervals[name][1] for fit in fits]) <= 0.99


@pytest.mark.parametrize("process", WEAR)
def test_the_true_process_wins(process):
    truth = WEAR[process] | {"cv": 0.3}
    result = fitted(table(readings(process, truth, units=60)), noise=False, time_exponent=False)
    assert (result.degradation["process"], result.degradation["variation"]["per"]) == (process, "unit")


def test_a_large_data_set_gives_the_closed_form():
    rows = readings("wiener", WEAR["wiener"], units=700)
    _, ages, levels = (np.array(column).reshape(700, -1) for column in zip(*rows, strict=True))
    drift = levels[:, -1].sum() / ages[:, -1].sum()
    volatility = math.sqrt(np.mean((np.diff(levels) - drift * np.diff(ages)) ** 2 / np.diff(ages)))
    result = fitted(table(rows), time_exponent=False, variation=False)
    assert len(result.candidates) == 2  # a sample has ruled out noisy gamma and inverse Gaussian wear
    exact = next(candidate.degradation for candidate in result.candidates if candidate.noise_sd is None)
    assert (exact["drift"], exact["volatility"]) == pytest.approx((drift, volatility), rel=1e-4)


@pytest.fixture(scope="module")
def rounded():
    rows = [(unit, age, round(level, 1)) for unit, age, level in readings("gamma", GAMMA | {"cv": 0.3}, 6, 6, seed=2)]
    return rows, fitted(table(rows), failure_level=4)


@pytest.mark.parametrize(("time", "level"), [(1e-6, 1e6), (1e6, 1), (1, -1e-6)])
def test_rescaling_changes_no_ranking(rounded, time, level):
    rows, usual = rounded
    scaled = fitted(table((unit, age * time, wear * level) for unit, age, wear in rows), failure_level=4 * level)
    assert list(map(form, scaled.candidates)) == list(map(form, usual.candidates))
    assert scaled.log_likelihood == pytest.approx(usual.log_likelihood - 36 * math.log(abs(level)), abs=1e-3)
    assert scaled.lifetime.p05 == pytest.approx(usual.lifetime.p05 * time, rel=1e-4)


def test_neither_the_order_of_rows_nor_threads_change_a_number(rounded):
    rows, usual = rounded
    again = fitted(table(random.Random(0).sample(rows, len(rows))), Control(threads=1), failure_level=4)
    assert again.model_dump(exclude={"data"}) == usual.model_dump(exclude={"data"})


def test_a_falling_level_is_the_same_wear():
    rows = readings("gamma", GAMMA)
    rising = fitted(table(rows), failure_level=5, **PLAIN)
    falling = fitted(table((unit, age, 12 - wear) for unit, age, wear in rows), failure_level=7, **PLAIN)
    assert falling.degradation == pytest.approx(rising.degradation | {"new_level": 12})
    assert falling.lifetime.mean == pytest.approx(rising.lifetime.mean)
    assert falling.picture.low == pytest.approx([12 - level for level in rising.picture.high])


@pytest.mark.parametrize(("new_level", "sign", "error"), [(0, 1, 0), (100, -1, 0), (12, -1, 0.2)])
def test_the_new_level_is_traced_back(new_level, sign, error):
    rows = [(unit, age, new_level + sign * wear) for unit, age, wear in readings("gamma", GAMMA, 40) if age]
    result = fitted(table(rows), **PLAIN)
    assert result.degradation["new_level"] == pytest.approx(new_level, abs=error)
    assert "`new_level` was inferred" in result.warnings[0]


def test_a_given_new_level_stands_for_the_missing_first_rows():
    rows = readings("gamma", GAMMA)
    without = fitted(table(row for row in rows if row[1]), new_level=0, **PLAIN)
    assert without.log_likelihood == fitted(table(rows), **PLAIN).log_likelihood


@pytest.mark.parametrize("clock", ["age", "since_repair"])
def test_the_clock_is_told_from_repaired_units(clock):
    truth, draws, rows = GAMMA | {"time_exponent": 1.6}, np.random.default_rng(0), []
    for unit in range(20):
        first = np.append(0, gains("gamma", truth, np.arange(6), 1, draws).cumsum())
        second = first[-1] / 4 + np.append(
            0, gains("gamma", truth, np.arange(6) + 5 * (clock == "age"), 1, draws).cumsum()
        )
        rows += [(unit, age, level, "") for age, level in enumerate(first)]
        rows += [(unit, 5 + age, level, "" if age else "repair") for age, level in enumerate(second)]
    result = fitted(table(rows, "unit,time,level,event"), **form_of("gamma", truth))
    assert result.degradation.get("clock", "age") == clock
    assert result.degradation["time_exponent"] == pytest.approx(1.6, abs=0.1)


def test_the_band_holds_nine_readings_in_ten():
    truth = GAMMA | {"cv": 0.3}
    rows = readings("gamma", truth, units=300, each=5)
    picture = fitted(table(rows), **form_of("gamma", truth)).picture
    ages, levels = np.array([row[1:] for row in rows if 0 < row[1] < picture.times[-1]]).T
    inside = (np.interp(ages, picture.times, picture.low) < levels) & (
        levels < np.interp(ages, picture.times, picture.high)
    )
    assert inside.mean() == pytest.approx(0.9, abs=0.03)
    assert len(picture.observed) == 40


def lines(speeds):
    return [(unit, age, speed * age) for unit, speed in enumerate(speeds) for age in range(7)]


def spoiled(rows, at, times):
    return [(unit, age, level * (times if place == at else 1)) for place, (unit, age, level) in enumerate(rows)]


@pytest.mark.parametrize(
    ("rows", "settings", "warning"),
    [
        (readings("gamma", GAMMA, units=1), {"noise": False}, "too little data: one unit"),
        (readings("gamma", GAMMA, units=3), PLAIN, "little data"),
        (lines(np.sqrt([2, 3, 5, 7, 11])), {"noise": False}, "straight line"),
        (readings("gamma", GAMMA), PLAIN | {"failure_level": 50}, "extrapolated far past"),
        (readings("gamma", GAMMA | {"time_exponent": 1.6}), PLAIN, "poor: .*wear speeds up"),
        (readings("gamma", GAMMA, seed=1), PLAIN | {"time_exponent": True}, "not clearly call for `time_exponent`"),
        (readings("gamma", GAMMA | {"cv": 0.5}), PLAIN, "poor: .*units differ"),
        (readings("gamma", {"shape": 0.7, "rate": 1}), PLAIN | {"process": "wiener"}, "poor: .*lopsided"),
        (spoiled(readings("gamma", GAMMA), 54, 10), PLAIN, "row 56 is far outside"),
        (readings("gamma", GAMMA, seed=1), PLAIN | {"variation": True}, "variation between units is at its boundary"),
        (readings("gamma", GAMMA, seed=1), PLAIN | {"noise": True}, "noise is at its boundary"),
        (readings("gamma", {"shape": 1e6, "rate": 2e6, "noise_sd": 0.2}), PLAIN | {"noise": True}, "scatter of wear"),
        (readings("gamma", GAMMA | {"noise_sd": 0.3}), PLAIN | {"noise": True}, "gauge noise matters"),
        (readings("wiener", WEAR["wiener"]), {"noise": False}, "only Wiener wear was tried"),
        (readings("wiener", {"drift": 0.1, "volatility": 2}, seed=1), {"noise": False}, "hardly tell the speed"),
        ([(unit, age, round(level)) for unit, age, level in readings("gamma", GAMMA)], PLAIN, "rounded to 1,"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_warnings(rows, settings, warning):
    assert re.search(warning, " ".join(fitted(table(rows), **settings).warnings))


def test_a_model_with_an_unbounded_likelihood_never_wins():
    result = fitted(table(lines(np.sqrt([2, 3, 5, 7, 11]))), noise=False)
    assert result.converged
    assert "variation" not in result.degradation
    assert min(candidate.aic for candidate in result.candidates if not candidate.converged) < result.aic


@pytest.mark.parametrize(
    ("rows", "settings", "pointer", "message"),
    [
        ([("A", 0, 0), ("A", 1, 1)], {}, "/dataset", "too little data"),
        (lines([0.5] * 3), {}, "/dataset", "perfectly straight"),
        (lines([0] * 3), {}, "/dataset", "no wear"),
        (readings("gamma", GAMMA), {"new_level": 0, "failure_level": -1}, "/dataset", "do not fall"),
        (readings("gamma", GAMMA), {"failure_level": -1}, "/failure_level", "will not come to"),
        (readings("gamma", GAMMA, units=1), {"variation": True}, "/variation", "two units or more"),
        (readings("wiener", WEAR["wiener"]), PLAIN, "/noise", "wrong way in rows"),
        (readings("gamma", GAMMA), {"process": "weibull"}, "/process", "read as readings"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_fitted_is_refused(rows, settings, pointer, message):
    with pytest.raises(InputError, match=message) as refusal:
        fitted(table(rows), **settings)
    assert refusal.value.faults[0].pointer == pointer


def test_a_fit_reports_progress_and_can_be_cancelled():
    fractions = []
    control = Control(lambda fraction, stage: fractions.append(fraction), lambda: len(fractions) > 6)
    with pytest.raises(Cancelled):
        fitted(table(readings("gamma", GAMMA)), control)
    assert fractions == sorted(fractions)
    assert 0 < fractions[-1] < 0.5
