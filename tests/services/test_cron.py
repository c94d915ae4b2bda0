from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from wearwise.services import cron
from wearwise.solver.errors import InputError


def _ticks(expression, zone, start, count):
    moment, ticks = datetime.fromisoformat(f"{start}Z"), []
    for _ in range(count):
        moment = cron.next_tick(expression, zone, moment)
        ticks.append(moment.strftime("%d %H:%M"))
    return ticks


@pytest.mark.parametrize(
    ("expression", "zone", "start", "expected"),
    [
        # Oslo's clocks go from 02:00 to 03:00 at 01:00 UTC on 28 March 2027, and back at 01:00 UTC on 31 October.
        ("30 2 * * *", "Europe/Oslo", "2027-03-27T00:00", ["27 01:30", "28 01:00", "29 00:30"]),
        ("0 30 2 * * *", "Europe/Oslo", "2027-03-27T00:00", ["27 01:30", "28 01:00", "29 00:30"]),
        ("*/20 2 * * *", "Europe/Oslo", "2027-03-28T00:00", ["28 01:00", "29 00:00", "29 00:20"]),
        ("30 2 * * *", "Europe/Oslo", "2027-10-30T00:00", ["30 00:30", "31 00:30", "01 01:30"]),
        ("0 30 2 * * *", "Europe/Oslo", "2027-10-30T00:00", ["30 00:30", "31 00:30", "01 01:30"]),
        ("30 2 * * *", "Europe/Oslo", "2027-10-31T01:10", ["01 01:30"]),
        ("0 */2 * * *", "Europe/Oslo", "2027-10-30T23:00", ["31 00:00", "31 03:00"]),
        ("30 * * * *", "Europe/Oslo", "2027-10-30T23:00", ["30 23:30", "31 00:30", "31 01:30", "31 02:30"]),
        ("30 0-23 * * *", "Europe/Oslo", "2027-03-27T23:00", ["27 23:30", "28 00:30", "28 01:30"]),
        ("@daily", "America/Santiago", "2027-09-03T12:00", ["04 04:00", "05 04:00", "06 03:00"]),
        ("0 6 L * *", "UTC", "2028-02-01T00:00", ["29 06:00", "31 06:00"]),
    ],
)
def test_a_time_that_the_clocks_skip_or_repeat_comes_once(expression, zone, start, expected):
    assert _ticks(expression, zone, start, len(expected)) == expected


@pytest.mark.parametrize("zone", ["America/New_York", "America/Havana", "Australia/Lord_Howe", "Pacific/Chatham"])
@pytest.mark.parametrize("expression", ["0 0 * * *", "45 1 * * *", "15 2 * * *", "0 3 * * *"])
def test_a_daily_time_comes_on_each_day_of_a_year(zone, expression):
    moment, days = datetime(2026, 12, 31, 12, tzinfo=ZoneInfo(zone)).astimezone(UTC), []
    for _ in range(365):
        moment = cron.next_tick(expression, zone, moment)
        days.append(moment.astimezone(ZoneInfo(zone)).date())
    assert days == [days[0] + timedelta(days=day) for day in range(365)]


@pytest.mark.parametrize(
    ("expression", "zone", "pointers", "words"),
    [
        ("61 * * * *", "Europe/Olso", ["/cron", "/timezone"], "Did you mean 'Europe/Oslo'"),
        ("* * *", "UTC", ["/cron"], "number of fields"),
        ("0 0 30 2 *", "UTC", ["/cron"], "day-of-month"),
        ("0 0 */31 2 MON#5", "UTC", ["/cron"], "never comes"),
        ("@daily", "../UTC/", ["/timezone"], "Unknown time zone"),
    ],
)
def test_bad_times_are_refused(expression, zone, pointers, words):
    with pytest.raises(InputError, match=words) as refused:
        cron.check(expression, zone)
    assert [fault.pointer for fault in refused.value.faults] == pointers
