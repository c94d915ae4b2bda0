import math

import pytest

from wearwise.services.reports.wording import Costs, flattened, heading, percent


@pytest.mark.parametrize(
    ("share", "text"),
    [(0.1956, "19.6%"), (1, "100%"), (0, "0%"), (0.99987, "99.987%"), (0.9999996, "99.999960%"), (0.0004, "0.040%")],
)
def test_a_share_is_not_rounded_to_all_or_nothing(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(
    ("objective", "label", "frequency"),
    [
        ({}, "Average cost (EUR per year)", ("1 in 4", "years")),
        ({"horizon": 20}, "Total cost over 20 years (EUR)", ("0.25", "over 20 years")),
        ({"discount_rate": 0.04, "min_availability": 0.9}, "Present value of all costs (EUR)", ("1 in 4", "years")),
    ],
)
def test_costs_and_events_are_worded_by_their_criterion(objective, label, frequency):
    costs = Costs.of({"objective": objective, "units": {"time": "year", "money": "EUR"}})
    assert (costs.label, costs.frequency(0.25)) == (label, frequency)


@pytest.mark.parametrize(("horizon", "worth"), [(None, 100 / 0.05), (10, 100 * (1 - math.exp(-0.5)) / 0.05)])
def test_a_present_value_is_told_as_the_steady_cost_of_the_same_worth(horizon, worth):
    assert "A steady 100 per" in Costs.of({"objective": {"discount_rate": 0.05, "horizon": horizon}}).meaning(worth)


def test_only_field_names_are_reworded():
    assert [heading("run_to_failure"), heading("iSO_55000")] == ["Run to failure", "iSO_55000"]


def test_inputs_are_listed_by_the_paths_of_a_sweep():
    document = {"a": [{"b": 0}, {"b": False}], "menu": [1, 2], "none": None, "empty": []}
    assert list(flattened(document)) == [("a.0.b", 0), ("a.1.b", False), ("menu", [1, 2])]
