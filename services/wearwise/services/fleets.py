"""The states of a fleet's assets: as they were sent, or worked out from their readings and events."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from wearwise.services import datasets, limits
from wearwise.services.files.datasets import Upload
from wearwise.services.files.states import read_states
from wearwise.services.files.tables import plain, read_table
from wearwise.services.service import Service
from wearwise.services.settings import Settings
from wearwise.solver.contract import Row
from wearwise.solver.errors import Fault, InputError
from wearwise.solver.fit.data import Dataset, Readings
from wearwise.solver.fit.rows import shown
from wearwise.solver.fit.spec import FitSettings, ReadOptions

Reading = Literal["states", "readings"]

_ONLY_IN_STATES = {"repairs", "residual", "since_repair", "moment", "components"}
_CLOCKS = {"time", "age", "read_at"}
_IN_A_STATE = re.compile(r"/states/(\d+)(?:/(.+))?")
_TAKEN_FOR_READINGS = "Assets come more than once, so the rows are taken for readings; set `read_as` if they are not. "
_OF_READING = {*ReadOptions.model_fields, "where"}


@dataclass(frozen=True)
class Fleet:
    states: list[Any]
    source: str | None = None
    """For states that were worked out: the pointer to the readings."""
    warnings: list[str] = field(default_factory=list)
    version: int | None = None
    """Of the data set."""

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Turns faults in states that the user never wrote into faults in the readings."""
        try:
            yield
        except InputError as error:
            raise InputError(map(self._in_readings, error.faults)) from None

    def _in_readings(self, fault: Fault) -> Fault:
        if self.source is None or (found := _IN_A_STATE.fullmatch(fault.pointer)) is None:
            return fault
        state = self.states[int(found[1])]
        if found[2] is not None and found[2] not in state:
            detail = f"This policy needs each asset's `{found[2]}`, which readings do not tell. Send states."
            return Fault(self.source, detail)
        return Fault(self.source, f"The `{found[2] or 'state'}` of {shown(state['asset'])}: {fault.detail}")


def check_choice(states: object, dataset: object) -> None:
    if (states is None) == (dataset is None):
        raise InputError.at("/states", "Give either `states`, or a `dataset` of readings to work them out from.")


def as_sent(settings: Settings, states: list[Any]) -> Fleet:
    limits.check_states(states, settings)
    return Fleet(states)


def in_dataset(service: Service, policy: Row, name: str) -> Fleet:
    """For a `Policy`. If it was fitted to this data set, the same rows and columns are read as for the fit."""
    version = datasets.version_of(service, name)
    options = as_fitted(policy, lambda fitted: fitted == name) or FitSettings(dataset=name)
    with _blaming("/dataset"):
        states, warnings = _worked_out(service.settings, policy, datasets.read(service, options, version), options)
    return Fleet(states, "/dataset", warnings, version)


def in_file(
    settings: Settings, policy: Row, content: bytes, read_as: Reading | None, options: FitSettings | None = None
) -> Fleet:
    """A table of states, a row each; or of readings, if it tells the assets' histories."""
    time_unit = policy["model"]["units"]["time"]
    if read_as is None:
        found = _whichever(settings, content, options, time_unit)
    elif read_as == "states":
        found = read_states(content, time_unit=time_unit)
    else:
        found = _readings(settings, content, options)
    if isinstance(found, list):
        return as_sent(settings, found)
    with _blaming(""):
        states, warnings = _worked_out(settings, policy, found, options)
    return Fleet(states, "", warnings)


def as_fitted(policy: Row, is_wanted: Callable[[str], bool]) -> FitSettings | None:
    """How a `Policy`'s fit read its data, if the data set's name passes a test."""
    for fit in policy["result"].get("fits", {}).values():
        if is_wanted(fit["dataset"]):
            kept = {name: value for name, value in fit["settings"].items() if name in _OF_READING}
            return FitSettings(dataset=fit["dataset"], **kept)
    return None


@contextlib.contextmanager
def _blaming(pointer: str, before: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(Fault(pointer, before + fault.detail) for fault in error.faults) from None


def _whichever(
    settings: Settings, content: bytes, options: FitSettings | None, time_unit: str | None
) -> list[Row] | Dataset:
    try:
        states = read_states(content, time_unit=time_unit)
    except InputError as error:
        if _has_a_column_of_states(content):
            raise
        try:
            dataset = _readings(settings, content, options, "Read as readings: ")
        except InputError as other:
            faults = [Fault(fault.pointer, f"Read as states: {fault.detail}") for fault in error.faults]
            raise InputError(faults + other.faults) from None
        if not _tells_histories(dataset):
            raise
        return dataset
    fields = set().union(*states)
    if fields & _ONLY_IN_STATES:
        return states
    try:
        dataset = _readings(settings, content, options, _TAKEN_FOR_READINGS)
    except InputError:
        assets = [state["asset"] for state in states if "asset" in state]
        if len(set(assets)) < len(assets) and fields & _CLOCKS:
            raise
        return states
    return dataset if _tells_histories(dataset) else states


def _readings(settings: Settings, content: bytes, options: FitSettings | None, before: str = "") -> Dataset:
    with _blaming("", before):
        return datasets.read_files(settings, [Upload(content)], options)


def _has_a_column_of_states(content: bytes) -> bool:
    def is_one(header: str) -> bool:
        return plain(header).replace(" ", "_") in _ONLY_IN_STATES or plain(header).startswith("components ")

    try:
        return any(is_one(column.name) for column in read_table(content, is_one).columns)
    except InputError:
        return False


def _tells_histories(dataset: Dataset) -> bool:
    summary = dataset.summary
    several = summary.layout == "wide" or ("unit" in summary.columns and summary.rows > summary.units)
    return isinstance(dataset, Readings) and (several or bool(dataset.event.any()))


def _worked_out(
    settings: Settings, policy: Row, dataset: Dataset, options: FitSettings | None
) -> tuple[list[Row], list[str]]:
    from wearwise.solver.fit.states import current_states

    model = policy["model"]
    new, limit = model.get("degradation", {}).get("new_level"), model["failure"].get("level")
    if new is None or limit is None:
        raise InputError.at("", "This policy's model has no level to read, so readings tell it nothing. Send states.")
    states, warnings = current_states(dataset, time_unit=model["units"]["time"], new_level=new, failure_level=limit)
    limits.check_states(states, settings)
    if model.get("repair") and "event" not in dataset.summary.columns:
        warnings.append("The readings have no event column, so every asset is taken as never repaired.")
    if options is not None and options.where:
        warnings.append(f"Only the rows that `where` picks by {', '.join(map(shown, options.where))} were used.")
    return states, list(dict.fromkeys(dataset.summary.warnings + warnings))
