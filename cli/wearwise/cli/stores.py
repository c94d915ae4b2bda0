"""What commands ask of the store besides running jobs, whether it is a data folder or a server."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearwise.cli.failure import Failure

if TYPE_CHECKING:
    from wearwise.services.service import Service

Json = dict[str, Any]


@dataclass
class _Here:
    data: Path | None

    @cached_property
    def _service(self) -> "Service":
        from wearwise.cli.local import open_service

        return open_service(self.data)

    def put_dataset(self, name: str, content: bytes, options: Json) -> None:
        from wearwise.services import datasets
        from wearwise.solver.fit.spec import ReadOptions

        datasets.put(self._service, name, content, ReadOptions(**options))

    def policy(self, name: str) -> Json:
        from wearwise.services import models, policies

        return policies.get(self._service, name if _is_id(name) else models.policy_id(self._service, name))

    def decide(self, policy_id: str, request: Json) -> Json:
        from wearwise.services import decisions

        return decisions.decide(self._service, policy_id, decisions.question_in(request, False))


@dataclass
class _There:
    server: str

    def put_dataset(self, name: str, content: bytes, options: Json) -> None:
        from wearwise.cli.remote import connected

        with connected(self.server) as client:
            client.datasets.put(name, content, **options)

    def policy(self, name: str) -> Json:
        from wearwise.cli.remote import as_sent, connected

        with connected(self.server) as client:
            return as_sent(client.policies.get(name) if _is_id(name) else client.models.policy(name))

    def decide(self, policy_id: str, request: Json) -> Json:
        from wearwise.cli.remote import as_sent, connected

        with connected(self.server) as client:
            return as_sent(client.policies.decide(policy_id, **request))


def store_at(data: Path | None, server: str | None) -> _Here | _There:
    if data is not None and server is not None:
        raise Failure("Give --data or --server, not both.", 2)
    return _Here(data) if server is None else _There(server)


def store_file(file: Path, settings: Json, data: Path | None, server: str | None) -> str:
    """Makes a data set of a file, read as a fit's settings say, and returns its name.

    The name ends in a digest, so that it takes the place of nobody's data, and the same file is stored only once.
    """
    from wearwise.solver.errors import InputError
    from wearwise.solver.fit.spec import ReadOptions

    content = file.read_bytes()
    options = {name: settings[name] for name in ReadOptions.model_fields if settings.get(name) is not None}
    name = f"{_stem(file)}@{hashlib.sha256(json.dumps(options, sort_keys=True).encode() + content).hexdigest()[:10]}"
    try:
        store_at(data, server).put_dataset(name, content, options)
    except InputError as error:
        raise Failure("\n  ".join([f"{file} cannot be read.", *(fault.detail for fault in error.faults)]), 2) from None
    return name


def is_from(name: str, file: Path) -> bool:
    """Whether `store_file` gave this name to the file, as it is or as it was."""
    return name.rpartition("@")[0] == _stem(file)


def with_files_stored(body: Json, file: Path, data: Path | None, server: str | None) -> Json:
    """A job's body, in which each fit that named a file beside the spec now names a data set made of it."""
    from wearwise.solver.errors import InputError
    from wearwise.solver.fit.spec import references

    if not references(body["model"]):
        return body
    from wearwise.solver.fit.fitting import settings_in

    model = json.loads(json.dumps(body["model"]))  # a copy in which no YAML alias shares a fit with another
    try:
        checked = settings_in(model) if isinstance(model, dict) else {}
    except InputError:  # submitting the job reports this, along with its other faults
        return body
    for pointer, settings in checked.items():
        if _is_file(beside := file.parent / settings.dataset):
            name = store_file(beside, settings.model_dump(mode="json"), data, server)
            references(model)[pointer]["dataset"] = name
    return body | {"model": model}


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # too long for a file's name
        return False


def _stem(file: Path) -> str:
    return "".join(letter if letter.isprintable() and letter != "\\" else "_" for letter in file.name)[-80:].strip()


def _is_id(name: str) -> bool:
    return name.startswith("pol_")
