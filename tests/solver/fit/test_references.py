"""Public measurements against fits that were made with other software."""

import pytest

from tests.solver.fit.fleets import estimates, fitted, form_of


@pytest.mark.parametrize(
    ("name", "process", "values", "log_likelihood"),
    [
        ("laser", "gamma", {"shape": 0.0287836, "rate": 14.1241}, 69.635),
        ("laser", "inverse_gaussian", {"mean": 0.00203791, "shape": 5.46005e-5}, 75.115),
        ("laser", "wiener", {"drift": 0.00203791, "volatility": 0.0126597}, 45.520),
        ("laser", "gamma", {"shape": 0.0390272, "rate": 19.1696, "cv": 0.19135}, 93.468),
        ("laser", "inverse_gaussian", {"mean": 0.00203399, "shape": 7.18448e-5, "cv": 0.18569}, 94.784),
        ("alloy_a", "gamma", {"shape": 1322.84, "rate": 101.742, "time_exponent": 1.38445}, 581.165),
        (
            "alloy_a",
            "inverse_gaussian",
            {"mean": 14.0983, "shape": 36129.3, "time_exponent": 1.41001, "cv": 0.329},
            646.555,
        ),
        ("power_transformer", "weibull", {"shape": 3.46597, "scale": 81.4432}, -1698.243),
    ],
)
def test_reference_fits(shared_data, name, process, values, log_likelihood):
    result = fitted((shared_data / f"{name}.csv").read_bytes(), **form_of(process, values))
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=0.002)
    assert {name: estimates(result)[name] for name in values} == pytest.approx(values, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "log_likelihood", "count", "new_level"),
    [("laser", 94.784, 24, 0), ("alloy_a", 646.555, 24, 0.9), ("power_transformer", -1698.243, 3, None)],
)
def test_the_best_model_is_chosen(shared_data, name, log_likelihood, count, new_level):
    result = fitted((shared_data / f"{name}.csv").read_bytes())
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=0.002)
    assert estimates(result).get("new_level") == new_level
    assert [candidate.converged for candidate in result.candidates] == [True] * count
    assert result.aic == min(candidate.aic for candidate in result.candidates)


def test_luminosity_that_goes_the_wrong_way_is_noise(shared_data):
    data = (shared_data / "luminosity.csv").read_bytes()
    result = fitted(data, where={"unit": "25C-*"}, failure_level=0.7, process="gamma", variation=False)
    assert (result.data.rows, result.degradation["new_level"]) == (725, 1)
    assert result.lifetime.p50 == pytest.approx(14_800, rel=0.01)
    assert any("gauge noise matters" in warning for warning in result.warnings)


def test_coating_fits_with_noise_and_every_row(shared_data):
    result = fitted((shared_data / "coating.csv").read_bytes(), variation=False)
    assert (result.data.rows, result.data.units, result.degradation["new_level"]) == (930, 36, 0)
    assert result.noise_sd > 0.001
    assert result.picture.fitted[-1] < 0
    assert all(candidate.converged for candidate in result.candidates)
