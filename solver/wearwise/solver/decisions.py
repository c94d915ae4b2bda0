"""Answers "what now?" for assets, with dates where the states have them."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from pydantic import TypeAdapter

from wearwise.solver.contract import Policy, Row
from wearwise.solver.dates import SECONDS, calendar_unit
from wearwise.solver.errors import InputError, validated

_DAY = TypeAdapter(date)
_INSTANT = TypeAdapter(datetime)
_DATE_LENGTH = len("2000-01-01")


def decide(
    policy: Policy, states: Sequence[Mapping[str, Any]], explain: bool, now: datetime | None = None
) -> list[Row]:
    """A decision per state, in order. Faults point at `/states/<index>/<field>`."""
    try:
        decisions = policy.decide(states, explain)
    except InputError as error:
        raise error.under("/states") from None
    if (unit := calendar_unit(policy.model.units.time)) is not None:
        now = now or datetime.now(UTC)
        for index, (state, decision) in enumerate(zip(states, decisions, strict=True)):
            if state.get("read_at") is not None and decision.get("after") is not None:
                decision |= _due(state["read_at"], decision["after"] * SECONDS[unit], now, f"/states/{index}/read_at")
    return decisions


def _due(read_at: object, seconds: float, now: datetime, pointer: str) -> Row:
    """A date gives a date, which is overdue from the next day on. A time without a zone is in UTC."""
    whole_day = type(read_at) is date or (isinstance(read_at, str) and len(read_at) == _DATE_LENGTH)
    start = (
        datetime.combine(validated(_DAY, read_at, pointer), time())
        if whole_day
        else validated(_INSTANT, read_at, pointer)
    )
    try:
        due = (start.replace(tzinfo=start.tzinfo or UTC) + timedelta(seconds=round(seconds))).astimezone(UTC)
    except OverflowError:
        raise InputError.at(pointer, "The action would fall outside the years 1 to 9999; check this date.") from None
    if whole_day:
        return {"due_at": due.date().isoformat(), "overdue": due.date() < now.astimezone(UTC).date()}
    return {"due_at": due.isoformat().replace("+00:00", "Z"), "overdue": due < now}
