import base64
import contextlib
import socket
import ssl
import subprocess
import time

import pytest

from tests.receivers import Receiver, status
from wearwise.services.webhooks import sending

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()


def _send(url, allow_private=True):
    return sending.send(url, SECRET, "msg_1", '{"site":"K\\u00f6ln"}', allow_private=allow_private)


@pytest.fixture
def lookups(monkeypatch):
    """The names that were looked up. Every name is that of this machine."""
    asked, real = [], socket.getaddrinfo

    def lookup(host, port, *arguments, **options):
        if host not in ("127.0.0.1", b"127.0.0.1"):
            asked.append(host)
        return real("127.0.0.1", port, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", lookup)
    return asked


def test_a_name_is_looked_up_once_and_its_address_judged(lookups):
    with Receiver() as receiver:
        url = f"http://planning.example:{receiver.port}/hook?token=1"
        assert "loopback" in _send(url, allow_private=False)["error"]
        assert receiver.requests == []
        assert _send(url)["error"] is None
    assert lookups == ["planning.example"] * 2
    ((path, headers, _),) = receiver.requests
    assert (path, headers["host"]) == ("/hook?token=1", f"planning.example:{receiver.port}")
    assert receiver.events(SECRET) == [{"site": "Köln"}]


def test_the_certificate_must_be_that_of_the_name(lookups, tmp_path, monkeypatch):
    pem = tmp_path / "receiver.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=planning.example"
    names = ["-addext", "subjectAltName=DNS:planning.example", "-keyout", pem, "-out", pem]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    with Receiver(tls=tls) as receiver:
        assert "CERTIFICATE_VERIFY_FAILED" in _send(f"https://planning.example:{receiver.port}")["error"]
        monkeypatch.setattr(sending, "_trusted", lambda: ssl.create_default_context(cafile=pem))
        assert "mismatch" in _send(f"https://other.example:{receiver.port}")["error"]
        assert _send(f"https://planning.example:{receiver.port}")["status_code"] == 204
    assert len(receiver.requests) == 1


def test_no_redirect_is_followed_and_no_proxy_used(monkeypatch):
    with Receiver() as other, Receiver(status(307, Location=other.url)) as receiver:
        for name in ("http_proxy", "all_proxy"):
            monkeypatch.setenv(name, other.url)
        monkeypatch.setenv("no_proxy", "")
        attempt = _send(receiver.url)
    assert (attempt["status_code"], "not followed" in attempt["error"], other.requests) == (307, True, [])


def test_an_answer_that_trickles_is_cut_off(monkeypatch):
    def trickle(handler):
        with contextlib.suppress(OSError):
            for byte in b"HTTP/1.1 204 No Content\r\nPadding: " + b"x" * 200 + b"\r\n\r\n":
                handler.wfile.write(bytes([byte]))
                time.sleep(0.05)

    monkeypatch.setattr(sending, "PATIENCE_SECONDS", 0.4)
    with Receiver(trickle) as receiver:
        assert _send(receiver.url)["error"] == "The receiver did not answer in time."
