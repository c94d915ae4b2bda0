"""When a cron expression next comes round, by the clocks of a time zone."""

import difflib
import functools
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from wearwise.services.problems import both
from wearwise.solver.errors import InputError

_NICKNAMES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
}
_ALL_HOURS = 24


def check(cron: str, timezone: str) -> None:
    """Faults point at `/cron` and `/timezone`."""
    both(lambda: _check_cron(cron), lambda: _check_zone(timezone))


def next_tick(cron: str, timezone: str, after: datetime) -> datetime:
    """The first tick later than `after`, in UTC.

    A time of day that the clocks skip comes as they jump, and one that they repeat comes the first time only.
    An expression for every hour means a steady rhythm rather than times of day, and keeps to it.
    """
    cron, zone = _NICKNAMES.get(cron.strip().lower(), cron), ZoneInfo(timezone)
    local = after.astimezone(zone)
    on_the_clock = CronSim(cron, local.replace(tzinfo=None))
    if len(on_the_clock.hours) < _ALL_HOURS:
        return next(tick for reading in on_the_clock if (tick := _first_showing(reading, zone)) > after)
    seconds, minutes, _, *days = on_the_clock.parts
    steady = CronSim(" ".join([seconds, minutes, "*", *days]), local)
    return next(tick for moment in steady if (tick := moment.astimezone(UTC)) > after)


def _first_showing(reading: datetime, zone: ZoneInfo) -> datetime:
    """When the zone's clocks first show this reading, or a later one."""
    while True:
        moment = reading.replace(tzinfo=zone, fold=0).astimezone(UTC)
        if moment.astimezone(zone).replace(tzinfo=None) == reading:
            return moment
        reading = reading.replace(second=0) + timedelta(minutes=1)


def _check_cron(cron: str) -> None:
    try:
        next_tick(cron, "UTC", datetime.now(UTC))
    except CronSimError as error:
        detail = (
            f"{error}. Give the minute, hour, day of the month, month and day of the week, as in '30 2 * * MON-FRI'."
        )
        raise InputError.at("/cron", detail) from None
    except StopIteration:
        raise InputError.at("/cron", "This time never comes. Check its days and months.") from None


def _check_zone(timezone: str) -> None:
    if timezone not in _zones():
        spelt = {zone.lower(): zone for zone in _zones()}
        near = difflib.get_close_matches(timezone[:80].lower(), spelt, n=1)
        remedy = f"Did you mean '{spelt[near[0]]}'?" if near else "Give one such as Europe/Oslo."
        raise InputError.at("/timezone", f"Unknown time zone. {remedy}")


@functools.cache
def _zones() -> set[str]:
    return available_timezones() - {"localtime"}  # which would differ from one gateway to the next
