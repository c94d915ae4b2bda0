"""What all kinds of model share: refinement, the search, the stored format and dates."""

import io
import json
import math
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pytest

from tests import cases
from tests.solver.unit.models import plain, solve
from wearwise.solver import engine, storage
from wearwise.solver.control import Control
from wearwise.solver.decisions import decide
from wearwise.solver.errors import Cancelled
from wearwise.solver.fields import Span
from wearwise.solver.refine import refine, refine_by_axis
from wearwise.solver.tuning import Search


@dataclass
class Costed:
    cost: float


@pytest.mark.parametrize("order", [0.5, 1, 2])
def test_the_error_estimate_covers_the_error_at_any_order(order):
    refined = refine(range(40), lambda level, _: Costed(1 + 0.1 * 2 ** (-order * level)), 1e-3, Control())
    assert refined.converged
    assert refined.finest.cost - 1 <= refined.error_estimate * (1 + 1e-6) <= 1.01e-3


def test_two_grids_that_agree_by_luck_do_not_end_the_refinement():
    costs = [1.5, 1.1, 1.1, 1.02, 1.005, 1.001, 1.0002, 1.0]
    assert refine(costs, lambda cost, _: Costed(cost), 1e-3, Control()).finest.cost <= 1.0002


@pytest.mark.parametrize(("order", "extrapolated"), [(1, False), (1.45, True), (2, True), (2.4, False)])
def test_a_cost_is_extrapolated_only_near_second_order_and_stays_within_its_error(order, extrapolated):
    def solve(level, _):
        return Costed(1 + 2 ** (-order * level))

    refined = refine_by_axis(0, lambda level: {"all": lambda: level + 1}, solve, 1e-3, Control(), course="second order")
    assert (refined.correction != 0) == extrapolated
    assert abs(refined.cost - 1) <= refined.error_estimate * (1 + 1e-6) <= 1.01e-3


def test_the_search_finds_the_deepest_of_many_minima():
    def cost(setting):
        x, y = setting["x"] - 7.3, setting["y"] - 2
        return 10 + 0.05 * (x * x + y * y) - math.cos(2 * x) + 0.3 * math.floor(abs(y))

    spans = {"x": Span.model_validate({"from": 0, "to": 20}), "y": Span.model_validate({"from": 0, "to": 6, "step": 1})}
    search = Search(cost, spans, Control())
    search.explore(seed=0, points=128, descents=4)
    assert search.best()[0][1] == {"x": pytest.approx(7.3, abs=0.1), "y": 2}


def test_the_numbers_do_not_depend_on_the_threads():
    task = engine.parse({"model": cases.model("missions")})
    one, three = (engine.solve(task, Control(threads=threads)).result for threads in (1, 3))
    assert one.model_dump(exclude={"seconds"}) == three.model_dump(exclude={"seconds"})


def test_a_solve_stops_when_it_is_cancelled():
    seen = []
    with pytest.raises(Cancelled):
        engine.solve(engine.parse({"model": plain()}), Control(lambda *now: seen.append(now), lambda: len(seen) > 2))
    assert max(fraction for fraction, _ in seen) < 0.7


def test_a_policy_from_a_later_release_is_refused_by_name():
    buffer, header = io.BytesIO(), json.dumps({"format_version": storage.FORMAT_VERSION + 1})
    np.savez(buffer, header=np.frombuffer(header.encode(), dtype=np.uint8))
    with pytest.raises(storage.NewerFormat, match="Upgrade"):
        engine.load(buffer.getvalue())


@pytest.mark.parametrize(
    ("unit", "read_at", "due_at", "overdue"),
    [
        ("day", "2030-02-27", "2030-03-01", False),
        ("Days", "2030-02-26", "2030-02-28", True),
        ("hour", "2030-03-01T11:30:00+02:00", "2030-03-01T11:30:00Z", True),
        ("year", "2030-01-01", "2032-01-01", False),
    ],
)
def test_a_dated_reading_gets_a_due_date(unit, read_at, due_at, overdue):
    _, policy = solve(plain(units={"time": unit}), {})
    [decision] = decide(policy, [{"level": 1, "read_at": read_at}], False, datetime(2030, 3, 1, 12, tzinfo=UTC))
    assert (decision["due_at"], decision["overdue"]) == (due_at, overdue)
