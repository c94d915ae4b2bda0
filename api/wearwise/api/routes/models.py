"""Named models."""

from typing import Annotated

from fastapi import APIRouter, Depends, Header, Response

from wearwise.api.answers import as_json
from wearwise.api.document import takes
from wearwise.api.inputs import DocumentBody, Paged, TheService
from wearwise.api.routes.named import as_stored, or_created
from wearwise.services import models, policies
from wearwise.solver.engine import AnyModel

router = APIRouter(prefix="/v1/models", tags=["models"])


async def _condition(
    match: Annotated[
        str | None, Header(alias="If-Match", description="Act only if the model still has this ETag; or else 412.")
    ] = None,
    none_match: Annotated[
        str | None, Header(alias="If-None-Match", description="`*` acts only if no model has this name; or else 412.")
    ] = None,
) -> models.Condition:
    return models.Condition(match, none_match)


Condition = Annotated[models.Condition, Depends(_condition)]


@router.get("", response_model=models.ModelPage)
def list_models(service: TheService, paging: Paged) -> Response:
    """By name."""
    return as_json(models.listed(service, paging))


@router.put("/{name}", response_model=models.StoredModel, responses=or_created(models.StoredModel))
@takes(AnyModel)
def put_model(service: TheService, name: str, body: DocumentBody, condition: Condition) -> Response:
    """Checks a spec, in JSON or YAML, and stores it as the next version if it differs. It solves nothing."""
    model, created = models.put(service, name, body, condition)
    return as_stored(router, model, created, {"ETag": models.etag(model["version"])})


@router.get("/{name}", response_model=models.StoredModel)
def get_model(service: TheService, name: str) -> Response:
    """The newest version, with its `ETag`."""
    model = models.get(service, name)
    return as_json(model, headers={"ETag": models.etag(model["version"])})


@router.delete("/{name}", status_code=204)
def delete_model(service: TheService, name: str, condition: Condition) -> None:
    """Removes all its versions. Its policies stay, and jobs that are already submitted still run."""
    models.remove(service, name, condition)


@router.get("/{name}/versions", response_model=models.ModelVersionPage)
def list_model_versions(service: TheService, name: str, paging: Paged) -> Response:
    """Newest first."""
    return as_json(models.versions(service, name, paging))


@router.get("/{name}/policy", response_model=policies.Policy)
def get_model_policy(service: TheService, name: str) -> Response:
    """The newest optimal policy that converged, and that its simulation agrees with."""
    return as_json(policies.get(service, models.policy_id(service, name)))
