"""Fits to stored data sets, alone or inside a model. A request pins the version of each data set that it names."""

import functools
from collections.abc import Mapping
from typing import Any

from wearwise.services import datasets
from wearwise.services.service import Service
from wearwise.solver.contract import Row
from wearwise.solver.control import Control
from wearwise.solver.errors import Fault, InputError
from wearwise.solver.fit import fitting
from wearwise.solver.fit.data import Dataset
from wearwise.solver.fit.result import FitResult
from wearwise.solver.fit.spec import FitSettings


class Fit(FitResult):
    """The model with the lowest AIC among those that converged, and the data that it was fitted to."""

    dataset_version: int
    settings: FitSettings
    """As they were asked for, with what a spec filled in."""


def recorded(result: FitResult, settings: FitSettings, version: int) -> Row:
    """A `Fit` as JSON."""
    asked = settings.model_dump(mode="json", exclude_none=True)
    return result.model_dump(mode="json") | {"dataset_version": version, "settings": asked}


def pin(service: Service, model: Row) -> dict[str, int]:
    """The present version of each data set that a model's fits name. Faults point into the model."""
    versions: dict[str, int] = {}
    faults: list[Fault] = []
    for pointer, settings in fitting.settings_in(model).items():
        try:
            versions[settings.dataset] = datasets.version_of(service, settings.dataset)
        except InputError as error:
            faults += error.under(f"{pointer}/fit").faults
    if faults:
        raise InputError(faults)
    return versions


def check_model(service: Service, model: Row, versions: Mapping[str, int]) -> list[str]:
    """Refuses fits that are known to fail, and returns warnings. Faults point into the model."""
    return fitting.check_model(model, functools.partial(_read, service, versions))


def fit_model(
    service: Service, model: Row, versions: Mapping[str, int], control: Control
) -> tuple[Any, Row, list[str]]:
    """The model with fitted values in place, each `Fit` by its pointer, and warnings."""
    filled, results = fitting.fit_model(model, functools.partial(_read, service, versions), control)
    units = {result.time_unit for result in results.values()}
    if len(units) == 1 and None not in units and not (filled.get("units") or {}).get("time"):
        # The model's times are in the fit's unit, said or not, and a worklist must convert to the same.
        filled["units"] = (filled.get("units") or {}) | {"time": units.pop()}
    fits = {
        pointer: recorded(results[pointer], settings, versions[settings.dataset])
        for pointer, settings in fitting.settings_in(model).items()
    }
    return filled, fits, fitting.warnings_of(results)


def _read(service: Service, versions: Mapping[str, int], settings: FitSettings) -> Dataset:
    return datasets.read(service, settings, versions[settings.dataset])
