"""Stored policies."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from wearwise.api.answers import OR_CSV, as_csv, as_json, wants_csv
from wearwise.api.inputs import Format, Paged, TheService
from wearwise.services import policies

router = APIRouter(prefix="/v1/policies", tags=["policies"])


@router.get("", response_model=policies.PolicyPage)
def list_policies(
    service: TheService,
    paging: Paged,
    model: Annotated[str | None, Query(description="The name of a stored model.")] = None,
) -> Response:
    """Newest first."""
    return as_json(policies.listed(service, paging, model))


@router.get("/{policy_id}", response_model=policies.Policy)
def get_policy(service: TheService, policy_id: str) -> Response:
    return as_json(policies.get(service, policy_id))


@router.get("/{policy_id}/table", response_model=policies.PolicyTable, responses=OR_CSV)
def get_policy_table(request: Request, service: TheService, policy_id: str, chosen: Format = None) -> Response:
    """The policy as rows, for loading into another system."""
    rows = policies.load(service, policy_id).table()
    return as_csv(rows) if wants_csv(request, chosen) else as_json({"rows": rows})
