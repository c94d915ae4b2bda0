"""What to do with assets, and by when. The gateway answers this itself, with no job."""

import codecs
from dataclasses import dataclass
from typing import Any

from pydantic import Field, StrictBool, TypeAdapter
from pydantic_core import from_json

from wearwise.services import fleets, policies
from wearwise.services.problems import Answer
from wearwise.services.service import Service
from wearwise.solver import contract, decisions, engine
from wearwise.solver.contract import Row
from wearwise.solver.errors import InputError, validated
from wearwise.solver.fields import Document, Label


class DecisionRequest(Document):
    """The states of some assets, or a data set to work them out from."""

    states: list[engine.AnyState] | None = None
    dataset: Label | None = None
    """The name of a data set of readings and events. Each asset is taken as of its last row."""
    explain: bool = False
    """Adds each asset's remaining life, and its chance of failing before the action."""


class Decisions(Answer):
    policy_id: str
    """Of the policy that decided."""
    decisions: list[engine.AnyDecision]
    """In the order of the states."""
    states: list[engine.AnyState] | None = None
    """Only where they were worked out from readings: one for each asset, by name."""
    warnings: list[str] = Field(default=[])
    """About those readings."""


class _Envelope(Document):
    # The policy checks the states itself, far faster than a model for each would.
    states: list[Any] | None = None
    dataset: Label | None = None
    explain: StrictBool = False


_ENVELOPE = TypeAdapter(_Envelope)


@dataclass(frozen=True)
class Question:
    """About the states given, a stored data set, or a file."""

    explain: bool
    states: list[Any] | None = None
    dataset: str | None = None
    file: bytes = b""
    read_as: fleets.Reading | None = None

    @property
    def is_quick(self) -> bool:
        return self.states is not None and not self.explain


def read_question(body: bytes, explain: bool = False, read_as: fleets.Reading | None = None) -> Question:
    """From a `DecisionRequest` as JSON, or a table of states or readings. The bytes tell which."""
    if is_table(body) or (body and read_as == "readings"):
        return Question(explain, file=body, read_as=read_as)
    try:
        document = from_json(body.removeprefix(codecs.BOM_UTF8))
    except ValueError as error:
        raise InputError.at("", f"The body is not valid JSON: {error}.") from None
    return question_in(document, explain)


def is_table(body: bytes) -> bool:
    return body.removeprefix(codecs.BOM_UTF8).lstrip()[:1] not in (b"{", b"")


def question_in(document: object, explain: bool) -> Question:
    envelope = validated(_ENVELOPE, document)
    fleets.check_choice(envelope.states, envelope.dataset)
    return Question(explain or envelope.explain, envelope.states, envelope.dataset)


def decide(service: Service, policy_id: str, question: Question) -> Row:
    """`Decisions` as JSON."""
    policy = policies.load(service, policy_id)
    if question.states is not None:
        fleet = fleets.as_sent(service.settings, question.states)
    elif question.dataset is not None:
        fleet = fleets.in_dataset(service, policies.get(service, policy_id), question.dataset)
    else:
        fleet = fleets.in_file(service.settings, policies.get(service, policy_id), question.file, question.read_as)
    return {"policy_id": policy_id, **_answer(policy, fleet, question.explain)}


def as_table(answer: Row) -> list[Row]:
    """`Decisions` as a row for each asset, with its state beside it if that was worked out."""
    if answer.get("states") is None:
        rows: list[Row] = answer["decisions"]
        return rows
    return [decision | state for decision, state in zip(answer["decisions"], answer["states"], strict=True)]


def _answer(policy: contract.Policy, fleet: fleets.Fleet, explain: bool) -> Row:
    with fleet.blamed():
        decided = decisions.decide(policy, fleet.states, explain)
    return {"decisions": decided} | (
        {} if fleet.source is None else {"states": fleet.states, "warnings": fleet.warnings}
    )
