"""Asking for events, and checking those that arrive."""

import json
from collections.abc import Sequence
from typing import Any, Protocol

import standardwebhooks

from wearwise.client._core import Call, Plan, given, json_call, parsed, path_of
from wearwise.client._drivers import Mode, Resource, operation, stream_of
from wearwise.client._errors import InvalidSignature
from wearwise.client.types import (
    Delivery,
    DeliveryPage,
    JobEvent,
    NewWebhook,
    OtherEvent,
    PolicyEvent,
    Webhook,
    WebhookPage,
)

_EVENTS: dict[str, type[JobEvent | PolicyEvent]] = {
    "job.succeeded": JobEvent,
    "job.failed": JobEvent,
    "policy.changed": PolicyEvent,
}


class Headers(Protocol):
    """As any web framework gives them."""

    def items(self) -> Any: ...


def verify_webhook(secret: str, body: bytes, headers: Headers) -> JobEvent | PolicyEvent | OtherEvent:
    """The event in a delivery, if it is signed with the secret and under five minutes old.

    Give the body as it arrived, not parsed. An event may arrive twice, with the same header `webhook-id`.
    """
    verifier = standardwebhooks.Webhook(secret)
    try:
        verifier.verify(body, dict(headers.items()))
    except (standardwebhooks.WebhookVerificationError, ValueError) as error:
        raise InvalidSignature(f"This delivery is not to be trusted: {error}.") from None
    kind: type[JobEvent | PolicyEvent | OtherEvent] = _EVENTS.get(json.loads(body).get("type"), OtherEvent)
    return parsed(kind, body)


class Webhooks(Resource[Mode]):
    @operation
    def create(self, url: str, *, events: Sequence[str] | None = None) -> Plan[NewWebhook]:
        """For all events unless some are named. Keep the answer's `secret`: it is shown once."""
        call = json_call("POST", "/v1/webhooks", given(url=url, events=events), repeatable=False)
        return self._core.fetch(NewWebhook, call)

    @operation
    def get(self, webhook_id: str) -> Plan[Webhook]:
        return self._core.fetch(Webhook, Call("GET", path_of("/v1/webhooks/{}", webhook_id)))

    @stream_of(Webhook)
    def list(self) -> Plan[None]:
        return self._core.pages(WebhookPage, "/v1/webhooks")

    @stream_of(Delivery)
    def deliveries(self, webhook_id: str, *, status: str | None = None) -> Plan[None]:
        """Each event with its attempts, newest first."""
        return self._core.pages(DeliveryPage, path_of("/v1/webhooks/{}/deliveries", webhook_id), status=status)

    @operation
    def delete(self, webhook_id: str) -> Plan[None]:
        yield from self._core.send(Call("DELETE", path_of("/v1/webhooks/{}", webhook_id)))
