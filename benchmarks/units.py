"""How long the reference cases of units take to optimise or tune, each in a process of its own."""

import statistics
from collections.abc import Iterator

from benchmarks.measure import Row, alone, time_text
from tests import cases
from wearwise.solver import engine
from wearwise.solver.unit import kind


def rows() -> Iterator[Row]:
    kind.warm_up()
    for check in cases.checks("unit"):
        tuned = "at_most" in check.expected
        if tuned or check.policy == "optimal":
            (seconds, right), megabytes = alone(_solve, check, 1 if tuned else 3)
            limit, room = 60 if tuned else 0.3, 500 if check.name.startswith("pipe-wall") else 1000
            measured = f"{time_text(seconds)}, {megabytes:.0f} MB" + ("" if right else ", wrong answer")
            met = right and seconds <= limit and megabytes <= room
            yield Row(
                f"{'Tune' if tuned else 'Optimise'} `{check.name}`", measured, f"{time_text(limit)}, {room} MB", met
            )


def _solve(check: cases.Check, repeats: int) -> tuple[float, bool]:
    kind.warm_up()
    task = engine.parse({"model": check.model, "policy": check.policy, "options": {"baselines": False}})
    results = [engine.solve(task).result for _ in range(repeats)]
    right = all(check.holds(each.cost) and each.converged and each.simulation.agrees for each in results)
    return statistics.median(each.seconds.optimise for each in results), right
