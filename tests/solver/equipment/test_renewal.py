"""One component with no horizon, against SciPy's laws and adaptive quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests import cases
from tests.solver.equipment.samples import equipment, exponential, lognormal, weibull
from tests.solver.equipment.solving import ask, assert_simulation_agrees, solution
from wearwise.solver import engine
from wearwise.solver.control import Control
from wearwise.solver.equipment import grid
from wearwise.solver.equipment.plant import Plant
from wearwise.solver.options import Options

PENALTY = 9


def by_quadrature(survival, discount):
    """The least cost and its age, at scale 1."""

    def cost(age):
        time = integrate.quad(lambda t: survival(t) * math.exp(-discount * t), 0, age, epsabs=0, epsrel=1e-11)[0]
        planned = survival(age) * math.exp(-discount * age) if age < math.inf else 0
        return (planned + (1 + PENALTY) * (1 - planned - discount * time)) / time / (discount or 1)

    ages = np.geomspace(0.02, 4, 30)
    best = int(np.argmin([cost(age) for age in ages]))
    if cost(ages[best]) >= cost(math.inf) * (1 - 1e-9):
        return cost(math.inf), None
    found = optimize.minimize_scalar(cost, bracket=tuple(ages[best - 1 : best + 2]), tol=1e-8)
    return found.fun, found.x


@pytest.mark.parametrize("discount", [0, 0.3])
@pytest.mark.parametrize(
    ("law", "shape"), [*((weibull, s) for s in (0.5, 0.9, 1, 1.2, 2.5, 10)), *((lognormal, s) for s in (0.1, 0.5, 1.5))]
)
def test_cost_and_age_match_quadrature_at_every_scale(law, shape, discount):
    def survival(t):
        return math.exp(-(t**shape)) if law is weibull else math.erfc(math.log(t) / shape / math.sqrt(2)) / 2

    cost, age = by_quadrature(survival, discount)
    for scale in (1e-3, 1, 1e9):
        model = equipment(
            law(scale, shape), failure={"penalty": PENALTY}, objective={"discount_rate": discount / scale}
        )
        solved = solution(model, tolerance=1e-7)
        assert solved.converged
        assert solved.cost == pytest.approx(cost if discount else cost / scale, rel=1e-7, abs=0)
        assert ask(solved.policy)["after"] == (None if age is None else pytest.approx(age * scale, rel=1e-4))
        assert ("cannot pay" in solved.policy.summary()) == (age is None)


def test_the_summary_gives_the_age_in_the_users_unit():
    solved = solution(cases.model("age-replacement", {"units.time": "hour"}))
    assert solved.policy.summary().startswith("Replace the part at 493 hours")


def test_a_lognormal_survivor_is_left_running_once_its_hazard_has_fallen():
    policy = solution(equipment(lognormal(1, 0.7), failure={"penalty": 20})).policy
    run, visit, survivor = (row for row in policy.table() if row["mode"] == "healthy")
    assert [row["action"] for row in (run, visit, survivor)] == ["run", "visit", "run"]
    # At that age, running on to a failure costs as much as it earns.
    law, age = stats.lognorm(0.7), survivor["age_from"]
    left = integrate.quad(law.sf, age, np.inf, epsabs=0)[0] / law.sf(age)
    assert left * solution(policy.model.model_dump()).cost == pytest.approx(20, rel=1e-3)


@pytest.mark.parametrize("visits", ["any_time", "when_needed"])
@pytest.mark.parametrize("discount", [0, 0.2])
@pytest.mark.parametrize("degraded", [weibull(0.4, 3), weibull(0.3, 0.7), lognormal(0.3, 0.5), exponential(0.2)])
def test_with_a_degraded_stage_the_grid_and_the_simulator_agree(degraded, discount, visits):
    model = equipment(
        {"life": weibull(1, 3), "degraded": degraded, "repair_cost": 0.4},
        workshop={"cost": 0.5, "duration": 0.05, "visits": visits},
        failure={"penalty": 3},
        objective={"discount_rate": discount},
    )
    solved = solution(model)
    assert grid.solve(Plant(engine.parse_model(model)), Options(), Control()).cost == pytest.approx(
        solved.cost, rel=1e-3
    )
    assert_simulation_agrees(solved)


@pytest.mark.parametrize("discount", [1e-14, 30])
def test_extreme_discounts_have_their_closed_form(discount):
    model = equipment(exponential(2), workshop={"duration": 0.1}, objective={"discount_rate": discount})
    expected = 0.5 / (discount - 0.5 * math.expm1(-0.1 * discount))
    assert solution(model).cost == pytest.approx(expected, rel=1e-9)


def test_a_workshop_that_is_cheaper_than_running_is_warned_of():
    solved = solution(equipment(exponential(1), workshop={"duration": 10}, failure={"penalty": 50}))
    assert solved.cost == pytest.approx(0.1)
    assert "priced too low" in solved.warnings[0]
    assert_simulation_agrees(solved)


def test_free_renewal_has_no_best_age_and_says_so():
    solved = solution(equipment({"life": weibull(1, 2), "replace_cost": 0}, failure={"penalty": 1}))
    assert not solved.converged
    assert "no best age" in solved.warnings[0]
    assert ask(solved.policy)["after"] > 0
