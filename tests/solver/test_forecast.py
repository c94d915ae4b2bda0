import functools

import pytest
from scipy import stats

from tests import cases
from wearwise.solver import engine, forecast
from wearwise.solver.control import Control
from wearwise.solver.errors import InputError

EVERY_TWO_YEARS = {"interval": 2}
NEW_PIPE = {"level": 12, "repairs": 0}
NEW_PART = {"components": {"part": {"mode": "healthy", "age": 0}}}


def _solved(model, policy="optimal"):
    task = engine.parse({"model": model, "policy": policy, "options": {"baselines": False}})
    solved = engine.solve(task, Control(threads=1))
    return engine.load(solved.packed), solved.result.events


@functools.cache
def _pipe():
    return _solved(cases.model("pipe-wall", {"objective.discount_rate": 0}), EVERY_TWO_YEARS)


def _forecast(solved, states, threads=1, **outlook):
    return forecast.forecast(forecast.plan(*solved, states, forecast.Outlook(**outlook)), Control(threads=threads))


def test_parts_that_do_not_age_fail_as_poisson_says():
    solved = _solved(cases.model("age-replacement", {"components.0.life": {"distribution": "exponential", "mean": 50}}))
    found = _forecast(solved, [NEW_PART] * 600, period=2.5, periods=4)
    for period, mean in [*((period, 30) for period in found.periods), (found.total, 120)]:
        assert period.failures.mean == pytest.approx(mean, abs=4 * (mean / found.runs) ** 0.5)
        assert [period.failures.p05, period.failures.p95] == pytest.approx(stats.poisson.ppf([0.05, 0.95], mean), abs=2)
        assert (period.replacements, period.cost.p95) == (period.failures, 5 * period.failures.p95)
    assert [(period.start, period.end) for period in found.periods] == [(0, 2.5), (2.5, 5), (5, 7.5), (7.5, 10)]
    assert _forecast(solved, [NEW_PART] * 600, threads=3, period=2.5, periods=4) == found
    assert _forecast(solved, [NEW_PART] * 600, period=2.5, periods=4, seed=1) != found


def test_a_forecast_over_the_horizon_comes_to_the_total_cost():
    part = {"name": "part", "life": {"distribution": "exponential", "mean": 1000}, "replace_cost": 300}
    changes = {"components.0": part, "workshop.cost": 500, "failure": {"cost_rate": 2}, "objective.horizon": 5000}
    found = _forecast(
        _solved(cases.model("age-replacement", changes)), [NEW_PART | {"time": 0}] * 20, period=1000, periods=6
    )
    assert found.total.cost.mean / 20 == pytest.approx(3812.99, rel=0.01)
    assert (found.periods[5].cost.p95, "horizon" in found.warnings[0]) == (0, True)


def test_each_asset_is_inspected_by_its_own_date_and_overdue_work_comes_first():
    dates = ["2020-01-01", "2028-02-15", "2028-04-01", "2028-04-03", "2029-12-01"]
    states = [NEW_PIPE | {"read_at": day} for day in dates]
    found = _forecast(_pipe(), states, period=0.25, periods=9, start="2030-01-01")
    assert [period.inspections.p05 for period in found.periods] == [3, 1, 0, 0, 0, 0, 0, 1, 2 + 1]
    assert [str(period.starts_at)[:10] for period in found.periods[:2]] == ["2030-01-01", "2030-04-02"]
    assert "overdue at the start on 1 of 5" in found.warnings[0]
    assert str(_forecast(_pipe(), states, period=1, periods=1).total.starts_at)[:10] == dates[-1]


@pytest.mark.parametrize(
    ("states", "outlook", "pointer"),
    [
        ([], {}, "/states"),
        ([NEW_PIPE, {"level": 12}], {}, "/states/1/repairs"),
        ([NEW_PIPE | {"read_at": "2030-01-01"}], {"start": "2029-01-01"}, "/start"),
        ([NEW_PIPE | {"read_at": "2030-01-01"}], {"period": 8000}, "/period"),
        ([NEW_PIPE | {"read_at": "2030-01-01"}], {"start": "2031-01-01", "period": 1e-9}, "/period"),
        ([NEW_PIPE], {"period": 1e300}, "/period"),
        ([NEW_PIPE], {"period": 1e6}, "/periods"),
        ([NEW_PIPE] * 10_000, {"periods": 2000}, "/periods"),
    ],
)
def test_what_cannot_be_forecast_is_refused_before_any_work(states, outlook, pointer):
    with pytest.raises(InputError) as refused:
        forecast.plan(*_pipe(), states, forecast.Outlook(**{"period": 1, "periods": 1} | outlook))
    assert [fault.pointer for fault in refused.value.faults] == [pointer]
