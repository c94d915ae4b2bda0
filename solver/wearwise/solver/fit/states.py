"""Where each asset stands now, by its readings and events."""

from datetime import datetime, timedelta
from typing import Any

from wearwise.solver.errors import InputError
from wearwise.solver.fit.data import Dataset, Event, Readings
from wearwise.solver.fit.histories import Run, histories
from wearwise.solver.fit.rows import some

_EPOCH = datetime.fromisoformat("1970-01-01T00:00Z")


def current_states(
    dataset: Dataset, *, time_unit: str | None, new_level: float, failure_level: float
) -> tuple[list[dict[str, Any]], list[str]]:
    """A unit's state for each asset as of its last reading or event, by name, and warnings."""
    if not isinstance(dataset, Readings):
        raise InputError.at("/dataset", "This data set holds lifetimes, which tell no asset's state. Send `states`.")
    found = histories(dataset, time_unit, new_level, failure_level)
    by_unit: dict[int, list[Run]] = {}
    for run in found.runs:
        by_unit.setdefault(run.unit, []).append(run)
    states, unread = [], []
    for unit, runs in by_unit.items():
        failed = runs[-1].cause == Event.FAILURE and not runs[-1].times
        now = runs[-1].times[-1] if runs[-1].times else runs[-1].began
        if failed and len(runs) > 1:
            runs.pop()  # nothing says that it has been replaced yet
        run = runs[-1]
        level = next((earlier.levels[-1] for earlier in runs[::-1][: run.repairs + 1] if earlier.levels), new_level)
        left = run.levels[0] if run.levels else level
        if run.repairs and run.times[:1] != [run.began] and not failed:
            unread.append(found.names[unit])
        state = {
            "asset": found.names[unit],
            "level": failure_level if failed else level,
            "repairs": run.repairs,
            "residual": max(found.direction * (left - new_level), 0.0) if run.repairs else 0.0,
            "age": (now - run.born) * found.scale,
            "since_repair": (now - run.began) * found.scale,
            "moment": "maintenance" if run.cause and now == run.began and not failed else "inspection",
        }
        if dataset.summary.dated:
            moment = _EPOCH + timedelta(seconds=round(now))
            state["read_at"] = (moment if now % 86_400 else moment.date()).isoformat()
        states.append(state)
    warnings = list(found.warnings)
    if unread:
        warnings.append(
            f"No reading tells what the last repair left of {some(unread)}. The next reading, or else the one before "
            "the repair, stands in for it, which overstates the wear. Add the level to the repair's row."
        )
    return states, warnings
