"""One attempt to hand one event to its receiver, signed as Standard Webhooks specifies."""

import asyncio
import functools
import socket
import ssl

import httpx
from standardwebhooks import Webhook

from wearwise.services.database.columns import now, stamp
from wearwise.services.policies import VERSION
from wearwise.services.webhooks import targets
from wearwise.solver.contract import Row

PATIENCE_SECONDS = 15.0
_CONNECT_SECONDS = 4.0


def send(url: str, secret: str, message_id: str, payload: str, *, allow_private: bool) -> Row:
    """A `DeliveryAttempt`. Of the answer only the status is read, so the log cannot be used to fetch pages."""
    moment, target, status = now(), httpx.URL(url), None
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"wearwise/{VERSION}",
        "Host": target.netloc.decode(),
        "webhook-id": message_id,
        "webhook-timestamp": str(int(moment.timestamp())),
        "webhook-signature": Webhook(secret).sign(message_id, moment, payload),
    }
    try:
        port = target.port or (443 if target.scheme == "https" else 80)
        addresses = targets.addresses(target.raw_host.decode(), port, allow_private=allow_private)
        # The limit is on the whole exchange: one on each read would let a receiver trickle its answer for ever.
        status = asyncio.run(asyncio.wait_for(_post(target, addresses, headers, payload), PATIENCE_SECONDS))
        error = _fault_in(status)
    except targets.Refused as refusal:
        error = str(refusal)
    except socket.gaierror:
        error = "The host's name could not be resolved."
    except (TimeoutError, httpx.TimeoutException):
        error = "The receiver did not answer in time."
    except (httpx.ConnectError, ssl.SSLError) as failure:
        error = f"No connection could be made: {failure}"[:300]
    except (httpx.HTTPError, httpx.InvalidURL, OSError):
        error = "The connection broke, or the answer was not HTTP."
    return {"at": stamp(moment), "status_code": status, "error": error}


async def _post(target: httpx.URL, addresses: list[str], headers: dict[str, str], payload: str) -> int:
    """To the first address that takes a connection. The certificate must still be that of the URL's own host."""
    timeout = httpx.Timeout(None, connect=_CONNECT_SECONDS)
    # No proxy from the environment, since it would look the name up for itself.
    async with httpx.AsyncClient(verify=_trusted(), trust_env=False, follow_redirects=False, timeout=timeout) as client:
        pinned, name = target.copy_with(host=addresses[0]), {"sni_hostname": target.raw_host.decode()}
        try:
            async with client.stream("POST", pinned, content=payload, headers=headers, extensions=name) as answer:
                return answer.status_code
        except (httpx.ConnectError, httpx.ConnectTimeout):
            if len(addresses) == 1:
                raise
    return await _post(target, addresses[1:], headers, payload)


def _fault_in(status: int) -> str | None:
    if httpx.codes.is_success(status):
        return None
    if httpx.codes.is_redirect(status):
        return f"The receiver answered {status}. Redirects are not followed; make a webhook for the new URL."
    return f"The receiver answered {status}."


@functools.cache
def _trusted() -> ssl.SSLContext:
    return httpx.create_ssl_context()
