"""A unit's policy as a table, as maps, and as the states on which to compare it with another."""

import math
from collections.abc import Callable

import numpy as np

from wearwise.solver import words
from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.contract import PolicyMap, Row
from wearwise.solver.unit.policy.bands import Bands
from wearwise.solver.unit.simulate import LookUp
from wearwise.solver.unit.terms import VARIABLES, State, new_units, picked
from wearwise.solver.unit.unit import ACTIONS, ARRIVAL, INSPECT, INSPECTION, MAINTENANCE, MOMENTS, Unit

NOUNS = {
    "time": "the time since the start",
    "repairs": "the repairs so far",
    "age": "the age",
    "since_repair": "the time since the last maintenance",
    "residual": "the wear that the last repair left",
}

_ROWS, _COLUMNS, _MOST_SHADES = 200, 120, 5


def level_label(unit: Unit) -> str:
    return f"Level ({unit.model.units.level})" if unit.model.units.level else "Level"


def _tidy(values: Floats) -> list[float]:
    return [float(f"{value:.12g}") for value in values.tolist()]


def table(unit: Unit, bands: Bands, within_limits: Callable[[State, Ints, Floats], tuple[Ints, Floats]]) -> list[Row]:
    """A row holds from `level_from`, towards the limit, up to but not at `level_to`."""
    moment, nodes = bands.lines()
    action, after = within_limits(new_units(len(moment)) | nodes, bands.actions, bands.afters)
    first = np.isinf(bands.edges)
    differs = (np.diff(action, prepend=-1) != 0) | (np.diff(after, prepend=-1) != 0)
    kept = np.flatnonzero(first | differs)
    start = np.maximum(bands.edges[kept], 0)
    end = np.maximum(np.where(np.append(first[kept][1:], True), unit.limit, np.roll(bands.edges[kept], -1)), 0)
    possible = end > start
    if "since_repair" in nodes:
        since = nodes["since_repair"][kept]
        possible &= (since == 0) | (moment[kept] != MAINTENANCE)
    kept, start, end = kept[possible], start[possible], end[possible]
    columns = {
        "moment": [MOMENTS[code] for code in moment[kept].tolist()],
        **{
            name: values[kept].astype(int).tolist() if name == "repairs" else _tidy(values[kept])
            for name, values in nodes.items()
        },
        "level_from": _tidy(unit.level(start)),
        "level_to": _tidy(unit.level(end)),
        "action": [ACTIONS[code] for code in action[kept].tolist()],
        "after": _tidy(after[kept]),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def probes(unit: Unit, usual: State) -> list[Row]:
    some = picked(usual, slice(None, None, math.ceil(len(usual["wear"]) / 2000)))
    columns = {name: some[name].tolist() for name in VARIABLES[:-1]} | {
        "repairs": some["repairs"].astype(int).tolist(),
        "level": unit.level(some["wear"]).tolist(),
        "moment": [MOMENTS[code] for code in some["moment"].tolist()],
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def maps(unit: Unit, needs: frozenset[str], usual: State, look_up: LookUp) -> list[PolicyMap]:
    """The level against each other variable that the policy uses."""
    axes = [name for name in ("repairs", "age", "residual", "since_repair", "time") if name in needs]
    moments = [INSPECTION, ARRIVAL] if unit.model.visit.choose_on_arrival else [INSPECTION]
    return [_map(unit, axis, axes, moment, usual, look_up) for moment in moments for axis in axes[:3] or [""]]


def _map(unit: Unit, axis: str, axes: list[str], moment: int, usual: State, look_up: LookUp) -> PolicyMap:
    units, later = unit.model.units, usual["moment"] != MAINTENANCE
    held = {
        name: float(np.quantile(usual[name][later], 0.5, method="lower")) if later.any() else 0.0 for name in VARIABLES
    }
    if axis == "repairs":
        x_edges = np.arange(min(unit.max_repairs, usual["repairs"].max() + 1, 40) + 2) - 0.5
    else:
        ends = {"time": unit.horizon, "age": unit.max_age, "residual": unit.limit}
        seen = 1.2 * float(usual[axis].max()) if axis else 1.0
        end = min(ends.get(axis, math.inf), seen or (unit.limit if axis == "residual" else unit.lifetime))
        x_edges = np.linspace(0, end, _COLUMNS + 1 if axis else 2)
    wear_edges = np.linspace(0, unit.limit, _ROWS + 1)[:: int(unit.direction)]
    wear, across = np.meshgrid(*((edges[1:] + edges[:-1]) / 2 for edges in (wear_edges, x_edges)), indexing="ij")
    state = {name: np.full(wear.size, value) for name, value in held.items()} | {
        axis: across.ravel(),
        "wear": wear.ravel(),
    }
    state["residual"] = (
        np.minimum(state["residual"], state["wear"] * (1 - 1e-9)) if unit.wear.monotone else state["residual"]
    )
    action, after = look_up(state, np.full(wear.size, moment))

    cells, legend = np.zeros(wear.size, dtype=np.int64), []
    for code in np.unique(action).tolist():
        times = np.unique(after[action == code])
        most = _MOST_SHADES if code == INSPECT else 2
        for group in np.array_split(times[::-1], min(len(times), most)):
            cells[(action == code) & (after >= group[-1]) & (after <= group[0])] = len(legend)
            span = words.span(float(group[-1]), float(group[0]), units)
            legend.append((ACTIONS[code], f"{ACTIONS[code].capitalize()} {f'in {span}' if group[0] else 'now'}"))

    title = "After an inspection" if moment == INSPECTION else "When the crew arrives"
    if others := [f"{NOUNS[name]} at {words.number(held[name])}" for name in axes if name != axis]:
        title += f", with {words.listed(others)}"
    measure = {"repairs": None, "residual": units.level}.get(axis, units.time)
    label = NOUNS[axis].removeprefix("the ").capitalize() + (f" ({measure})" if measure else "") if axis else ""
    return PolicyMap(
        title, label, level_label(unit), x_edges, unit.level(wear_edges), cells.reshape(wear.shape), legend
    )
