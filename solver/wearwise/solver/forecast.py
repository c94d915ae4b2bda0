"""What a fleet will need in each coming period, by simulating its futures under a policy.

Assets were last read on different dates. Each is simulated from its own date, in cells finer than a period, and the
cells before the forecast's start are dropped. Work that is overdue by then is done at the start.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from typing import Annotated

import numpy as np
from pydantic import Field, TypeAdapter

from wearwise.solver import decisions, words
from wearwise.solver.arrays import Floats
from wearwise.solver.contract import EVENTS, Policy, Row
from wearwise.solver.control import Control
from wearwise.solver.dates import SECONDS, calendar_unit
from wearwise.solver.errors import InputError, validated
from wearwise.solver.fields import Count, Document, Positive
from wearwise.solver.result import Answer, Events

MOST_RUNS = 2_000
FEWEST_RUNS = 200

# Work is counted in simulated events, so that neither the clock nor the threads change the numbers.
_USUAL_WORK = 3e7
_MOST_WORK = 1e9
_LONGEST_FUTURE = 100_000
_WORK_AT_ONCE = 1e6
_CELLS_AT_ONCE = 2_000_000
_MOST_CELLS = 100_000
_FINENESS = (32, 16, 8, 4, 2, 1)
_DUST = 1e-9
_INSTANT = TypeAdapter(datetime)
_COLUMNS = (*EVENTS, "cost")


class Outlook(Document):
    """The stretch of time to forecast."""

    period: Positive
    """The length of a period, in the model's unit of time."""
    periods: Annotated[Count, Field(ge=1, le=2_000)]
    start: date | datetime | None = None
    """When the first period begins, for states with `read_at`. By default the newest of those."""
    seed: Annotated[int, Field(ge=0, le=2**63 - 1)] = 0


class Band(Answer):
    """The mean over the simulated futures, and the range that holds the middle 90% of them."""

    mean: float
    p05: float
    p95: float


class ForecastPeriod(Answer):
    """What the whole fleet needs in one stretch of time."""

    start: float
    """From the start of the forecast, in the model's unit of time."""
    end: float
    starts_at: datetime | None
    """If the forecast has a date."""
    inspections: Band
    repairs: Band
    replacements: Band
    """Of working and of failed units alike, and so the spare units needed."""
    failures: Band
    cost: Band
    """Undiscounted."""


class Forecast(Answer):
    periods: list[ForecastPeriod]
    total: ForecastPeriod
    """Of all periods together. Its bands are narrower than the sums of theirs."""
    assets: int
    runs: int
    """How many futures were simulated."""
    warnings: list[str]


@dataclass(frozen=True)
class Plan:
    """A forecast that was found good, ready to run."""

    policy: Policy
    outlook: Outlook
    begins: datetime | None
    fineness: int
    """Cells to a period."""
    cohorts: dict[int, list[Row]]
    """The states, by how many cells before the start they held."""
    pace: float
    """One asset's events in a cell."""
    runs: int
    warnings: list[str]


def plan(policy: Policy, events: Events, states: Sequence[Row], outlook: Outlook) -> Plan:
    """Refuses what is known to fail. `events` are those of the policy's result. Faults point into a request."""
    if not states:
        raise InputError.at("/states", "Give the state of at least one asset.")
    if not 1e-100 < outlook.period < 1e100:
        raise InputError.at("/period", "This is out of all proportion. Give it in the model's unit of time.")
    waits = [decision["after"] for decision in decisions.decide(policy, states, False)]
    begins, lags, warnings = _lags(policy, states, outlook)
    late = sum(wait is not None and wait < lag for wait, lag in zip(waits, lags, strict=True))
    if late:
        warnings.append(
            f"Work is overdue at the start on {late:,} of {len(states):,} assets. It is counted in the first period, "
            "and their wear since it fell due is left out. Newer readings would mend that."
        )
    horizon = policy.model.objective.horizon
    span = outlook.period * outlook.periods
    if horizon is not None and max(float(state.get("time") or 0) for state in states) + span > horizon * (1 + 1e-9):
        ending = words.duration(horizon, policy.model.units)
        warnings.append(f"The policy's horizon of {ending} ends within the forecast. Nothing is counted after it.")
    fineness, cohorts = _cohorts(states, waits, lags, outlook)
    cell = outlook.period / fineness
    cells = {lead: lead + fineness * outlook.periods for lead in cohorts}
    length = cell if horizon is None else min(cell / horizon, 1 / (fineness * outlook.periods))
    pace = sum(events.model_dump().values()) * length  # with a horizon they are totals, and end with it
    work = sum(_work(len(cohorts[lead]), count, pace) for lead, count in cells.items())
    for size, most, whose in [
        (pace * max(cells.values()), _LONGEST_FUTURE, "An asset's"),
        (work, _MOST_WORK / FEWEST_RUNS, "The fleet's"),
    ]:
        if size > most:
            detail = f"{whose} future would take {words.number(size)} steps to simulate, and the limit is {most:,.0f}."
            raise InputError.at("/periods", f"{detail} Cover less, and check the unit of `period`.")
    try:
        policy.project(states, min(cell, cell / pace if pace else cell) / 1e6, 1, 1, np.random.default_rng(0))
    except InputError as error:  # a future may depend on more than a decision does
        raise error.under("/states") from None
    runs = int(min(max(_USUAL_WORK / work, FEWEST_RUNS), MOST_RUNS))
    return Plan(policy, outlook, begins, fineness, cohorts, pace, runs, warnings)


