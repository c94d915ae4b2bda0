"""What to do with assets in given states. The gateway answers this itself, with no job."""

import codecs
from dataclasses import dataclass
from typing import Any

from pydantic import StrictBool, TypeAdapter
from pydantic_core import from_json

from wearwise.services import limits, policies
from wearwise.services.files.states import read_states
from wearwise.services.problems import Answer
from wearwise.services.service import Service
from wearwise.solver import decisions, engine
from wearwise.solver.contract import Row
from wearwise.solver.errors import InputError, validated
from wearwise.solver.fields import Document


class DecisionRequest(Document):
    """The states of some assets."""

    states: list[engine.AnyState]
    explain: bool = False
    """Adds each asset's remaining life, and its chance of failing before the action."""


class Decisions(Answer):
    decisions: list[engine.AnyDecision]
    """In the order of the states."""


class _Envelope(Document):
    # The policy checks the states itself, far faster than a model for each would.
    states: list[Any]
    explain: StrictBool = False


_ENVELOPE = TypeAdapter(_Envelope)


@dataclass(frozen=True)
class Question:
    states: list[Any]
    explain: bool


def read_question(service: Service, body: bytes, explain: bool = False) -> Question:
    """From a `DecisionRequest` as JSON, or a table of states as CSV or a workbook. The bytes tell which."""
    text = body.removeprefix(codecs.BOM_UTF8).lstrip()
    if text and not text.startswith((b"{", b"[")):
        question = Question(read_states(body), explain)
    else:
        try:
            document = from_json(text)
        except ValueError as error:
            raise InputError.at("", f"The body is not valid JSON: {error}.") from None
        envelope = validated(_ENVELOPE, document)
        question = Question(envelope.states, explain or envelope.explain)
    limits.check_states(question.states, service.settings)
    return question


def decide(service: Service, policy_id: str, question: Question) -> list[Row]:
    return decisions.decide(policies.load(service, policy_id), question.states, question.explain)
