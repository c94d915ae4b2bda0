"""Decisions. This is the busiest route, so it takes few dependencies and spares small calls the trip to a thread."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from wearwise.api.answers import OR_CSV, as_csv, as_json, wants_csv
from wearwise.api.document import takes
from wearwise.api.inputs import Format, gateway_of
from wearwise.services import decisions, policies

router = APIRouter(prefix="/v1", tags=["decisions"])

Explain = Annotated[bool, Query(description="As `explain` in a JSON body; for a file, which has no place for it.")]

_SMALL_BYTES = 2_000


@router.post("/policies/{policy_id}/decisions", response_model=decisions.Decisions, responses=OR_CSV)
@takes(decisions.DecisionRequest, files=["text/csv"])
async def decide(request: Request, policy_id: str, explain: Explain = False, chosen: Format = None) -> Response:
    """What to do with each asset, and when. CSV is answered in CSV, unless `Accept` or `format` asks for JSON."""
    service, body = gateway_of(request).service, await request.body()
    in_csv = wants_csv(request, chosen, otherwise=request.headers.get("content-type", "").startswith("text/csv"))

    def answer(question: decisions.Question) -> Response:
        rows = decisions.decide(service, policy_id, question)
        return as_csv(rows) if in_csv else as_json({"decisions": rows})

    # Loading a policy, reading a file and explaining all take real work, which must not hold up the event loop.
    if len(body) <= _SMALL_BYTES and body.startswith(b"{") and policies.loaded(policy_id) is not None:
        question = decisions.read_question(service, body, explain)
        return await run_in_threadpool(answer, question) if question.explain else answer(question)
    return await run_in_threadpool(lambda: answer(decisions.read_question(service, body, explain)))
