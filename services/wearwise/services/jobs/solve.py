"""The `solve` job: a model in, a stored policy and its audited cost out."""

from typing import Literal

from pydantic import Field

from wearwise.services import limits, models
from wearwise.services.database.columns import new_id
from wearwise.services.jobs.kind import JobBody, JobKind, Outcome, Prepared, Run
from wearwise.services.jobs.resolve import completed, fits_in, resolve
from wearwise.services.policies import NewPolicy, SolveResult
from wearwise.services.service import Service
from wearwise.solver import engine
from wearwise.solver.contract import Row
from wearwise.solver.options import Options


class ModelBody(JobBody):
    model: engine.AnyModel | str
    """A spec, or the name of a stored one."""
    policy: Literal["optimal"] | engine.AnyRule = "optimal"
    """The best of all policies, or a rule to cost and tune."""
    compare: dict[str, engine.AnyRule] = Field(default={})
    """Rules to cost beside it, by name."""
    options: Options = Options()


class SolveRequest(ModelBody):
    """Finds the optimal policy, or costs a rule."""

    kind: Literal["solve"]


def read_task(service: Service, body: Row) -> tuple[engine.Task, Prepared]:
    """Resolves and parses a `ModelBody`."""
    resolved = resolve(service, body.get("model"))
    body = body | {"model": resolved.model}
    limits.check_spec(body, service.settings)
    task = engine.parse(body)
    request = {"body": body, "pinned": resolved.pinned, "model_name": resolved.name}
    return task, Prepared(request, task.as_json(), list(resolved.warnings), resolved.name, resolved.version)


def _prepare(service: Service, body: Row) -> Prepared:
    task, prepared = read_task(service, body)
    prepared.warnings.extend(engine.check(task, service.settings.table_memory))
    return prepared


def _run(run: Run) -> Outcome:
    model, warnings = completed(run)
    task = engine.parse(run.request["body"] | {"model": model})
    solved = engine.solve(task, run.control)
    policy = NewPolicy(new_id("pol"), task.as_json(), solved.packed)
    result = {"policy_id": policy.id, **solved.result.model_dump(mode="json"), "fits": fits_in(run)}
    result["warnings"] += warnings
    if run.request.get("model_name") and task.rule is None and not models.is_sound(result):
        result["warnings"].append(
            "The stored model does not take this as its current policy: it must converge and pass its audit. "
            "Solve again with another options.tolerance."
        )
    return Outcome(result, policy=policy, disagreements=int(not solved.result.simulation.agrees))


SOLVE = JobKind(SolveRequest, SolveResult, _prepare, _run)
