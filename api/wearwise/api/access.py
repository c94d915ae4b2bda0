"""Who may do what. It goes by method and path alone, so a new route is closed until it is named here."""

import ipaddress
import math
import re
import time
from urllib.parse import urlsplit

from fastapi import Request

from wearwise.api.gateway import Gateway
from wearwise.services.keys import Key, Scope
from wearwise.services.problems import Busy, Forbidden, Unauthorized

COOKIE = "wearwise_session"
HEALTH = ("/healthz", "/readyz")

_OPEN = re.compile(r"/(healthz|readyz|docs|docs/assets/[\w.-]+|openapi\.json|sign-in|sign-out)")
_ONLY_ASKS = re.compile(r"/v1/(validate|(policies|models)/[^/]+/decisions)")


def scope_needed(method: str, path: str) -> Scope | None:
    if _OPEN.fullmatch(path):
        return None
    return "read" if method in ("GET", "HEAD") or (method == "POST" and _ONLY_ASKS.fullmatch(path)) else "write"


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


class Doorkeeper:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._allowances: dict[str, tuple[float, float]] = {}

    async def admit(self, request: Request, path: str) -> str:
        """The id of the caller's key, or "" if none is needed."""
        if path in HEALTH:
            return ""
        keyring = await self._gateway.keyring()
        if not keyring.in_use:
            _refuse_strangers(request)
        if (needed := scope_needed(request.method, path)) is None:
            return ""
        key: Key | None = None
        if keyring.in_use:
            scheme, _, secret = request.headers.get("authorization", "").partition(" ")
            if scheme.lower() == "bearer":
                key = keyring.by_secret(secret.strip())
            elif request.method in ("GET", "HEAD"):  # another site can make a browser send its cookie, so it only reads
                key = keyring.by_session(request.cookies.get(COOKIE, ""))
            if key is None:
                raise Unauthorized("Send a key that is known and not revoked, as `Authorization: Bearer KEY`.")
            if needed == "write" and key.scope != "write":
                raise Forbidden("This key may only read. Use one with the scope `write`.")
        self._count(key.id if key else "")
        return key.id if key else ""

    def _count(self, key_id: str) -> None:
        """A token bucket that holds one second's requests."""
        rate, now = self._gateway.service.settings.max_requests_per_second, time.monotonic()
        left, since = self._allowances.get(key_id, (math.inf, now))
        left = min(left + (now - since) * rate, max(rate, 1))
        if left < 1:
            detail = f"The limit is {rate:g} requests a second. Slow down, or send many states in one call."
            raise Busy(detail, retry_after=math.ceil((1 - left) / rate))
        self._allowances[key_id] = (left - 1, now)


def _refuse_strangers(request: Request) -> None:
    """With no key, only this machine is served, and not on behalf of some web page that is open on it."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    try:
        local = is_loopback(urlsplit(f"//{host}").hostname) and "@" not in host
    except ValueError:
        local = False
    if not local or origin not in (None, f"http://{host}", f"https://{host}"):
        raise Forbidden(
            "No key has been made, so only requests to localhost are served, and none from other sites' pages. "
            "Make one with `wearwise keys create`."
        )
