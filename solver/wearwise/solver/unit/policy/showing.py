"""A unit's policy as a table, as maps, and as the states on which to compare it with another."""

import math
from collections.abc import Callable

import numpy as np

from wearwise.solver import words
from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.contract import PolicyMap, Row
from wearwise.solver.unit.codes import ACTIONS, ARRIVAL, INSPECT, INSPECTION, MAINTENANCE, MOMENTS, VISIT
from wearwise.solver.unit.policy.bands import Bands
from wearwise.solver.unit.simulate import LookUp
from wearwise.solver.unit.terms import VARIABLES, State, new_units, picked
from wearwise.solver.unit.unit import Unit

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
    distinct, place = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.12g}") for value in distinct.tolist()])[place].tolist()  # type: ignore[no-any-return]


def table(unit: Unit, bands: Bands, within_limits: Callable[[State, Ints, Floats], tuple[Ints, Floats]]) -> list[Row]:
    """A row holds from `level_from`, towards the limit, up to but not at `level_to`."""
    moment, nodes, possible = bands.lines()
    action, after = within_limits(new_units(len(moment)) | nodes, bands.actions, bands.afters)
    first = np.isinf(bands.edges)
    differs = (np.diff(action, prepend=-1) != 0) | (np.diff(after, prepend=-1) != 0)
    kept = np.flatnonzero(first | differs)
    start = np.maximum(bands.edges[kept], 0)
    end = np.maximum(np.where(np.append(first[kept][1:], True), unit.limit, np.roll(bands.edges[kept], -1)), 0)
    shown = possible[kept] & (end > start)
    kept, start, end = kept[shown], start[shown], end[shown]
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
    axes: list[str] = [name for name in ("repairs", "age", "residual", "since_repair", "time") if name in needs]
    moments = [INSPECTION, ARRIVAL] if unit.model.visit.choose_on_arrival else [INSPECTION]
    return [
        _map(unit, axis, axes, moment, usual, look_up)
        for moment in moments
        for axis in axes[: 6 // len(moments)] or [""]
    ]


def _typical(usual: State, *, repaired: bool) -> dict[str, float]:
    """The middle of the states in which units are inspected, before any repair or after the first."""
    some = (usual["moment"] != MAINTENANCE) & (usual["repairs"] == repaired)
    middle = {name: float(f"{np.median(usual[name][some]):.2g}") if some.any() else 0.0 for name in VARIABLES}
    return middle | {"repairs": float(repaired)}


def _map(unit: Unit, axis: str, axes: list[str], moment: int, usual: State, look_up: LookUp) -> PolicyMap:
    units = unit.model.units
    repaired = axis in ("residual", "repairs") or (axis == "since_repair" and "age" in axes)
    held = _typical(usual, repaired=repaired)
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
    if axis == "since_repair":
        state["age"] = state["since_repair"] + held["age"] - held["since_repair"]
    never = state["repairs"] == 0
    state["since_repair" if axis == "age" else "age"][never] = state["age" if axis == "age" else "since_repair"][never]
    state["residual"] = np.where(never, 0, np.minimum(state["residual"], state["wear"] * (1 - 1e-9)))
    action, after = look_up(state, np.full(wear.size, moment))

    cells = np.zeros(wear.size, dtype=np.int64)
    legend: list[tuple[str, str]] = []
    for code in np.unique(action).tolist():
        times = np.unique(after[action == code])
        most = _MOST_SHADES if code == INSPECT else 2
        for group in np.array_split(times, min(len(times), most)):
            cells[(action == code) & (after >= group[0]) & (after <= group[-1])] = len(legend)
            span = words.span(float(group[0]), float(group[-1]), units)
            verb = "Call the crew, to come" if code == VISIT else ACTIONS[code].capitalize()
            ordered = f"{verb} in {span}" if code in (INSPECT, VISIT) else f"{verb}: order now, to start in {span}"
            legend.append((ACTIONS[code], ordered if group[-1] else f"{verb} now"))

    title = "After an inspection" if moment == INSPECTION else "When the crew arrives"
    fixed = {name: words.duration(held[name], units) for name in ("time", "age", "since_repair")}
    fixed["residual"] = words.amount(held["residual"], units.level)
    tied = {"age", "since_repair"} if axis in ("age", "since_repair") else set() if repaired else {"since_repair"}
    named = [name for name in axes if name not in {axis, "repairs", *tied} and (repaired or name != "residual")]
    if axis != "repairs" and set(axes) & {"repairs", "residual", "since_repair"}:
        title += ", for a unit repaired once" if repaired else ", before any repair"
    if named:
        title += f", with {words.listed([f'{NOUNS[name]} at {fixed[name]}' for name in named])}"
    measure = {"repairs": None, "residual": units.level}.get(axis, units.time)
    label = NOUNS[axis].removeprefix("the ").capitalize() + (f" ({measure})" if measure else "") if axis else ""
    return PolicyMap(
        title, label, level_label(unit), x_edges, unit.level(wear_edges), cells.reshape(wear.shape), legend
    )
