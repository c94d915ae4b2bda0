"""Ages, events and each asset's present state."""

from datetime import date, timedelta

import pytest

from tests.solver.fit.fleets import WEAR, estimates, fitted, form_of, readings, table
from wearwise.services.files.datasets import Upload, read_dataset
from wearwise.solver.errors import InputError
from wearwise.solver.fit.states import current_states

PLAIN = form_of("gamma", WEAR["gamma"])
AGEING = PLAIN | {"time_exponent": True}
BY_DAY = [
    (unit, round(30 * age), level)
    for unit, age, level in readings("gamma", WEAR["gamma"] | {"time_exponent": 1.3}, units=12)
]


def day(unit, age):
    return date(2020, 1, 1) + timedelta(days=40 * int(unit[1:]) + age)


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("Years", 365.25), ("h", 1 / 24)])
def test_dates_become_ages_in_the_models_unit(unit, days):
    expected = fitted(table((name, age / days, level) for name, age, level in BY_DAY), **AGEING)
    rows = [(name, day(name, age), level, day(name, 0)) for name, age, level in BY_DAY if age]
    dated = fitted(table(rows, "unit,date,level,installed"), time_unit=unit, new_level=0, **AGEING)
    assert dated.degradation == pytest.approx(expected.degradation)
    assert dated.warnings == []


def test_without_installation_age_runs_from_the_first_reading():
    dated = fitted(
        table(((name, day(name, age), level) for name, age, level in BY_DAY), "unit,date,level"),
        time_unit="day",
        **AGEING,
    )
    assert dated.degradation == pytest.approx(fitted(table(BY_DAY), **AGEING).degradation)
    assert "Age runs from the first reading" in dated.warnings[0]


@pytest.mark.parametrize("unit", [None, "cycle"])
def test_dates_need_a_unit_of_the_calendar(unit):
    with pytest.raises(InputError, match="/time_unit: The data are by date"):
        fitted(b"date,level\n2024-01-01,1\n", time_unit=unit)


def test_a_unit_in_the_header_is_converted_or_refused():
    rate = fitted(table(BY_DAY), **PLAIN).degradation["shape"]
    weekly = fitted(table(BY_DAY, "unit,age (days),level"), time_unit="week", **PLAIN)
    assert weekly.degradation["shape"] == pytest.approx(7 * rate)
    assert fitted(table(BY_DAY, "unit,hours,level"), time_unit="operating hours", **PLAIN).degradation["shape"] == rate
    with pytest.raises(InputError, match="cannot be converted"):
        fitted(table(BY_DAY, "unit,cycles,level"), time_unit="week")


def one_position(way):
    """Four lives after another in each of three places, with the replacements noted in one of several ways."""
    rows = []
    for place in range(3):
        start = 0
        for life in range(4):
            own = [(start + age, level) for name, age, level in BY_DAY if name == f"U{4 * place + life}"]
            (_, new), *middle, (end, worn) = own
            lead = [(start, new, "")] if life == 0 else []
            events = {
                "both levels": [(end, worn, ""), (end, 0, "replaced")],
                "event alone": [(end, worn, ""), (end, "", "Liner replaced")],
                "level found": [(end, worn, "replacement")],
                "failure": [(end, worn, "failed")],
                "unmarked": [(end, worn, ""), (end + 1e-9, 0, "")],
            }[way]
            rows += [(place, *row) for row in [*lead, *((time, level, "") for time, level in middle), *events]]
            start = end
    return table(rows, "unit,time,level,event")


@pytest.mark.parametrize("way", ["both levels", "event alone", "level found", "failure", "unmarked"])
def test_a_replacement_is_not_taken_for_wear(way):
    result = fitted(one_position(way), **AGEING)
    assert estimates(result) == pytest.approx(estimates(fitted(table(BY_DAY), **AGEING)), rel=1e-5)
    assert ["jumps back towards new" in warning for warning in result.warnings] == [True] * (way == "unmarked")


FLEET = """asset,date,thickness,event,installed
new,2024-01-01,12,,2023-12-22
read,2024-01-01,11,,2023-12-22
read,2024-01-11 06:00,10.5,,2023-12-22
repaired,2024-01-01,9,,2023-12-22
repaired,2024-01-01,11,repair,2023-12-22
repaired,2024-01-06,10.5,,2023-12-22
replaced,2024-01-01,9,,2023-12-22
replaced,2024-01-02,11,repair,2023-12-22
replaced,2024-01-09,,replacement,2023-12-22
swapped,2024-01-01,8,,2023-12-22
swapped,2024-01-09,11.9,,2024-01-05
unread,2024-01-01,9,,2023-12-22
unread,2024-01-03,,repair,2023-12-22
wrecked,2024-01-01,8,,2023-12-22
wrecked,2024-01-04,,failure,2023-12-22
"""


def test_each_assets_state_follows_from_its_history():
    states, warnings = current_states(
        read_dataset([Upload(FLEET.encode())]), time_unit="day", new_level=12, failure_level=7
    )
    assert list(states[0]) == ["asset", "level", "repairs", "residual", "age", "since_repair", "moment", "read_at"]
    expected = [
        ("new", 12, 0, 0, 10, 10, "inspection", "2024-01-01"),
        ("read", 10.5, 0, 0, 20.25, 20.25, "inspection", "2024-01-11T06:00:00+00:00"),
        ("repaired", 10.5, 1, 1, 15, 5, "inspection", "2024-01-06"),
        ("replaced", 12, 0, 0, 0, 0, "maintenance", "2024-01-09"),
        ("swapped", 11.9, 0, 0, 4, 4, "inspection", "2024-01-09"),
        ("unread", 9, 1, 3, 12, 0, "maintenance", "2024-01-03"),
        ("wrecked", 7, 0, 0, 13, 13, "inspection", "2024-01-04"),
    ]
    assert [tuple(state.values()) for state in states] == [pytest.approx(state) for state in expected]
    assert ["'unread'" in warning for warning in warnings] == [True]


def test_lifetimes_tell_no_state():
    with pytest.raises(InputError, match="holds lifetimes"):
        current_states(read_dataset([Upload(b"time,event\n1,1\n")]), time_unit=None, new_level=0, failure_level=1)