def forecast(plan: Plan, control: Control) -> Forecast:
    outlook, pieces = plan.outlook, list(_pieces(plan))
    seeds = np.random.SeedSequence(outlook.seed).spawn(len(pieces))
    futures = np.zeros((plan.runs, outlook.periods, len(_COLUMNS)))

    def simulate(index: int) -> Floats:
        lead, states, runs = pieces[index]
        cells, random = lead + plan.fineness * outlook.periods, np.random.default_rng(seeds[index])
        found = plan.policy.project(states, outlook.period / plan.fineness, cells, len(runs), random)
        summed: Floats = found[:, lead:].reshape(len(runs), outlook.periods, plan.fineness, -1).sum(axis=2)
        return summed

    waiting = iter(range(len(pieces)))
    while batch := list(islice(waiting, 2 * control.threads)):
        for index, found in zip(batch, control.map(simulate, batch), strict=True):
            futures[pieces[index][2].start : pieces[index][2].stop] += found
        control.tick((batch[-1] + 1) / len(pieces))
    return Forecast(
        periods=[_period(plan, futures[:, at], at, at + 1) for at in range(outlook.periods)],
        total=_period(plan, futures.sum(axis=1), 0, outlook.periods),
        assets=sum(map(len, plan.cohorts.values())),
        runs=plan.runs,
        warnings=plan.warnings,
    )


def _lags(policy: Policy, states: Sequence[Row], outlook: Outlook) -> tuple[datetime | None, list[float], list[str]]:
    """When the forecast begins, how long before that each state held, and warnings."""
    unit = calendar_unit(policy.model.units.time)
    read = {
        index: _instant(state["read_at"], f"/states/{index}/read_at")
        for index, state in enumerate(states)
        if state.get("read_at") is not None
    }
    if unit is None and outlook.start is not None:
        raise InputError.at("/start", "A date needs a model whose `units.time` is a calendar unit. Leave this out.")
    if unit is None or (not read and outlook.start is None):
        ignored = "The model's `units.time` is no calendar unit, so all states are taken to hold at the start."
        return None, [0.0] * len(states), [ignored] if len(set(read.values())) > 1 else []
    begins = max(read.values()) if outlook.start is None else _instant(outlook.start, "/start")
    if read and (newest := max(read.values())).date() > begins.date():
        raise InputError.at("/start", f"Must not be before the newest `read_at`, which is {newest.date()}.")
    if outlook.period * outlook.periods * SECONDS[unit] > (datetime.max.replace(tzinfo=UTC) - begins).total_seconds():
        raise InputError.at("/period", f"The forecast would run past the year 9999. Give this in {unit}s.")
    lags = [max((begins - read.get(index, begins)).total_seconds(), 0) / SECONDS[unit] for index in range(len(states))]
    return begins, lags, []


def _instant(when: object, pointer: str) -> datetime:
    moment = validated(_INSTANT, when, pointer)
    try:
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except OverflowError:
        raise InputError.at(pointer, "This is outside the years 1 to 9999; check it.") from None


def _cohorts(
    states: Sequence[Row], waits: Sequence[float | None], lags: Sequence[float], outlook: Outlook
) -> tuple[int, dict[int, list[Row]]]:
    """In the finest cells that can be afforded."""
    for fineness in _FINENESS if any(lags) else (1,):
        cohorts: defaultdict[int, list[Row]] = defaultdict(list)
        for state, wait, lag in zip(states, waits, lags, strict=True):
            cohorts[_lead(wait, lag, outlook.period / fineness)].append(state)
        if sum(lead + fineness * outlook.periods for lead in cohorts) <= _MOST_CELLS:
            break
    if max(cohorts) > _MOST_CELLS:
        raise InputError.at("/period", "Some states are too many periods old. Take longer periods, or newer states.")
    return fineness, dict(sorted(cohorts.items()))


def _lead(wait: float | None, lag: float, cell: float) -> int:
    """A lag in whole cells, rounded so that the asset's next action falls in the very cell in which it is due."""
    if wait is None or not lag:
        return round(lag / cell)
    due = math.floor(max(wait - lag, 0) / cell + _DUST)
    # Rounding may book an action on the edge of a cell in the one before, which must not be one that is dropped.
    return max(math.floor(wait / cell + (_DUST if due else -_DUST)) - due, 0)


def _work(assets: int, cells: int, pace: float) -> float:
    """Of one future of some assets. Booking costs in cells, and summing those, count for a little as well."""
    return assets * (1 + cells * (pace + 0.01)) + 0.1 * cells


def _pieces(plan: Plan) -> Iterator[tuple[int, list[Row], range]]:
    """Some runs of some of a cohort: small enough to hold, and where possible short enough to look up after."""
    for lead, states in plan.cohorts.items():
        cells = lead + plan.fineness * plan.outlook.periods
        runs = min(_CELLS_AT_ONCE // cells, plan.runs)
        assets = max(int(_WORK_AT_ONCE * len(states) / runs / _work(len(states), cells, plan.pace)), 1)
        for first in range(0, len(states), assets):
            for run in range(0, plan.runs, runs):
                yield lead, states[first : first + assets], range(run, min(run + runs, plan.runs))


def _period(plan: Plan, futures: Floats, first: int, last: int) -> ForecastPeriod:
    start, end = (float(f"{edge * plan.outlook.period:.14g}") for edge in (first, last))
    unit, starts_at = calendar_unit(plan.policy.model.units.time), None
    if plan.begins is not None and unit is not None:
        starts_at = plan.begins + timedelta(seconds=round(start * SECONDS[unit]))
    low, high = np.quantile(futures, [0.05, 0.95], axis=0, method="inverted_cdf")  # so that counts stay whole
    bands = {
        name: Band(mean=mean, p05=p05, p95=p95)
        for name, mean, p05, p95 in zip(_COLUMNS, futures.mean(axis=0), low, high, strict=True)
    }
    return ForecastPeriod(start=start, end=end, starts_at=starts_at, **bands)
