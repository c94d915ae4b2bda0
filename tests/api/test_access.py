import contextlib
import re

import httpx
import pytest

from tests.bodies import quick
from tests.servers import Deployment, free_port, wearwise
from wearwise.api.routers import ROUTERS

ROUTES = sorted({(method, route.path) for router in ROUTERS for route in router.routes for method in route.methods})
OPEN = {"/healthz", "/readyz", "/docs", "/docs/assets/{name}", "/openapi.json", "/sign-in", "/sign-out"}
# To the service this is no loopback address, yet a socket bound to it still listens on 127.0.0.1 alone.
AS_IF_WIDE = "127.1"


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    """A service that was open until its keys were made."""
    with contextlib.closing(Deployment(tmp_path_factory.mktemp("locked"), log_level="debug")) as deployment:
        assert deployment.start().gateway.http.get("/v1/jobs").status_code == 200
        made = {"writer": "write", "reader": "read", "gone": "write"}
        deployment.keys = {
            name: deployment.command("keys", "create", name, "--scope", scope).stdout.strip()
            for name, scope in made.items()
        }
        deployment.old_session = _sign_in(deployment, "gone").cookies["wearwise_session"]
        deployment.gateway.http.cookies.clear()
        assert deployment.command("keys", "revoke", deployment.keys["gone"]).returncode == 0
        yield deployment


def _sign_in(locked, name, destination="/v1/jobs"):
    form = {"key": locked.keys.get(name, name), "next": destination}
    return httpx.post(f"{locked.gateway.url}/sign-in", data=form, trust_env=False)


def _bearer(locked, name):
    return {"Authorization": f"Bearer {locked.keys.get(name, name)}"}


@pytest.mark.parametrize(("method", "path"), [route for route in ROUTES if route[1] not in OPEN])
def test_every_route_needs_a_key_of_its_scope(locked, method, path):
    def status(headers):
        return locked.gateway.http.request(method, re.sub(r"\{\w+\}", "decisions", path), headers=headers).status_code

    assert [status(headers) for headers in ({}, _bearer(locked, "gone"), _bearer(locked, "ww_made_up"))] == [401] * 3
    only_reads = method == "GET" or path.endswith(("/decisions", "/validate"))
    assert (status(_bearer(locked, "reader")) in (401, 403)) == (not only_reads)
    assert status(_bearer(locked, "writer")) in (200, 404, 422)


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/docs", "/docs/assets/swagger-ui.css", "/openapi.json"])
def test_health_and_docs_are_open(locked, path):
    assert locked.gateway.http.get(path, headers={"Host": "plant.example"}).status_code == 200


def test_a_browser_signs_in_and_can_then_only_read(locked):
    http = locked.gateway.http
    page = http.get("/v1/jobs", headers={"Accept": "text/html"})
    assert (page.status_code, 'name="next" value="/v1/jobs"' in page.text) == (401, True)
    assert "<script>" not in http.get('/"><script>', headers={"Accept": "text/html"}).text
    assert _sign_in(locked, "gone").status_code == 401
    assert _sign_in(locked, "writer", "//plant.example/x").headers["Location"] == "/"

    signed_in = _sign_in(locked, "writer")
    session = signed_in.cookies["wearwise_session"]
    assert (signed_in.headers["Location"], "HttpOnly" in signed_in.headers["Set-Cookie"]) == ("/v1/jobs", True)

    def status(method, token):
        return http.request(method, "/v1/jobs", headers={"Cookie": f"wearwise_session={token}"}).status_code

    key_id, ends, signature = session.split(".")
    assert (status("GET", session), status("POST", session)) == (200, 401)
    assert (status("GET", locked.old_session), status("GET", f"{key_id}.{int(ends) + 1}.{signature}")) == (401, 401)


def test_keys_reach_no_log_listing_or_database(locked):
    secret = locked.keys["writer"]
    locked.gateway.http.get(f"/v1/jobs/{secret}?key={secret}", headers=_bearer(locked, "writer"))
    listing = locked.command("keys", "list").stdout
    assert re.search(r"key_\w+ +gone +write +\S+ +\d{4}-", listing)
    stored = b"".join(file.read_bytes() for file in locked.settings["data"].iterdir())
    for secret in locked.keys.values():
        assert secret[3:] not in listing + locked.gateway.log.read_text() + stored.decode("latin-1")


def test_idempotency_keys_are_each_callers_own(locked):
    other = locked.command("keys", "create").stdout.strip()
    headers = [_bearer(locked, name) | {"Idempotency-Key": "1"} for name in ("writer", other)]
    jobs = [locked.gateway.http.post("/v1/jobs", json=quick(), headers=each).json() for each in headers]
    assert jobs[0]["id"] != jobs[1]["id"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "plant.example"}, 403),
        ({"Host": "localhost.plant.example"}, 403),
        ({"Host": "[::1"}, 403),
        ({"Origin": "https://plant.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_with_no_key_other_hosts_and_pages_are_refused(server, headers, status):
    assert server.http.get("/v1/jobs", headers=headers).status_code == status


def test_with_no_key_it_will_not_listen_beyond_loopback(tmp_path):
    done = wearwise("serve", "--host", AS_IF_WIDE, "--port", free_port(), "--data", tmp_path)
    assert (done.returncode, "wearwise keys create" in done.stderr) == (1, True)
