"""What a report shows of a policy, and the states on which two policies are compared."""

import itertools
import math

import numpy as np

from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.contract import Lives, PolicyMap, Row, Trace
from wearwise.solver.equipment import bands
from wearwise.solver.equipment.events import LOGGED
from wearwise.solver.equipment.plans import AgePlan, RulePlan, TablePlan
from wearwise.solver.equipment.plant import DEGRADED, FAILED, HEALTHY, MODES, Part, Plant
from wearwise.solver.equipment.simulator import Simulator, States

_CELLS = 80
_MOST_MAPS = 6
_VERDICTS = [
    ("run", "Keep running"),
    ("run", "Keep running; repair it if in the workshop anyway"),
    ("run", "Keep running; replace it if in the workshop anyway"),
    ("visit", "Visit now for other work"),
    ("visit", "Visit now and repair it"),
    ("visit", "Visit now and replace it"),
    *[("retire", "Retire the equipment")] * 3,
]


def _label(plant: Plant, text: str) -> str:
    return f"{text} ({plant.model.units.time})" if plant.model.units.time else text


def _by_importance(plant: Plant) -> list[Part]:
    return sorted(plant.parts, key=lambda part: (not part.has_state, -plant.failure_cost(part) / part.mean_life))


def _middles(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


def _map(
    title: str, labels: tuple[str, str], x: Floats, y: Floats, codes: Ints, legend: list[tuple[str, str]]
) -> PolicyMap:
    """Keeps only the entries of the legend that occur."""
    used, cells = np.unique(codes, return_inverse=True)
    return PolicyMap(title, *labels, x, y, cells.reshape(len(y) - 1, len(x) - 1), [legend[code] for code in used])


def maps(simulator: Simulator) -> list[PolicyMap]:
    plant = simulator.plant
    parts = _by_importance(plant)
    if not isinstance(simulator.plan, TablePlan):
        return [_over_age(simulator, part, mode) for part, mode in _stages(simulator, parts)[:_MOST_MAPS]]
    wearing = [part for part in parts if part.stages[HEALTHY].wears][:3]
    pairs = [_over_two_ages(simulator, *pair) for pair in itertools.combinations(wearing, 2)]
    if plant.endless:
        singles = [_over_age(simulator, part, mode) for part, mode in _stages(simulator, parts)[:_MOST_MAPS]]
        return (pairs + singles)[:_MOST_MAPS]
    singles = [
        _over_time(simulator, part, mode) for part, mode in _stages(simulator, parts)[: _MOST_MAPS - 1 - bool(pairs)]
    ]
    return [*singles, *pairs[:1], _over_time(simulator, parts[0], FAILED)]


def _stages(simulator: Simulator, parts: list[Part]) -> list[tuple[Part, int]]:
    stages = [(part, mode) for part in parts for mode in range(len(part.stages))]
    if isinstance(simulator.plan, RulePlan):
        return [*[stage for stage in stages if stage[1] == DEGRADED][:1], stages[0]]
    return [(part, mode) for part, mode in stages if mode == DEGRADED or part.stages[mode].ages] or stages[:1]


def _title(plant: Plant, part: Part, mode: int) -> str:
    return f"The {part.name}, {MODES[mode]}{', with the others new' if len(plant.parts) > 1 else ''}"


def _age_edges(simulator: Simulator, part: Part, mode: int, cells: int) -> Floats:
    plan = simulator.plan
    oldest = float(part.stages[mode].age_at(3.0))
    if isinstance(plan, AgePlan) and plan.windows[mode][0] < math.inf:
        oldest = max(oldest, 1.2 * plan.windows[mode][0])
    elif isinstance(plan, RulePlan) and mode == DEGRADED:
        oldest = max(oldest, 1.2 * plan.delay)
    return np.linspace(0, oldest, cells + 1)


def _over_age(simulator: Simulator, part: Part, mode: int) -> PolicyMap:
    plant, x = simulator.plant, _age_edges(simulator, part, mode, 5 * _CELLS)
    codes = bands.verdicts(simulator, bands.alone(simulator, part, mode, _middles(x), 0.0), part)
    labels = (_label(plant, f"Time spent {MODES[mode]}"), "")
    return _map(_title(plant, part, mode), labels, x, np.array([0.0, 1.0]), codes, _VERDICTS)


def _over_time(simulator: Simulator, part: Part, mode: int) -> PolicyMap:
    plant = simulator.plant
    x = np.linspace(0, plant.horizon, 2 * _CELLS + 1)
    ages_matter = mode != FAILED and part.stages[mode].ages
    y = _age_edges(simulator, part, mode, _CELLS) if ages_matter else np.array([0.0, 1.0])
    times, ages = np.meshgrid(_middles(x), _middles(y))
    codes = bands.verdicts(simulator, bands.alone(simulator, part, mode, ages.ravel(), times.ravel()), part)
    labels = (_label(plant, "Time"), _label(plant, f"Time spent {MODES[mode]}") if ages_matter else "")
    return _map(_title(plant, part, mode), labels, x, y, codes, _VERDICTS)


def _over_two_ages(simulator: Simulator, first: Part, second: Part) -> PolicyMap:
    plant = simulator.plant
    x, y = (_age_edges(simulator, part, HEALTHY, _CELLS) for part in (first, second))
    first_ages, second_ages = np.meshgrid(_middles(x), _middles(y))
    states = bands.alone(simulator, first, HEALTHY, first_ages.ravel(), 0.0)
    states.ages[:, second.index] = second_ages.ravel()
    now = simulator.consult(states, limit=0.0)[0] == 0
    renewed = simulator.consult(states, anyway=True)[1] > 0
    which = ("", f"the {first.name}", f"the {second.name}", "both")
    legend = [
        ("run", f"Keep running; renew {name} if in the workshop anyway" if name else "Keep running") for name in which
    ]
    legend += [("visit", f"Visit now and renew {name}" if name else "Visit now for other work") for name in which]
    title = f"The {first.name} and the {second.name}, both healthy{'' if plant.endless else ', at the start'}"
    labels = (_label(plant, f"Age of the {first.name}"), _label(plant, f"Age of the {second.name}"))
    return _map(title, labels, x, y, 4 * now + renewed[:, first.index] + 2 * renewed[:, second.index], legend)


def lives(simulator: Simulator, random: np.random.Generator) -> Lives:
    """One life of the equipment: the running time of its main components since each was last new."""
    plant = simulator.plant
    shown = _by_importance(plant)[:4]
    length = min(plant.horizon, 8 * float(np.median([part.mean_life for part in shown])))
    log, length = simulator.history(length, 40 * len(plant.parts), random)
    duration = plant.model.workshop.duration
    traces = []
    for part in shown:
        trace, renewed, last = Trace(part.name, [0.0], [0.0], []), 0.0, (0.0, 0.0, False)
        for time, clock, index, code in log.tolist():
            event = LOGGED[int(code)]
            if last[2] and time > last[0]:  # the age stood still during the visit before
                _extend(trace, last[0] + duration, last[1] - renewed)
            _extend(trace, time, clock - renewed)
            if index == part.index:
                trace.marks.append((time, clock - renewed, event))
                if event in ("repair", "replacement"):
                    renewed = clock
                    _extend(trace, time, 0.0)
            last = (time, clock, event in ("repair", "replacement"))
        down = len(log) > 0 and LOGGED[int(log[-1, 3])] == "failure"
        resumed = min(last[0] + duration * last[2], length)
        _extend(trace, resumed, last[1] - renewed)
        _extend(trace, length, last[1] - renewed + (0 if down else length - resumed))
        traces.append(trace)
    return Lives(_label(plant, "Running time since new"), traces)


def _extend(trace: Trace, time: float, value: float) -> None:
    if (time, value) != (trace.times[-1], trace.values[-1]):
        trace.times.append(time)
        trace.values.append(value)


def probes(simulator: Simulator) -> list[Row]:
    """States spread over the ages that components reach, most of them healthy. They depend on the model alone."""
    plant = simulator.plant
    rows = max(min(100 * len(plant.parts), 20_000 // len(plant.parts)), 20)
    random = np.random.default_rng(0)
    states = States.new(plant, rows)
    if not plant.endless:
        states.times[:] = random.uniform(0, plant.horizon, rows)
    for part in plant.parts:
        chance = random.random(rows) * len(plant.parts)
        states.modes[:, part.index] = np.where(chance < 0.1, FAILED, (chance < 0.4) & part.warns)
        for mode, life in enumerate(part.stages):
            chosen = states.modes[:, part.index] == mode
            states.ages[chosen, part.index] = (life.age_at(random.exponential(size=rows)) * random.random(rows))[chosen]
    return [
        {
            "time": time,
            "components": {
                part.name: {"mode": MODES[mode], "age": age}
                for part, mode, age in zip(plant.parts, modes, ages, strict=True)
            },
        }
        for time, modes, ages in zip(states.times.tolist(), states.modes.tolist(), states.ages.tolist(), strict=True)
    ]
