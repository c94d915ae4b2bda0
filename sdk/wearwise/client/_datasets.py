"""Uploads of readings and lifetimes."""

import json
from collections.abc import Mapping
from typing import Literal, TypedDict, Unpack

from wearwise.client._core import Call, File, Json, Plan, bytes_of, path_of
from wearwise.client._drivers import Mode, Resource, operation, stream_of
from wearwise.client.types import Dataset, DatasetPage


class ReadOptions(TypedDict, total=False):
    """How to read a file, where the service cannot tell by itself."""

    columns: Mapping[str, str]
    date_order: Literal["dmy", "mdy", "ymd"]
    decimal: Literal["point", "comma"]
    encoding: str
    sheet: str
    repeats: Literal["mean", "first", "last"]
    events: Mapping[str, str]


class Datasets(Resource[Mode]):
    @operation
    def put(self, name: str, file: File, **options: Unpack[ReadOptions]) -> Plan[Dataset]:
        """Stores a file as it was saved, in place of all earlier rows. The answer says how it was read."""
        call = Call("PUT", path_of("/v1/datasets/{}", name), _as_query(options), content=bytes_of(file))
        return self._core.fetch(Dataset, call)

    @operation
    def add_rows(
        self, name: str, file: File, *, idempotency_key: str | None = None, **options: Unpack[ReadOptions]
    ) -> Plan[Dataset]:
        """Adds a file of the same form. The same file is added once, or once for each key."""
        path, headers = path_of("/v1/datasets/{}/rows", name), {"Idempotency-Key": idempotency_key}
        return self._core.fetch(Dataset, Call("POST", path, _as_query(options), headers, bytes_of(file)))

    @operation
    def get(self, name: str) -> Plan[Dataset]:
        return self._core.fetch(Dataset, Call("GET", path_of("/v1/datasets/{}", name)))

    @stream_of(Dataset)
    def list(self) -> Plan[None]:
        return self._core.pages(DatasetPage, "/v1/datasets")

    @operation
    def delete(self, name: str) -> Plan[None]:
        yield from self._core.send(Call("DELETE", path_of("/v1/datasets/{}", name)))


def _as_query(options: Json) -> Json:
    return {name: json.dumps(dict(value)) if isinstance(value, Mapping) else value for name, value in options.items()}
