"""The `forecast` job: a policy and a fleet in, the work and money of each coming period out."""

from typing import Any, Literal

from pydantic import TypeAdapter

from wearwise.services import fleets, models, policies
from wearwise.services.jobs.kind import JobBody, JobKind, Outcome, Prepared, Run
from wearwise.services.names import is_name
from wearwise.services.problems import NotFound
from wearwise.services.service import Service
from wearwise.solver import engine, forecast
from wearwise.solver.contract import Row
from wearwise.solver.errors import InputError, validated
from wearwise.solver.fields import Label
from wearwise.solver.result import Events


class _Subject(forecast.Outlook):
    policy_id: Label | None = None
    model: Label | None = None
    """In place of `policy_id`: the name of a stored model, for its current policy."""
    dataset: Label | None = None
    """In place of `states`: the name of a data set of readings and events to work them out from."""


class ForecastRequest(JobBody, _Subject):
    """Simulates a fleet's futures under a policy."""

    kind: Literal["forecast"]
    states: list[engine.AnyState] | None = None
    """One for each asset."""


class _Envelope(_Subject):
    # The policy checks the states itself.
    states: list[Any] | None = None


_ENVELOPE = TypeAdapter(_Envelope)


class ForecastResult(forecast.Forecast):
    """What a fleet will need, period by period."""

    policy_id: str
    dataset_version: int | None
    """If the states came from a data set."""


def _prepare(service: Service, body: Row) -> Prepared:
    asked = validated(_ENVELOPE, body)
    fleets.check_choice(asked.states, asked.dataset)
    policy = _policy(service, asked)
    if asked.dataset is not None:
        fleet = fleets.in_dataset(service, policy, asked.dataset)
    else:
        fleet = fleets.as_sent(service.settings, asked.states or [])
    request = {
        "policy_id": policy["id"],
        "states": fleet.states,
        "outlook": asked.model_dump(mode="json", include=set(forecast.Outlook.model_fields)),
        "dataset_version": fleet.version,
        "warnings": fleet.warnings,
    }
    with fleet.blamed():
        warnings = _plan(service, request).warnings
    version = policy["model_version"] if asked.model else None
    return Prepared(request, asked.model_dump(mode="json"), warnings + fleet.warnings, asked.model, version)


def _policy(service: Service, asked: _Envelope) -> Row:
    if (asked.policy_id is None) == (asked.model is None):
        raise InputError.at("/policy_id", "Give either `policy_id`, or a stored `model` whose current policy to use.")
    if asked.policy_id is not None and not is_name(asked.policy_id):
        raise InputError.at("/policy_id", "Not the id of a policy. A solve's result gives its `policy_id`.")
    try:
        return policies.get(service, asked.policy_id or models.policy_id(service, asked.model or ""))
    except NotFound as error:
        raise InputError.at("/policy_id" if asked.model is None else "/model", str(error)) from None


def _plan(service: Service, request: Row) -> forecast.Plan:
    events = Events(**policies.get(service, request["policy_id"])["result"]["events"])
    policy = policies.load(service, request["policy_id"])
    return forecast.plan(policy, events, request["states"], forecast.Outlook(**request["outlook"]))


def _run(run: Run) -> Outcome:
    control = run.control.part(0, 1, "simulating")
    result = forecast.forecast(_plan(run.service, run.request), control).model_dump(mode="json")
    result["warnings"] += run.request["warnings"]
    return Outcome(result | {field: run.request[field] for field in ("policy_id", "dataset_version")})


FORECAST = JobKind(ForecastRequest, ForecastResult, _prepare, _run)
