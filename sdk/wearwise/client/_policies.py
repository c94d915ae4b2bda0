"""Stored policies and named models, and the decisions that both give."""

import os
from collections.abc import Iterable
from typing import Literal, cast

from wearwise.client._core import Call, File, Json, Plan, bytes_of, given, json_call, path_of
from wearwise.client._drivers import Mode, Resource, operation, stream_of
from wearwise.client.types import (
    Decisions,
    ModelPage,
    ModelVersion,
    ModelVersionPage,
    Policy,
    PolicyPage,
    PolicyTable,
    StoredModel,
)

States = Iterable[Json] | File
ReadAs = Literal["states", "readings"]


def _is_file(source: object) -> bool:
    return isinstance(source, bytes | str | os.PathLike) or hasattr(source, "read")


class _Deciding(Resource[Mode]):
    _decisions: str

    @operation
    def decide(
        self,
        name: str,
        /,
        states: States | None = None,
        *,
        dataset: str | None = None,
        explain: bool = False,
        read_as: ReadAs | None = None,
    ) -> Plan[Decisions]:
        """What to do with each asset, and when: from states, a file of states or readings, or a stored data set."""
        return self._core.fetch(Decisions, self._question(name, states, dataset, explain, read_as, "json"))

    @operation
    def decide_csv(
        self,
        name: str,
        /,
        states: States | None = None,
        *,
        dataset: str | None = None,
        explain: bool = False,
        read_as: ReadAs | None = None,
    ) -> Plan[str]:
        """As `decide`, but as CSV that is safe to open in a spreadsheet."""
        return (yield from self._core.send(self._question(name, states, dataset, explain, read_as, "csv"))).text

    def _question(
        self, name: str, states: States | None, dataset: str | None, explain: bool, read_as: str | None, form: str
    ) -> Call:
        path, query = path_of(self._decisions, name), {"format": form, "explain": explain or None}
        if not _is_file(states):
            return json_call("POST", path, given(states=states, dataset=dataset), query=query)
        if dataset is not None:
            raise TypeError("Give a file or a data set, not both.")
        return Call("POST", path, query | {"read_as": read_as}, content=bytes_of(cast(File, states)))


class Policies(_Deciding[Mode]):
    """By id. A policy never changes, and outlives its job."""

    _decisions = "/v1/policies/{}/decisions"

    @operation
    def get(self, policy_id: str) -> Plan[Policy]:
        return self._core.fetch(Policy, Call("GET", path_of("/v1/policies/{}", policy_id)))

    @stream_of(Policy)
    def list(self, *, model: str | None = None) -> Plan[None]:
        """Newest first."""
        return self._core.pages(PolicyPage, "/v1/policies", model=model)

    @operation
    def table(self, policy_id: str) -> Plan[PolicyTable]:
        """The policy as rows, for loading into another system."""
        return self._core.fetch(PolicyTable, Call("GET", path_of("/v1/policies/{}/table", policy_id)))

    @operation
    def table_csv(self, policy_id: str) -> Plan[str]:
        call = Call("GET", path_of("/v1/policies/{}/table", policy_id), {"format": "csv"})
        return (yield from self._core.send(call)).text

    @operation
    def report(self, policy_id: str) -> Plan[str]:
        """One self-contained HTML page. Save it as UTF-8."""
        return (yield from self._core.send(Call("GET", path_of("/v1/policies/{}/report", policy_id)))).text


class Models(_Deciding[Mode]):
    """By name. Decisions come from the model's current policy."""

    _decisions = "/v1/models/{}/decisions"

    @operation
    def put(self, name: str, spec: Json | File, *, if_version: int | None = None) -> Plan[StoredModel]:
        """Stores a spec, or a YAML or JSON file of one.

        With `if_version`, `Conflict` is raised unless the model is still at that version; 0 means that it is new.
        """
        path, headers, repeatable = path_of("/v1/models/{}", name), _condition(if_version), if_version is None
        if _is_file(spec):
            call = Call("PUT", path, headers=headers, content=bytes_of(cast(File, spec)), repeatable=repeatable)
        else:
            call = json_call("PUT", path, cast(Json, spec), headers, repeatable=repeatable)
        return self._core.fetch(StoredModel, call)

    @operation
    def get(self, name: str) -> Plan[StoredModel]:
        return self._core.fetch(StoredModel, Call("GET", path_of("/v1/models/{}", name)))

    @stream_of(StoredModel)
    def list(self) -> Plan[None]:
        return self._core.pages(ModelPage, "/v1/models")

    @stream_of(ModelVersion)
    def versions(self, name: str) -> Plan[None]:
        """Newest first."""
        return self._core.pages(ModelVersionPage, path_of("/v1/models/{}/versions", name))

    @operation
    def policy(self, name: str) -> Plan[Policy]:
        """The newest optimal policy that converged, and that its simulation agrees with."""
        return self._core.fetch(Policy, Call("GET", path_of("/v1/models/{}/policy", name)))

    @operation
    def delete(self, name: str, *, if_version: int | None = None) -> Plan[None]:
        """Removes all its versions. Its policies stay."""
        yield from self._core.send(Call("DELETE", path_of("/v1/models/{}", name), headers=_condition(if_version)))


def _condition(version: int | None) -> dict[str, str]:
    return {} if version is None else {"If-Match": f'"{version}"'} if version else {"If-None-Match": "*"}
