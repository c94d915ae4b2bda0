"""Lets a browser trade a key for a cookie with which it can read the pages."""

import html
import re
import time
from urllib.parse import parse_qs

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from wearwise.api.access import COOKIE
from wearwise.api.inputs import gateway_of
from wearwise.services.keys import SESSION_SECONDS
from wearwise.services.problems import TooLarge

router = APIRouter(include_in_schema=False)

_OWN_PATH = re.compile(r"(/[\w.~-]+)+", re.ASCII)
_LONGEST_FORM = 4_096
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "WWW-Authenticate": "Bearer",
}
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Sign in to wearwise</title><link rel="icon" href="data:,">
<style>
body {{ font: 1rem/1.5 system-ui, sans-serif; max-width: 24rem; margin: 15vh auto; padding: 0 1rem; color: #1b1f23 }}
input, button {{ font: inherit; box-sizing: border-box; width: 100%; padding: .5rem; margin: .25rem 0 .75rem }}
</style>
<h1>Sign in to wearwise</h1>
<p role="status">{message}</p>
<form method="post" action="/sign-in">
<input type="hidden" name="next" value="{destination}">
<label>Key <input type="password" name="key" required autofocus autocomplete="current-password"></label>
<button>Sign in</button>
</form></html>"""


def sign_in_page(
    destination: str, status: int, message: str = "Whoever runs this service can give you a key."
) -> Response:
    return HTMLResponse(_PAGE.format(destination=html.escape(destination), message=message), status, _HEADERS)


@router.get("/sign-in")
async def get_sign_in() -> Response:
    return sign_in_page("/", 200)


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    body = b""
    async for chunk in request.stream():  # anyone may call this, so it holds far less than other routes
        if len(body := body + chunk) > _LONGEST_FORM:
            raise TooLarge("This is too long to be a key.")
    form = {name: values[0] for name, values in parse_qs(body.decode(errors="replace")).items()}
    destination = form["next"] if _OWN_PATH.fullmatch(form.get("next", "")) else "/"
    key = (await gateway_of(request).keyring()).by_secret(form.get("key", "").strip())
    if key is None:
        return sign_in_page(destination, 401, "That key is not known, or has been revoked.")
    response = RedirectResponse(destination, 303)
    secure = "https" in (request.scope["scheme"], request.headers.get("x-forwarded-proto"))
    session = key.session(int(time.time()) + SESSION_SECONDS)
    response.set_cookie(COOKIE, session, max_age=SESSION_SECONDS, httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/sign-out")
async def sign_out() -> Response:
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response
