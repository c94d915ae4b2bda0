"""What the routes of things with names share."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

from fastapi import APIRouter, Response

from wearwise.api.answers import as_json


def or_created(schema: type) -> dict[int | str, dict[str, Any]]:
    """For the `responses` of a PUT."""
    return {201: {"model": schema, "description": "Nothing had this name before."}}


def as_stored(
    router: APIRouter, thing: Mapping[str, Any], created: bool, headers: Mapping[str, str] | None = None
) -> Response:
    """The answer to a PUT."""
    place = {"Location": f"{router.prefix}/{quote(thing['name'], safe='')}"} if created else {}
    return as_json(thing, 201 if created else 200, {**(headers or {}), **place})
