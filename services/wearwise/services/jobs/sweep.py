"""The `sweep` job. Each point is a part of its own, so points spread over the workers and fail alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from wearwise.services import limits
from wearwise.services.fits import Fit
from wearwise.services.jobs.kind import JobKind, Outcome, Prepared, Run
from wearwise.services.jobs.resolve import check_varied, completed, fits_in
from wearwise.services.jobs.solve import ModelBody, read_task
from wearwise.services.problems import Answer, Problem, both, problem_of
from wearwise.services.service import Service
from wearwise.solver import engine, sweep
from wearwise.solver.contract import Row
from wearwise.solver.errors import InputError


class SweepRequest(ModelBody):
    """Solves a model at every crossing of some values. It stores no policies."""

    kind: Literal["sweep"]
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(min_length=1)
    """Values by dotted path, such as `repair.cost`, `components.1.life.scale` or `policy.parameters.threshold`."""


class SweepPoint(sweep.Point):
    error: Problem | None


class SweepResult(Answer):
    points: list[SweepPoint]
    """The last path of `vary` changes fastest."""
    best: SweepPoint | None
    """The cheapest point that meets any required availability, preferring those that their simulation agrees with.
    Null if there is none, or if the points differ in their criterion."""
    fits: dict[str, Fit] = Field(default={})
    """Each fit that went into the model, by the pointer to what it gave. All points share them."""


def _prepare(service: Service, body: Row) -> Prepared:
    settings = service.settings
    base = {field: value for field, value in body.items() if field != "vary"}
    prepared, grid = both(lambda: read_task(service, base)[1], lambda: sweep.Sweep.parse(body.get("vary")))
    if grid.count > settings.max_sweep_points:
        raise InputError.at("/vary", limits.past(min(grid.count, 1e18), "points", settings, "max_sweep_points"))
    grid.check_paths(prepared.filled)
    base = prepared.request["body"]
    check_varied(base["model"], grid.vary)
    try:
        limits.check_size(grid.vary, settings)
        for single in grid.singly({}):
            limits.check_spec(single, settings)
        warnings = prepared.warnings + _first_good_point(base, grid, settings.table_memory)
    except InputError as error:
        raise grid.blamed(error) from None
    vary = {"vary": grid.vary}
    return replace(
        prepared, request=prepared.request | vary, filled=prepared.filled | vary, warnings=warnings, parts=grid.count
    )


def _first_good_point(body: Row, grid: sweep.Sweep, memory: int) -> list[str]:
    """Its warnings. Only a sweep with no good point at all is refused."""
    errors = []
    for index in range(grid.count):
        try:
            warnings = engine.check(sweep.task_at(body, grid.values(index)), memory)
        except InputError as error:
            errors.append(error)
        else:
            return [f"The first point will fail. {error}" for error in errors[:1]] + warnings
    raise errors[0]


def _run(run: Run) -> Outcome:
    assert run.part is not None
    model, warnings = completed(run)
    values = sweep.Sweep(run.request["vary"]).values(run.part)
    body = run.request["body"] | {"model": model}
    shared = {"fits": fits_in(run)} if run.part == 0 else {}  # they are large, so only one part carries them
    try:
        limits.check_spec(sweep.changed(body, values), run.service.settings)
        point = sweep.solve_point(body, values, run.control).model_dump(mode="json")
    except InputError as error:
        return Outcome(sweep.Point(values=values).model_dump(mode="json") | shared, problem_of(error))
    point["warnings"] += warnings
    return Outcome(point | shared)


def _gather(request: Row, parts: Sequence[Outcome]) -> Outcome:
    grid = sweep.Sweep(request["vary"])
    points = [
        (part.result or sweep.Point(values=grid.values(index)).model_dump(mode="json")) | {"error": part.error}
        for index, part in enumerate(parts)
    ]
    fits = points[0].pop("fits", {})
    disagreements = sum(point["error"] is None and not point["agrees"] for point in points)
    return Outcome({"points": points, "best": sweep.best(points), "fits": fits}, disagreements=disagreements)


SWEEP = JobKind(SweepRequest, SweepResult, _prepare, _run, _gather)
