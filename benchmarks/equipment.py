"""How long equipment takes to optimise, and how far the decomposition falls short of the grid."""

import time
from collections.abc import Iterator
from typing import Any

from benchmarks.measure import Row, alone, time_text, timed
from tests import cases
from tests.solver.equipment.samples import decomposition_gap, many_components
from wearwise.solver import engine
from wearwise.solver.control import Control
from wearwise.solver.equipment import kind

_GAP_SEEDS = range(40)


def rows() -> Iterator[Row]:
    kind.warm_up()
    taken = {}
    for name, model, limit in (
        ("one component", cases.model("age-replacement"), 0.02),
        ("`four-components`", cases.model("four-components"), 1.0),
        ("`twenty-components`", cases.model("twenty-components"), 15.0),
        ("200 components", many_components(200), None),
    ):
        (taken[name], whole, converged), megabytes = alone(_solve, model, limit is not None and limit <= 1)
        limit = limit or 15 * taken["`twenty-components`"]
        measured = f"{time_text(taken[name])} ({time_text(whole)} with audit and baselines), {megabytes:.0f} MB"
        met = converged and taken[name] < limit and megabytes < 2000
        yield Row(f"Optimise {name}", measured, f"{time_text(limit)}, 2 GB", met)

    gaps = sorted(Control().map(decomposition_gap, _GAP_SEEDS))
    measured = f"worst {gaps[-1]:.2%}, median {gaps[len(gaps) // 2]:.2%}"
    yield Row(f"Decomposition against the grid on {len(gaps)} random models", measured, "1%", gaps[-1] <= 0.01)


def _solve(model: dict[str, Any], repeat: bool) -> tuple[float, float, bool]:
    kind.warm_up()
    task, started = engine.parse({"model": model}), time.perf_counter()
    result = engine.solve(task).result
    whole, optimise = time.perf_counter() - started, result.seconds.optimise
    if repeat:
        optimise, _ = timed(lambda: kind.optimise(task.model, task.options, Control()))
    return optimise, whole, result.converged and result.simulation.agrees
