"""The API's document, and a page to browse it that loads nothing from elsewhere."""

from importlib.resources import files
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse

from wearwise.api.answers import as_json

router = APIRouter(include_in_schema=False)


@router.get("/openapi.json")
def get_document(request: Request) -> Response:
    return as_json(request.app.state.document())


@router.get("/docs")
async def get_docs() -> Response:
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="wearwise API",
        swagger_js_url="docs/assets/swagger-ui-bundle.js",
        swagger_css_url="docs/assets/swagger-ui.css",
        swagger_favicon_url="docs/assets/favicon.png",
        swagger_ui_parameters={"validatorUrl": None},
    )


@router.get("/docs/assets/{name}")
def get_docs_asset(name: Literal["swagger-ui-bundle.js", "swagger-ui.css", "favicon.png"]) -> Response:
    return FileResponse(str(files("fastapi_offline") / "static" / name))
