"""Webhooks."""

from fastapi import APIRouter, Response

from wearwise.api.answers import as_json
from wearwise.api.document import takes
from wearwise.api.inputs import DocumentBody, Paged, TheService
from wearwise.services.webhooks import records

router = APIRouter(prefix="/v1/webhooks", tags=["webhooks"])


@router.post("", status_code=201, response_model=records.NewWebhook)
@takes(records.WebhookRequest)
def create_webhook(service: TheService, body: DocumentBody) -> Response:
    """From now on, events are sent to the URL, signed as Standard Webhooks specifies. Keep the answer's `secret`."""
    webhook = records.create(service, body)
    return as_json(webhook, 201, {"Location": f"{router.prefix}/{webhook['id']}", "Cache-Control": "no-store"})


@router.get("", response_model=records.WebhookPage)
def list_webhooks(service: TheService, paging: Paged) -> Response:
    """Newest first."""
    return as_json(records.listed(service, paging))


@router.get("/{webhook_id}", response_model=records.Webhook)
def get_webhook(service: TheService, webhook_id: str) -> Response:
    return as_json(records.get(service, webhook_id))


@router.delete("/{webhook_id}", status_code=204)
def delete_webhook(service: TheService, webhook_id: str) -> None:
    """Events that are still to be delivered are dropped."""
    records.remove(service, webhook_id)


@router.get("/{webhook_id}/deliveries", response_model=records.DeliveryPage)
def list_deliveries(
    service: TheService, webhook_id: str, paging: Paged, status: records.DeliveryStatus | None = None
) -> Response:
    """Each event, with every attempt to deliver it. Newest first."""
    return as_json(records.deliveries_of(service, webhook_id, paging, status))
