"""The `fit` job: a data set in, a wear process or a law of lifetimes out."""

from typing import Literal

from pydantic import TypeAdapter

from wearwise.services import datasets, fits, limits
from wearwise.services.jobs.kind import JobBody, JobKind, Outcome, Prepared, Run
from wearwise.services.service import Service
from wearwise.solver.contract import Row
from wearwise.solver.errors import Fault, InputError, validated
from wearwise.solver.fit import fitting
from wearwise.solver.fit.spec import FitSettings

_SETTINGS = TypeAdapter(FitSettings)


class FitRequest(JobBody, FitSettings):
    """Fits a data set as it is when the job is submitted. Whatever is left out is inferred, or tried both ways."""

    kind: Literal["fit"]


def _prepare(service: Service, body: Row) -> Prepared:
    limits.check_size(body, service.settings)
    settings = validated(_SETTINGS, body)
    version = datasets.version_of(service, settings.dataset)
    try:
        warnings = fitting.check(datasets.read(service, settings, version), settings)
    except InputError as error:
        raise InputError(Fault(fault.pointer or "/dataset", fault.detail) for fault in error.faults) from None
    filled = settings.model_dump(mode="json")
    return Prepared({"settings": filled, "version": version}, filled, warnings)


def _run(run: Run) -> Outcome:
    settings, version = FitSettings(**run.request["settings"]), run.request["version"]
    dataset = datasets.read(run.service, settings, version)
    return Outcome(fits.recorded(fitting.fit(dataset, settings, run.control.part(0, 1, "fitting")), settings, version))


FIT = JobKind(FitRequest, fits.Fit, _prepare, _run)
