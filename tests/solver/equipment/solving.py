"""Short ways to solve equipment and to ask a policy."""

import numpy as np

from wearwise.solver import audit, engine
from wearwise.solver.control import Control
from wearwise.solver.equipment import kind


def solution(model, rule=None, control=None, **options):
    task = engine.parse({"model": model, "policy": rule, "options": options})
    control = control or Control(threads=1)
    if rule is None:
        return kind.optimise(task.model, task.options, control)
    return kind.evaluate(task.model, task.rule, task.options, control)


def simulation(policy, precision=0.002):
    return audit.estimate(policy, np.random.SeedSequence(1), precision, Control(threads=1))


def assert_simulation_agrees(solved, tolerance=0.001, precision=0.002):
    simulated = simulation(solved.policy, precision)
    assert simulated.standard_error <= 1.5 * precision * simulated.cost
    assert abs(simulated.cost - solved.cost) <= 4 * simulated.standard_error + tolerance * solved.cost


def state(policy, time=0.0, **components):
    """Components are new unless given, as an age or as (mode, age)."""
    given = {name: value if isinstance(value, tuple) else ("healthy", value) for name, value in components.items()}
    pairs = {part.name: ("healthy", 0) for part in policy.model.components} | given
    return {"time": time, "components": {name: {"mode": mode, "age": age} for name, (mode, age) in pairs.items()}}


def ask(policy, time=0.0, explain=False, **components):
    return policy.decide([state(policy, time, **components)], explain)[0]
