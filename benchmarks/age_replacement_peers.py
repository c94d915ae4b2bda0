"""Age replacement against three libraries. Each side goes from the parameters to the best age and its cost rate."""

import math
from collections.abc import Iterator

from benchmarks.measure import Row, time_text, timed
from wearwise.solver import engine
from wearwise.solver.control import Control
from wearwise.solver.equipment import kind

SCALE, SHAPE, PLANNED, UNPLANNED = 1000.0, 2.5, 1.0, 5.0


def rows() -> Iterator[Row]:
    ours, answer = timed(_wearwise, 51)
    for name, peer, repeats in (
        ("relife", _relife, 51),
        ("repyability", _repyability, 21),
        ("reliability", _reliability, 3),
    ):
        theirs, their_answer = timed(peer, repeats)
        same = all(math.isclose(*pair, rel_tol=1e-3) for pair in zip(answer, their_answer, strict=True))
        measured = f"{time_text(ours)} against {time_text(theirs)}; age {answer[0]:.2f} against {their_answer[0]:.2f}"
        yield Row(f"Age replacement against {name}", measured, "faster, same answer", same and ours < theirs)


def _wearwise() -> tuple[float, float]:
    part = {
        "name": "part",
        "life": {"distribution": "weibull", "scale": SCALE, "shape": SHAPE},
        "replace_cost": PLANNED,
    }
    task = engine.parse(
        {"model": {"kind": "equipment", "components": [part], "failure": {"penalty": UNPLANNED - PLANNED}}}
    )
    solution = kind.optimise(task.model, task.options, Control())
    (decision,) = solution.policy.decide([{"components": {"part": {"mode": "healthy", "age": 0}}}], False)
    return decision["after"], solution.cost


def _relife() -> tuple[float, float]:
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    policy = AgeReplacementPolicy(Weibull(shape=SHAPE, rate=1 / SCALE))
    age = policy.compute_optimal_ar(cf=UNPLANNED, cp=PLANNED)
    return float(age), float(policy.asymptotic_expected_equivalent_annual_cost(ar=age, cf=UNPLANNED, cp=PLANNED))


def _repyability() -> tuple[float, float]:
    import surpyval
    from repyability import NonRepairable

    unit = NonRepairable(surpyval.Weibull.from_params([SCALE, SHAPE]))
    unit.set_costs_planned_and_unplanned(cp=PLANNED, cu=UNPLANNED)
    age = unit.find_optimal_replacement()
    return float(age), float(unit.cost_rate(age))


def _reliability() -> tuple[float, float]:
    from reliability.Repairable_systems import optimal_replacement_time

    found = optimal_replacement_time(
        PLANNED, UNPLANNED, SCALE, SHAPE, show_time_plot=False, show_ratio_plot=False, print_results=False
    )
    return float(found.ORT), float(found.min_cost)
