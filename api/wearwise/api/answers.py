"""Responses: JSON, CSV and problems."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import Request, Response
from pydantic_core import to_json

from wearwise.services.files.writing import write_csv
from wearwise.services.problems import ServiceError, Unauthorized, problem_of
from wearwise.solver.errors import InputError

PROBLEM = "application/problem+json"
OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
"""For the `responses` of a route that can also answer in CSV."""


def as_json(content: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """Sent as it is. The route's `response_model` only describes it, so what an older release stored is not refused."""
    return Response(to_json(content, inf_nan_mode="null"), status, headers, "application/json")


def as_csv(rows: Sequence[Mapping[str, Any]]) -> Response:
    return Response(write_csv(rows), media_type="text/csv", headers={"Vary": "Accept"})


def wants_csv(request: Request, chosen: str | None, *, otherwise: bool = False) -> bool:
    """By the `format` parameter, or else by which of the two the `Accept` header prefers."""
    if chosen is not None:
        return chosen == "csv"
    weights = {"text/csv": 0.0, "application/json": 0.0}
    for offer in request.headers.get("accept", "").lower().replace(" ", "").split(","):
        weight = offer.partition(";q=")[2]
        weights[offer.partition(";")[0]] = float(weight) if weight.replace(".", "", 1).isdecimal() else 1.0
    csv, plain = weights["text/csv"], weights["application/json"]
    return otherwise if csv == plain else csv > plain


def as_problem(error: InputError | ServiceError) -> Response:
    headers = {}
    if isinstance(error, ServiceError) and error.retry_after is not None:
        headers["Retry-After"] = str(error.retry_after)
    if isinstance(error, Unauthorized):
        headers["WWW-Authenticate"] = "Bearer"
    return problem_response(problem_of(error), headers)


def problem_response(problem: Mapping[str, Any], headers: Mapping[str, str] | None) -> Response:
    return Response(json.dumps(problem), problem["status"], headers, PROBLEM)
