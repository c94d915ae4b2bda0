"""Decisions. This is the busiest route, so it takes few dependencies and spares small calls the trip to a thread."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.routing import Match, Route
from starlette.types import Scope

from wearwise.api.answers import OR_CSV, as_csv, as_json, wants_csv
from wearwise.api.document import takes
from wearwise.api.inputs import Format, RawBody, TheService, gateway_of
from wearwise.services import decisions, models, policies
from wearwise.services.fleets import Reading
from wearwise.solver.contract import Row

router = APIRouter(prefix="/v1", tags=["decisions"])

Explain = Annotated[bool, Query(description="As `explain` in a JSON body; for a file, which has no place for it.")]
ReadAs = Annotated[
    Reading | None,
    Query(description="What a file's rows are. By default readings if they tell histories, and otherwise states."),
]

_BY_POLICY = "/policies/{policy_id}/decisions"
_SMALL_BYTES = 2_000


@router.post(_BY_POLICY, response_model=decisions.Decisions, responses=OR_CSV)
@takes(decisions.DecisionRequest, files=["text/csv"])
async def decide(
    request: Request, policy_id: str, explain: Explain = False, read_as: ReadAs = None, chosen: Format = None
) -> Response:
    """What to do with each asset, and when. CSV is answered in CSV, unless `Accept` or `format` asks for JSON."""
    service, body = gateway_of(request).service, await request.body()

    def answer(question: decisions.Question) -> Response:
        return _response(request, chosen, decisions.decide(service, policy_id, question))

    # Loading a policy, reading a file and explaining all take real work, which must not hold up the event loop.
    if len(body) <= _SMALL_BYTES and policies.loaded(policy_id) is not None:
        question = decisions.read_question(body, explain, read_as)
        return answer(question) if question.is_quick else await run_in_threadpool(answer, question)
    return await run_in_threadpool(lambda: answer(decisions.read_question(body, explain, read_as)))


@router.post("/models/{name}/decisions", response_model=decisions.Decisions, responses=OR_CSV)
@takes(decisions.DecisionRequest, files=["text/csv"])
def decide_by_model(
    request: Request,
    service: TheService,
    name: str,
    body: RawBody,
    explain: Explain = False,
    read_as: ReadAs = None,
    chosen: Format = None,
) -> Response:
    """The same, by a stored model's current policy."""
    policy_id = models.policy_id(service, name)
    answer = decisions.decide(service, policy_id, decisions.read_question(body, explain, read_as))
    return _response(request, chosen, answer)


class Shortcut(Route):
    """`decide` for a call with no query. Looking for parameters that are not there would take a fifth of its time."""

    def __init__(self) -> None:
        super().__init__(router.prefix + _BY_POLICY, self._decide, methods=["POST"], name=decide.__name__)

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        if scope.get("method") != "POST" or scope["query_string"]:
            return Match.NONE, {}
        match, found = super().matches(scope)
        return match, {**found, "route": self}

    @staticmethod
    async def _decide(request: Request) -> Response:
        response: Response = await decide(request, request.path_params["policy_id"])
        return response


def _response(request: Request, chosen: str | None, answer: Row) -> Response:
    in_csv = wants_csv(request, chosen, otherwise=request.headers.get("content-type", "").startswith("text/csv"))
    return as_csv(decisions.as_table(answer)) if in_csv else as_json(answer)
