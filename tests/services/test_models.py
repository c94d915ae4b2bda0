from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from tests import cases
from tests.bodies import quick
from tests.working import compute, work
from wearwise.services import models
from wearwise.services.jobs import queue, submit
from wearwise.services.paging import Paging
from wearwise.services.problems import NotFound
from wearwise.services.webhooks import policy_changes, records


def _put(service, changes=None, match=None):
    return models.put(service, "part", cases.model("age-replacement", changes), models.Condition(match))[0]


def _submit(service, **fields):
    return submit.submit(service, quick(model="part", **fields))


def _solve(service, changes=None):
    _put(service, changes)
    return work(service, _submit(service))["result"]["policy_id"]


def test_only_the_newest_sound_optimum_is_current(service):
    _put(service)
    older, newer, unconverged, disagreeing, orphan = (_submit(service) for _ in range(5))
    with pytest.raises(NotFound, match="no policy yet"):
        models.policy_id(service, "part")
    current = work(service, newer)["result"]["policy_id"]
    work(service, older)
    work(service, _submit(service, policy={"visit_on": "failure"}))
    work(service, submit.submit(service, quick()))
    for job, flaw in [(unconverged, {"converged": False}), (disagreeing, {"simulation": {"agrees": False}})]:
        claim, outcome = compute(service, job)
        queue.finish(service, claim, replace(outcome, result=outcome.result | flaw))
    changed = _put(service, {"failure.penalty": 5})
    assert (changed["version"], changed["policy_id"], changed["policy_version"]) == (2, current, 1)

    models.remove(service, "part", models.Condition())
    assert _put(service)["version"] == 3
    assert work(service, orphan)["status"] == "succeeded"
    assert models.get(service, "part")["policy_id"] is None


def test_of_several_writers_with_one_etag_one_wins(service):
    etag = models.etag(_put(service)["version"])
    with ThreadPoolExecutor(6) as pool:
        tries = [pool.submit(_put, service, {"failure.penalty": 10 + number}, etag) for number in range(6)]
    assert sorted(type(each.exception()).__name__ for each in tries) == ["NoneType"] + ["PreconditionFailed"] * 5
    assert models.get(service, "part")["version"] == 2


def test_a_policy_is_announced_when_its_decisions_have_changed_since_the_last_time(service):
    service.settings = service.settings.model_copy(update={"webhook_allow_private": True})
    webhook = records.create(service, {"url": "http://127.0.0.1/", "events": ["policy.changed"]})  # nothing is sent

    def announced():
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(policy_changes.announce, [service] * 2))
        return [each["event"]["data"] for each in records.deliveries_of(service, webhook["id"], Paging())["items"]]

    first = _solve(service)
    _solve(service, {"components.0.replace_cost": 100, "failure.penalty": 400})
    _solve(service, {"components.0.life.scale": 1000.4})
    assert announced() == []
    drifted = _solve(service, {"components.0.life.scale": 1000.8})
    sooner = _solve(service, {"failure.penalty": 40})
    second, earliest = announced()
    assert (earliest["previous_policy_id"], earliest["policy_id"]) == (first, drifted)
    assert (second["previous_policy_id"], second["policy_id"], second["model_version"]) == (drifted, sooner, 5)
    assert [event["changes"]["groups"][0]["change"] for event in (earliest, second)] == ["visit later", "visit sooner"]
    assert second["cost"] > second["previous_cost"]
    assert records.PolicyEvent(type="policy.changed", timestamp=webhook["created_at"], data=second)
