"""Every reference cost, through HTTP."""

import pytest

from tests import cases


@pytest.mark.parametrize("check", cases.checks("unit") + cases.checks("equipment"), ids=str)
def test_the_reference_cost_holds_and_the_simulation_agrees(server, check):
    result = server.solve(check.model, policy=check.policy, options={"baselines": False})
    assert check.holds(result["cost"]), (result["cost"], check.expected)
    assert result["converged"]
    assert result["simulation"]["agrees"]
    assert result["simulation"]["standard_error"] <= 0.0025 * result["cost"]
    assert sum(result["breakdown"].values()) == pytest.approx(result["simulation"]["cost"])
