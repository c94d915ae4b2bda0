"""How the `model` of a solve or a sweep becomes a spec that the solver can take."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from wearwise.services import fits, limits, models
from wearwise.services.jobs.kind import Run
from wearwise.services.problems import NotFound
from wearwise.services.service import Service
from wearwise.solver import engine
from wearwise.solver.contract import Row
from wearwise.solver.errors import Fault, InputError, pointer_to
from wearwise.solver.fit.spec import references

_KEPT = 4
_recent: dict[tuple[str, str], tuple[Any, Row, list[str]] | InputError] = {}


@dataclass(frozen=True)
class Resolved:
    model: Any
    """The spec, not yet parsed."""
    name: str | None = None
    version: int | None = None
    pinned: Row = field(default_factory=dict)
    """JSON that `completed` will need. It is stored as the request's `pinned`."""
    warnings: list[str] = field(default_factory=list)


def resolve(service: Service, model: Any) -> Resolved:
    """At submission. Faults point at `/model`."""
    name = version = None
    if isinstance(model, str):
        try:
            stored = models.get(service, model)
        except NotFound as error:
            raise InputError.at("/model", str(error)) from None
        name, version, model = stored["name"], stored["version"], stored["model"]
    if not references(model) or not _is_spec(service, model):
        return Resolved(model, name, version)
    try:
        versions = fits.pin(service, model)
        return Resolved(model, name, version, {"datasets": versions}, fits.check_model(service, model, versions))
    except InputError as error:
        raise error.under("/model") from None


def completed(run: Run) -> tuple[Any, list[str]]:
    """In the worker: the spec to solve, and warnings for the result."""
    model, _, warnings = _fitted(run)
    return model, list(warnings)


def fits_in(run: Run) -> Row:
    """In the worker: each `Fit` that went into the spec, by its pointer."""
    return _fitted(run)[1]


def check_varied(model: Row, vary: Mapping[str, Sequence[Any]]) -> None:
    """A sweep fits once, before any value is put in. So it may vary nothing that the fit depends on or decides."""
    fitted = references(model)
    faults = []
    for path, values in vary.items():
        place = pointer_to(*path.removeprefix("model.").split("."))
        inside = any(place.startswith(pointer + "/") for pointer in fitted)
        if inside or references(values) or (fitted and place in ("/units", "/units/time")):
            detail = "A sweep fits once, so it cannot vary a fit. Put the values that a fit job gives in the spec."
            faults.append(Fault(pointer_to("vary", path), detail))
    if faults:
        raise InputError(faults)


def _is_spec(service: Service, model: object) -> bool:
    """If it is not, the caller's own parsing says why, along with the rest of the body's faults."""
    try:
        limits.check_spec(model, service.settings)
        engine.parse_model(model)
    except InputError:
        return False
    return True


def _fitted(run: Run) -> tuple[Any, Row, list[str]]:
    """Kept for the points of a sweep that follow. A data set's name and version always mean the same data."""
    model, versions = run.request["body"]["model"], run.request["pinned"].get("datasets")
    if not versions:
        return model, {}, []
    key = str(run.service.database.engine.url), json.dumps([model, versions])
    if key not in _recent:
        try:
            _recent[key] = fits.fit_model(run.service, model, versions, run.control.part(0, 0, "fitting"))
        except InputError as error:
            _recent[key] = error
        if len(_recent) > _KEPT:
            del _recent[next(iter(_recent))]
    if isinstance(found := _recent[key], InputError):
        raise found.under("/model")
    return found
