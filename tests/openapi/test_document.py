import copy
import json

import pytest

from openapi import generate
from tests.openapi.breaks import breaks
from wearwise.api.app import document

BASELINE = json.loads((generate.ROOT / "openapi" / "baseline.json").read_text(encoding="utf-8"))
GONE = object()
JOBS, JOB = "paths|/v1/jobs", "paths|/v1/jobs/{job_id}"


def _changed(changes):
    """The baseline with new values at paths, which start among the schemas unless they say `paths`."""
    changed = copy.deepcopy(BASELINE)
    for path, value in changes.items():
        node = changed if path.startswith("paths") else changed["components"]["schemas"]
        *parents, last = path.split("|")
        for step in parents:
            node = node[int(step) if isinstance(node, list) else step]
        last = int(last) if isinstance(node, list) else last
        if value is GONE:
            del node[last]
        else:
            node[last] = value(node[last]) if callable(value) else value
    return changed


def test_the_document_and_the_clients_types_are_current():
    stale = [path.name for path, text in generate.files().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "Run scripts/openapi."


def test_nothing_is_lost_or_narrowed_since_the_baseline():
    assert breaks(BASELINE, document()) == []


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (f"{JOB}|delete", GONE, "DELETE /v1/jobs/{job_id}: it is gone"),
        (f"{JOB}|get|operationId", "read_job", "its id has changed"),
        (f"{JOB}|get|security|0", {"key": ["write"]}, "needs more access"),
        ("paths|/healthz|get|security", [{"key": ["read"]}, {}], "needs a key"),
        (f"{JOBS}|get|parameters|0", GONE, "query status is gone"),
        (f"{JOBS}|get|parameters|0|required", True, "query status is now required"),
        (f"{JOBS}|post|responses|200", GONE, "the answer 200 is gone"),
        ("paths|/v1/policies/{policy_id}/table|get|responses|200|content|text/csv", GONE, "text/csv is gone"),
        ("UnitModel|properties|running_cost", GONE, "body.model.running_cost is gone"),
        ("UnitModel|properties|running_cost|anyOf|1", GONE, "running_cost can no longer be string"),
        ("UnitModel|required", lambda names: [*names, "name"], "body.model.name is now required"),
        ("UnitState|properties|moment|enum|2", GONE, "moment has lost a value"),
        ("Options|properties|seed|maximum", 10, "seed has a lower maximum"),
        ("Options|properties|seed|minimum", 1, "seed has a higher minimum"),
        ("Options|properties|seed|default", 1, "seed has another default"),
        ("Inspection|properties|cost|type", "integer", "cost can no longer be number"),
        ("Component|properties|name|pattern", "^[a-z]+$", "name has another pattern"),
        ("JobRequest|oneOf|1", GONE, "body.vary is gone"),
        ("SweepRequest|properties|vary|additionalProperties|items", {"type": "number"}, "can no longer be string"),
        ("Simulation|properties|agrees", GONE, "result.simulation.agrees is gone"),
        ("Simulation|required|0", GONE, "simulation.cost is now optional"),
        ("Simulation|properties|cost|type", ["number", "null"], "simulation.cost can now be null"),
        ("Simulation|properties|paths|type", "number", "simulation.paths can now be number"),
        ("Job|properties|status|enum|0", GONE, "status has lost a value"),
    ],
    ids=lambda part: part if isinstance(part, str) and " " in part else "",
)
def test_a_loss_or_a_narrowing_is_found(path, value, words):
    found = breaks(BASELINE, _changed({path: value}))
    assert any(words in fault for fault in found), found


def test_additions_and_widenings_pass():
    wider = {
        "paths|/v1/later": BASELINE["paths"]["/healthz"],
        f"{JOBS}|get|parameters": lambda known: [
            *known,
            {"in": "query", "name": "after", "schema": {"type": "string"}},
        ],
        "Options|properties|later": {"type": "boolean", "default": False},
        "Options|properties|seed|maximum": GONE,
        "UnitState|properties|moment|enum": lambda words: [*words, "later"],
        "Simulation|properties|later": {"type": "number"},
        "Simulation|required": lambda names: [*names, "later"],
        "Job|properties|kind|enum": lambda words: [*words, "later"],
        "Job|properties|result|anyOf": lambda kinds: [*kinds, {"type": "object"}],
    }
    assert breaks(BASELINE, _changed(wider)) == []
