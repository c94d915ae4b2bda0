"""Data sets."""

import contextlib
from collections.abc import Iterator
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Header, Query, Response
from pydantic import TypeAdapter

from wearwise.api.answers import as_json
from wearwise.api.document import takes
from wearwise.api.inputs import Paged, RawBody, TheService
from wearwise.api.routes.named import as_stored, or_created
from wearwise.services import datasets
from wearwise.services.read_options import pairs
from wearwise.solver.errors import Fault, InputError, validated
from wearwise.solver.fit.spec import ReadOptions

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])

_FILES = [
    "text/csv",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "application/octet-stream",
]
_OPTIONS = TypeAdapter(ReadOptions)

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="A file is added once for each key. With no key, it is added once.",
    ),
]


@contextlib.contextmanager
def _options_in_query() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            Fault(f"/query/{option}", fault.detail) if option in ReadOptions.model_fields else fault
            for fault in error.faults
            for option in [fault.pointer.removeprefix("/").partition("/")[0]]
        ) from None


async def _options(
    columns: Annotated[
        list[str] | None, Query(description="Which column is which, as `role=header`. Repeat it, or give JSON.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, Query(description="Whether 03/04/24 is in April, March or 2003.")
    ] = None,
    decimal: Annotated[Literal["point", "comma"] | None, Query(description="The mark before the decimals.")] = None,
    encoding: Annotated[str | None, Query(description="Of a text file, such as cp1250.")] = None,
    sheet: Annotated[str | None, Query(description="Of a workbook.")] = None,
    repeats: Annotated[
        Literal["mean", "first", "last"] | None,
        Query(description="Which to keep of different readings of one unit at one time."),
    ] = None,
    events: Annotated[
        list[str] | None,
        Query(description="What a word in the event column means, as `word=repair`, replacement, failure or none."),
    ] = None,
) -> ReadOptions:
    with _options_in_query():
        given = {"date_order": date_order, "decimal": decimal, "encoding": encoding, "sheet": sheet, "repeats": repeats}
        return validated(_OPTIONS, given | {"columns": pairs(columns, "columns"), "events": pairs(events, "events")})


Options = Annotated[ReadOptions, Depends(_options)]


@router.get("", response_model=datasets.DatasetPage)
def list_datasets(service: TheService, paging: Paged) -> Response:
    """By name."""
    return as_json(datasets.listed(service, paging))


@router.put("/{name}", response_model=datasets.Dataset, responses=or_created(datasets.Dataset))
@takes(files=_FILES)
def put_dataset(service: TheService, name: str, body: RawBody, options: Options) -> Response:
    """Stores a CSV, TSV, xlsx or JSON file as it was saved, in place of all earlier rows, and says how it was read."""
    with _options_in_query():
        return as_stored(router, *datasets.put(service, name, body, options))


@router.post("/{name}/rows", response_model=datasets.Dataset)
@takes(files=_FILES)
def add_dataset_rows(
    service: TheService, name: str, body: RawBody, options: Options, key: IdempotencyKey = None
) -> Response:
    """Adds a file of the same form. Options that are left out are as for the first file."""
    with _options_in_query():
        return as_json(datasets.add_rows(service, name, body, options, key))


@router.get("/{name}", response_model=datasets.Dataset)
def get_dataset(service: TheService, name: str) -> Response:
    return as_json(datasets.get(service, name))


@router.delete("/{name}", status_code=204)
def delete_dataset(service: TheService, name: str) -> None:
    """Jobs that are already submitted still get the data, and policies keep their fits."""
    datasets.remove(service, name)
