"""Fits inside a model."""

import runpy
from pathlib import Path

import pytest

from tests.solver.fit import fleets
from wearwise.services.files.datasets import Upload, read_dataset
from wearwise.services.files.documents import read_document
from wearwise.solver import engine
from wearwise.solver.errors import InputError
from wearwise.solver.fit.fitting import check_model, fit_model, settings_in, warnings_of
from wearwise.solver.fit.warm import warm_up

EXAMPLES = Path(__file__).parents[3] / "examples"
FILES = {
    "lives": fleets.table(fleets.lifetimes("weibull", fleets.LIVES["weibull"]), "years,event,entry"),
    "fitted-liners.csv": (EXAMPLES / "fitted-liners.csv").read_bytes(),
}
LINERS = read_document((EXAMPLES / "fitted-liners.yaml").read_bytes())


def load(settings):
    return read_dataset([Upload(FILES[settings.dataset])], settings)


def liners(**settings):
    return LINERS | {"degradation": {"fit": LINERS["degradation"]["fit"] | settings}}


def test_the_example_recovers_what_generated_it():
    warm_up()
    script = runpy.run_path(str(EXAMPLES / "fitted_liners.py"))
    assert script["table"]() == FILES["fitted-liners.csv"].decode()
    assert check_model(LINERS, load) == []
    model, fits = fit_model(LINERS, load)
    assert engine.parse_model(model).degradation.process == "gamma"
    assert (model["degradation"]["new_level"], fits["/degradation"].time_unit) == (40, "month")
    for name in ("shape", "rate", "cv"):
        low, high = fits["/degradation"].intervals[name]
        assert low < script[name.upper()] < high
    assert warnings_of(fits) == []
    assert "fit" in LINERS["degradation"]


@pytest.mark.parametrize("process", fleets.WEAR)
def test_the_solver_gives_the_fitted_model_the_fitted_life(process):
    """Run to a failure that announces itself, the cost rate is the cost of a failure over the mean life."""
    truth = fleets.WEAR[process] | {"time_exponent": 1.3, "cv": 0.4}
    rows = [(unit, age, 20 - wear) for unit, age, wear in fleets.readings(process, truth)]
    result = fleets.fitted(fleets.table(rows), failure_level=15, **fleets.form_of(process, truth))
    model = {
        "kind": "unit",
        "degradation": result.degradation,
        "failure": {"level": 15, "hidden": False, "cost": 1},
        "inspection": {"intervals": [4]},
        "replacement": {"cost": 1},
    }
    solved = engine.solve(engine.parse({"model": model, "policy": {}, "options": {"baselines": False}})).result
    assert 1 / solved.simulation.cost == pytest.approx(result.lifetime.mean, rel=0.01)


def test_lives_are_fitted_in_the_models_unit():
    stage = {"fit": {"dataset": "lives"}}
    part = {"name": "seal", "life": stage, "degraded": stage, "replace_cost": 1}
    model, fits = fit_model({"kind": "equipment", "units": {"time": "month"}, "components": [part]}, load)
    assert list(fits) == ["/components/0/life", "/components/0/degraded"]
    assert engine.parse_model(model).components[0].life.scale == pytest.approx(144, rel=0.1)
    assert warnings_of(fits) == ["Fit to 'lives': The data's times are in years, and were converted to months."]


def test_the_model_lends_its_unit_and_its_limit():
    settings = settings_in(liners(time_unit=None))["/degradation"]
    assert (settings.time_unit, settings.failure_level) == ("month", 15)
    assert settings_in(liners(time_unit="Months"))["/degradation"].time_unit == "Months"


@pytest.mark.parametrize(
    ("model", "pointer"),
    [
        (liners(time_unit="day"), "/degradation/fit/time_unit"),
        (LINERS | {"units": {}}, "/degradation/fit/time_unit"),
        (liners(dataset="lives"), "/degradation/fit/dataset"),
        (liners(columns={"level": "depth"}), "/degradation/fit/columns/level"),
        (liners(columns={"height": "pump"}), "/degradation/fit/columns"),
        (liners(encoding="rot13"), "/degradation/fit/encoding"),
        (liners(failure_level=50), "/degradation/fit/failure_level"),
    ],
)
def test_faults_point_into_the_model(model, pointer):
    for attempt in (check_model, fit_model):
        with pytest.raises(InputError) as refusal:
            attempt(model, load)
        assert [fault.pointer for fault in refusal.value.faults] == [pointer]
