import numpy as np
import pytest
from scipy import stats

from tests.solver.fit.fleets import LIVES, estimates, fitted, lifetimes, table
from wearwise.solver.errors import InputError

HEADER = "time,event,entry"


@pytest.mark.parametrize("law", LIVES)
def test_each_law_is_recovered_despite_censoring_and_truncation(law):
    result = fitted(table(lifetimes(law, LIVES[law], units=5000, seed=1), HEADER))
    assert estimates(result) == pytest.approx(LIVES[law], rel=0.05)
    assert result.warnings == []
    estimate = result.picture.observed[0]
    fitted_survival = np.interp(estimate.times, result.picture.times, result.picture.fitted)
    assert estimate.values[:-1] == pytest.approx(fitted_survival[:-1], abs=0.05)  # the last rests on a single unit


def test_censored_fits_agree_with_scipy():
    rows = [(age, event, 0) for age, event, _ in lifetimes("weibull", LIVES["weibull"])]
    ages, events, _ = np.array(rows).T
    censored = stats.CensoredData.right_censored(ages, events == 0)
    shape, _, scale = stats.weibull_min.fit(censored, floc=0)
    result = fitted(table(rows, HEADER), process="weibull")
    assert (result.life["shape"], result.life["scale"]) == pytest.approx((shape, scale), rel=1e-4)
    law = stats.weibull_min(shape, scale=scale)
    assert result.log_likelihood == pytest.approx(np.where(events, law.logpdf(ages), law.logsf(ages)).sum(), abs=1e-5)
    assert list(result.lifetime.model_dump().values()) == pytest.approx(
        [law.mean(), *law.ppf([0.05, 0.5, 0.95])], rel=1e-4
    )
    estimate = result.picture.observed[0]
    assert estimate.values == pytest.approx(stats.ecdf(censored).sf.evaluate(np.array(estimate.times) + 1e-9))
    sigma, _, median = stats.lognorm.fit(censored, floc=0)
    expected = {"median": median, "sigma": sigma}
    assert estimates(fitted(table(rows, HEADER), process="lognormal")) == pytest.approx(expected, rel=1e-4)


def test_the_exponential_mean_is_time_watched_per_failure_in_the_models_unit():
    data = b"hours,event,entry,count\n48,1,0,2\n120,0,24,1\n"
    assert fitted(data, time_unit="day").life == pytest.approx({"distribution": "exponential", "mean": 4})


def test_intervals_cover_the_truth():
    truth = LIVES["weibull"]
    fits = [fitted(table(lifetimes("weibull", truth, 50, seed), HEADER), process="weibull") for seed in range(120)]
    for name, value in truth.items():
        assert 0.9 <= np.mean([fit.intervals[name][0] <= value <= fit.intervals[name][1] for fit in fits]) <= 0.99


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_rescaling_changes_no_ranking(scale):
    rows = lifetimes("lognormal", LIVES["lognormal"])
    usual, scaled = (
        fitted(table(((age * by, event, entry * by) for age, event, entry in rows), HEADER)) for by in (1, scale)
    )
    assert [each.life["distribution"] for each in scaled.candidates] == [
        each.life["distribution"] for each in usual.candidates
    ]
    assert scaled.lifetime.mean == pytest.approx(usual.lifetime.mean * scale)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([(age, int(age == 7), 0) for age in range(1, 20)], "little data: 1 failure"),
        ([(age, int(age == 7), 0) for age in range(1, 20)], "extrapolated far past"),
        ([(5, 1, 0)] * 4, "All failures came at one age"),
        ([(50, 1, 0), (50.001, 1, 0)], "ran to the boundary"),
        ([(centre + step / 30, 1, 0) for centre in (5, 20) for step in range(40)], "fit is poor"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_warnings(rows, warning):
    assert warning in " ".join(fitted(table(rows, HEADER)).warnings)


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ([(5, 0, 0), (7, 0, 0)], {}, "no failures at all"),
        ([(5, 1, 0), (7, 0, 0)], {"process": "weibull"}, "failures at two ages"),
        ([(5, 1, 5), (7, 1, 7)], {}, "No unit was watched"),
        ([(5, 1, 0), (7, 1, 0)], {"failure_level": 0}, "applies to readings"),
    ],
)
def test_what_cannot_be_fitted_is_refused(rows, settings, message):
    with pytest.raises(InputError, match=message):
        fitted(table(rows, HEADER), **settings)
