import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests import cases
from tests.bodies import pointers, quick, slow
from tests.receivers import Receiver
from tests.servers import MODES, until
from wearwise.services.webhooks.records import DeliveryPage


@pytest.mark.parametrize("mode", MODES)
def test_a_receiver_that_is_down_and_then_up_gets_every_event(deploy, mode):
    gateway = deploy(mode, webhook_allow_private=True).gateway
    http = gateway.http
    with Receiver(up=False) as receiver:
        webhook = http.post("/v1/webhooks", json={"url": receiver.url}).json()
        secret, path = webhook.pop("secret"), f"/v1/webhooks/{webhook['id']}"
        assert http.get("/v1/webhooks").json()["items"] == [http.get(path).json()] == [webhook]
        http.post(f"/v1/jobs/{gateway.submit(slow())['id']}/cancel")
        policies = []
        for penalty in (4, 4, 40):
            http.put("/v1/models/part", json=cases.model("age-replacement", {"failure.penalty": penalty}))
            policies.append(gateway.run(quick(model="part"))["policy_id"])
        http.put("/v1/models/gone", json=cases.model("age-replacement"))
        http.put("/v1/schedules/bad", json={"cron": "* * * * * *", "job": quick(model="gone")}).raise_for_status()
        http.delete("/v1/models/gone")
        until(lambda: http.get("/v1/jobs?status=failed").json()["items"])
        http.delete("/v1/schedules/bad")

        def log(**filters):
            return DeliveryPage(**http.get(f"{path}/deliveries", params=filters).json()).items

        until(lambda: "policy.changed" in [each.event.type for each in log() if each.attempts], pause=0.2)
        assert {each.status for each in log()} == {"pending"}
        assert gateway.stop() == 0
        receiver.start()
        gateway.start()
        gateway.ready()
        until(lambda: not http.get("/v1/jobs?status=queued").json()["items"] and not log(status="pending"), 120, 0.2)

    by_id = {
        headers["webhook-id"]: event
        for (_, headers, _), event in zip(receiver.requests, receiver.events(secret), strict=True)
    }
    ended = {
        (f"job.{job['status']}", job["id"])
        for job in http.get("/v1/jobs").json()["items"]
        if job["status"] != "cancelled"
    }
    assert {(event["type"], event["data"]["id"]) for event in by_id.values() if "id" in event["data"]} == ended
    assert set(by_id) == {each.id for each in log(status="delivered")}
    (change,) = (event["data"] for event in by_id.values() if event["type"] == "policy.changed")
    assert [change["previous_policy_id"], change["policy_id"]] == policies[::2]
    assert [attempt.status_code for attempt in log()[-1].attempts][:: len(log()[-1].attempts) - 1] == [None, 204]

    _, headers, body = receiver.requests[0]
    with pytest.raises(WebhookVerificationError):
        Webhook(secret).verify(body + b" ", headers)
    assert secret.removeprefix("whsec_") not in gateway.log.read_text()
    assert pointers(http.post("/v1/webhooks", json={"url": receiver.url, "events": ["job.ended"]})) == ["/events/0"]
    assert [http.delete(path).status_code, http.get(f"{path}/deliveries").status_code] == [204, 404]
