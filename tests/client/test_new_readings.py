import pytest

from tests import fleets
from tests.receivers import Receiver
from tests.servers import MODES, until
from wearwise.client import AccessDenied, Client, types, verify_webhook

KEY = "k" * 32
STATES = [{"level": 7.1 + 0.1 * step, "repairs": repairs} for step in range(49) for repairs in (0, 2)]


@pytest.mark.parametrize("mode", MODES)
def test_new_readings_become_new_work_orders_with_nobody_in_between(deploy, mode):
    url = deploy(mode, initial_key=KEY, webhook_allow_private=True).gateway.url
    with Client(url, api_key="") as stranger, pytest.raises(AccessDenied):
        stranger.models.get("pipes")
    with Client(url, api_key=KEY) as client, Receiver() as receiver:
        webhook = client.webhooks.create(receiver.url, events=["policy.changed"])
        client.datasets.put("walls", fleets.readings().encode())
        client.models.put("pipes", fleets.pipe_model("walls"))
        job = {"kind": "solve", "model": "pipes", "options": fleets.NO_BASELINES}
        client.schedules.put("often", cron="*/4 * * * * *", job=job)

        old = until(lambda: client.models.get("pipes").policy_id, 300, 0.2)
        old_answers = client.policies.decide(old, STATES)
        old_work = client.models.decide("pipes", dataset="walls").decisions
        assert (len(old_work), all(decision.due_at for decision in old_work)) == (30, True)

        added = client.datasets.add_rows("walls", fleets.readings("Q", pipes=60, years=4, speed=2, seed=1).encode())
        _, headers, body = until(lambda: receiver.requests, 300, 0.2)[0]
        event = verify_webhook(webhook.secret, body, headers)
        assert isinstance(event, types.PolicyEvent)
        assert (event.data.previous_policy_id, event.data.cost > 1.1 * event.data.previous_cost) == (old, True)
        assert client.policies.get(event.data.policy_id).result.fits["/degradation"].dataset_version == added.version

        work = {decision.asset: decision for decision in client.models.decide("pipes", dataset="walls").decisions}
        assert len(work) == 90
        assert any(work[before.asset].due_at < before.due_at for before in old_work)
        assert client.policies.decide(old, STATES) == old_answers

        # A further tick on the same readings gives another policy, which decides alike and so is no news.
        until(lambda: client.models.get("pipes").policy_id != event.data.policy_id, 300, 0.2)
        client.schedules.delete("often")
        client.models.put("pipes", fleets.pipe_model("walls") | {"replacement": {"cost": 5_000}})
        last = client.solve("pipes", options=fleets.NO_BASELINES).policy_id
        until(lambda: len(receiver.requests) > 1)
        assert [seen["data"]["policy_id"] for seen in receiver.events(webhook.secret)] == [event.data.policy_id, last]
