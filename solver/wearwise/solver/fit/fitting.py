"""The way in: check a fit, run it, and put fits into a model. Numerics are imported only when they are needed."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import TypeAdapter

from wearwise.solver.control import Control
from wearwise.solver.errors import Fault, InputError, validated
from wearwise.solver.fit.data import Dataset, Readings, same_unit, time_scale
from wearwise.solver.fit.result import FitResult
from wearwise.solver.fit.rows import shown
from wearwise.solver.fit.spec import LIFE_LAWS, WEAR_PROCESSES, FitSettings, references

Loader = Callable[[FitSettings], Dataset]
"""Reads the data set that the settings name, with their options and `where`."""

_SETTINGS = TypeAdapter(FitSettings)
_FOR_READINGS = ("new_level", "failure_level", "time_exponent", "variation", "noise")


def check(dataset: Dataset, settings: FitSettings) -> list[str]:
    """Refuses, quickly and with no kernel, what is known to fail. Faults point into the settings."""
    _check_kind(dataset, settings)
    if isinstance(dataset, Readings):
        from wearwise.solver.fit.wear import plan

        return dataset.summary.warnings + plan(dataset, settings, Control()).warnings
    from wearwise.solver.fit.lifetimes import laws_to_try

    laws_to_try(dataset, settings)
    return dataset.summary.warnings + time_scale(dataset.summary, settings.time_unit)[1]


def fit(dataset: Dataset, settings: FitSettings, control: Control | None = None) -> FitResult:
    """The best model by AIC, among those that the settings leave open."""
    from wearwise.solver.fit.lifetimes import fit_lifetimes
    from wearwise.solver.fit.wear import fit_wear

    _check_kind(dataset, settings)
    control = control or Control()
    if isinstance(dataset, Readings):
        result = fit_wear(dataset, settings, control)
    else:
        result = fit_lifetimes(dataset, settings, control)
    return result.model_copy(update={"warnings": dataset.summary.warnings + result.warnings})


def settings_in(model: Mapping[str, Any]) -> dict[str, FitSettings]:
    """The settings of each fit in a model's JSON by pointer, with what they leave out taken from the model."""
    own_unit, own_limit = _inner(model, "units", "time"), _inner(model, "failure", "level")
    found = {}
    for pointer, given in references(model).items():
        defaults = {"time_unit": own_unit} | ({"failure_level": own_limit} if pointer == "/degradation" else {})
        stated = {name: value for name, value in given.items() if value is not None}
        settings = found[pointer] = validated(_SETTINGS, defaults | stated, f"{pointer}/fit")
        if own_unit and settings.time_unit and not same_unit(str(own_unit), settings.time_unit):
            detail = f"The fit is per {shown(settings.time_unit)}, and the model's `units.time` is {shown(own_unit)}."
            raise InputError.at(f"{pointer}/fit/time_unit", f"{detail} Leave this out, and the model's is used.")
    units = [(pointer, settings.time_unit) for pointer, settings in found.items() if settings.time_unit]
    for pointer, unit in units[1:]:
        if not same_unit(unit, units[0][1]):
            raise InputError.at(f"{pointer}/fit/time_unit", "The model's fits differ in this. Set its `units.time`.")
    return found


def check_model(model: Mapping[str, Any], load: Loader) -> list[str]:
    """`check` for each fit in a model. Faults point into the model."""
    warnings: list[str] = []
    faults: list[Fault] = []
    for pointer, settings in settings_in(model).items():
        try:
            with _within(pointer):
                warnings += _attributed(settings.dataset, check(_suited(pointer, load(settings)), settings))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return warnings


def fit_model(
    model: Mapping[str, Any], load: Loader, control: Control | None = None
) -> tuple[dict[str, Any], dict[str, FitResult]]:
    """A copy of the model with each `{fit: ...}` replaced, and the fits by pointer. Faults point into the model."""
    wanted = settings_in(model)
    filled = copy.deepcopy(dict(model))
    results: dict[str, FitResult] = {}
    for place, (pointer, settings) in enumerate(wanted.items()):
        part = (control or Control()).part(place / len(wanted), (place + 1) / len(wanted), "fitting")
        same = next((results[earlier] for earlier in results if wanted[earlier] == settings), None)
        with _within(pointer):
            result = results[pointer] = same or fit(_suited(pointer, load(settings)), settings, part)
        *parents, name = pointer.split("/")[1:]
        holder: Any = filled
        for step in parents:
            holder = holder[int(step) if isinstance(holder, list) else step]
        holder[name] = copy.deepcopy(result.degradation or result.life)
    return filled, results


def warnings_of(fits: Mapping[str, FitResult]) -> list[str]:
    """The fits' warnings, worded to stand among those of a solve."""
    return list(dict.fromkeys(line for each in fits.values() for line in _attributed(each.dataset, each.warnings)))


def _attributed(dataset: str, warnings: list[str]) -> list[str]:
    return [f"Fit to {shown(dataset)}: {warning}" for warning in warnings]


def _inner(model: Mapping[str, Any], group: str, name: str) -> Any:
    return model[group].get(name) if isinstance(model.get(group), Mapping) else None


@contextmanager
def _within(pointer: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults = (Fault(fault.pointer or "/dataset", fault.detail) for fault in error.faults)
        raise InputError(faults).under(f"{pointer}/fit") from None


def _suited(pointer: str, dataset: Dataset) -> Dataset:
    needed = {"degradation": "readings", "life": "lifetimes", "degraded": "lifetimes"}.get(pointer.rpartition("/")[2])
    if needed is None:
        raise InputError.at("", "Only `degradation`, `life` and `degraded` can be fitted. Give this its values.")
    if dataset.summary.kind != needed:
        detail = f"This takes {needed}, and the data set was read as {dataset.summary.kind}."
        raise InputError.at("/dataset", f"{detail} Name another, or say what its columns are with `columns`.")
    return dataset


def _check_kind(dataset: Dataset, settings: FitSettings) -> None:
    kind = dataset.summary.kind
    allowed = WEAR_PROCESSES if kind == "readings" else LIFE_LAWS
    faults = [
        Fault(f"/{name}", "This applies to readings, and the data set was read as lifetimes. Leave it out.")
        for name in _FOR_READINGS
        if kind == "lifetimes" and getattr(settings, name) is not None and getattr(settings, name) is not False
    ]
    if settings.process and settings.process not in allowed:
        faults.append(Fault("/process", f"The data set was read as {kind}. Choose from {', '.join(allowed)}."))
    if faults:
        raise InputError(faults)
