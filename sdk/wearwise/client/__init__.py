"""The client of a wearwise service. What it answers is in `types`, and what can be sent in `specs`."""

from wearwise.client import specs, types
from wearwise.client._client import AsyncClient, Client
from wearwise.client._errors import (
    AccessDenied,
    Busy,
    Conflict,
    InvalidInput,
    InvalidSignature,
    JobCancelled,
    JobFailed,
    JobTimeout,
    NotFound,
    ProblemError,
    ProtocolError,
    ServerError,
    TransportError,
    WearwiseError,
)
from wearwise.client._jobs import AsyncJobHandle, JobHandle
from wearwise.client._webhooks import verify_webhook

__all__ = [
    "AccessDenied",
    "AsyncClient",
    "AsyncJobHandle",
    "Busy",
    "Client",
    "Conflict",
    "InvalidInput",
    "InvalidSignature",
    "JobCancelled",
    "JobFailed",
    "JobHandle",
    "JobTimeout",
    "NotFound",
    "ProblemError",
    "ProtocolError",
    "ServerError",
    "TransportError",
    "WearwiseError",
    "specs",
    "types",
    "verify_webhook",
]
