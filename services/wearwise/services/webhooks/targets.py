"""Where events may be sent. Whoever can make a webhook must not thereby reach into the service's own network."""

import ipaddress
import socket
from ipaddress import IPv4Address, IPv6Address, ip_network
from urllib.parse import SplitResult, urlsplit

from wearwise.solver.errors import InputError

_NAT64 = ip_network("64:ff9b::/96")
_GLOBAL_UNICAST = ip_network("2000::/3")
# `is_global` takes these for public in some releases of Python.
_SPECIAL = [ip_network(text) for text in ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "2002::/16", "3fff::/20")]
_REMEDY = "Use a public address, or have WEARWISE_WEBHOOK_ALLOW_PRIVATE set to true."


class Refused(Exception):
    """The target is not allowed. The message says why."""


def refusal(address: str, *, allow_private: bool) -> str | None:
    """Why nothing may be sent to this IP address, or None if it may."""
    ip = ipaddress.ip_address(address)
    if isinstance(ip, IPv6Address):
        ip = ip.ipv4_mapped or (IPv4Address(int(ip) % 2**32) if ip in _NAT64 else ip)
    if ip.is_multicast or ip.is_unspecified or ip == IPv4Address("255.255.255.255"):
        return "The target's address is not that of one machine. Name the receiver's own."
    public = ip.is_global and not any(ip in network for network in _SPECIAL)
    if allow_private or (public and (isinstance(ip, IPv4Address) or ip in _GLOBAL_UNICAST)):
        return None
    kind = "a loopback" if ip.is_loopback else "a link-local" if ip.is_link_local else "a private or reserved"
    return f"The target has {kind} address. {_REMEDY}"


def check_url(url: str, *, allow_private: bool) -> None:
    """Refuses what can be known without asking DNS, whose answer counts only when a connection is made."""
    parts = _parts(url)
    if parts.username is not None:
        raise InputError.at("/url", "Leave out the user and password; a receiver knows an event by its signature.")
    host = parts.hostname or ""
    try:
        local = host.rstrip(".").rpartition(".")[2] == "localhost"
        _allowed("127.0.0.1" if local else host, 0, socket.AI_NUMERICHOST, allow_private)
    except socket.gaierror:
        return
    except Refused as error:
        raise InputError.at("/url", str(error)) from None


def addresses(host: str, port: int, *, allow_private: bool) -> list[str]:
    """Those of a host now, if all are allowed. Connect to these, and not to the name, whose answer may change."""
    return _allowed(host, port, 0, allow_private)


def _allowed(host: str, port: int, flags: int, allow_private: bool) -> list[str]:
    answers = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=flags)
    found = list(dict.fromkeys(str(answer[4][0]) for answer in answers))
    for address in found:
        if (reason := refusal(address, allow_private=allow_private)) is not None:
            raise Refused(reason)
    return found


def _parts(url: str) -> SplitResult:
    import httpx

    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna")
        if parts.scheme in ("http", "https") and host and parts.port != 0 and " " not in url and httpx.URL(url).host:
            return parts
    except (ValueError, httpx.InvalidURL):
        pass
    raise InputError.at("/url", "Must be a whole http or https URL, such as https://planning.example/hooks/wearwise.")
