"""Bearer keys. Only their SHA-256 digests are stored, which is enough for secrets that are long and random."""

import hashlib
import hmac
import secrets
import time
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Column, Table, Text, func, literal, select, update

from wearwise.services.database.columns import Moment, metadata, now, stamp
from wearwise.services.problems import NotFound
from wearwise.services.service import Service

Scope = Literal["read", "write"]

FRESH_SECONDS = 0.25
"""How long a gateway may go by its copy of the keys."""
SESSION_SECONDS = 12 * 3_600

keys = Table(
    "keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("scope", Text, nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("created_at", Moment, nullable=False),
    Column("revoked_at", Moment),
)


@dataclass(frozen=True)
class Key:
    id: str
    scope: Scope
    """`write` includes `read`."""
    digest: str

    def session(self, ends: int) -> str:
        """A token with which a browser can read until that time, and from which the key cannot be had."""
        return f"{self.id}.{ends}.{hmac.new(self.digest.encode(), str(ends).encode(), 'sha256').hexdigest()}"


class Keyring:
    """The keys as they were at one moment."""

    def __init__(self, service: Service) -> None:
        self._read_at = time.monotonic()
        with service.database.read() as connection:
            rows = connection.execute(select(keys)).all()
        self.in_use = bool(rows)
        """True once a key was ever made: revoking the last one must not open the service."""
        self._valid = {row.digest: Key(row.id, row.scope, row.digest) for row in rows if row.revoked_at is None}

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() < self._read_at + FRESH_SECONDS

    def by_secret(self, secret: str) -> Key | None:
        return self._valid.get(_digest(secret))

    def by_session(self, token: str) -> Key | None:
        key_id, _, rest = token.partition(".")
        ends = rest.partition(".")[0]
        if not (token.isascii() and ends.isdigit() and len(ends) < 12 and int(ends) > time.time()):
            return None
        key = next((key for key in self._valid.values() if key.id == key_id), None)
        return key if key and hmac.compare_digest(key.session(int(ends)), token) else None


def create(service: Service, name: str, scope: Scope) -> tuple[str, str]:
    """A new key's id and secret. Every gateway knows it by the time this returns."""
    secret = "ww_" + secrets.token_urlsafe(32)
    key_id = adopt(service, name, scope, secret)
    time.sleep(FRESH_SECONDS)
    return key_id, secret


def adopt(service: Service, name: str, scope: Scope, secret: str) -> str:
    """Stores a secret that was made elsewhere. If it is already stored, even as revoked, it stays as it is."""
    digest = _digest(secret)
    key = {"id": f"key_{digest[:12]}", "name": name, "scope": scope, "digest": digest, "created_at": now()}
    with service.database.write() as connection:
        connection.execute(service.database.upsert(keys).values(key).on_conflict_do_nothing())
    return str(key["id"])


def listed(service: Service) -> list[dict[str, Any]]:
    with service.database.read() as connection:
        rows = connection.execute(select(keys).order_by(keys.c.created_at)).all()
    return [
        {"id": row.id, "name": row.name, "scope": row.scope}
        | {"created_at": stamp(row.created_at), "revoked_at": stamp(row.revoked_at)}
        for row in rows
    ]


def revoke(service: Service, key: str) -> None:
    """By id, or by the secret itself. No gateway takes it by the time this returns."""
    named = (keys.c.id == key) | (keys.c.digest == _digest(key))
    revoked = update(keys).where(named).values(revoked_at=func.coalesce(keys.c.revoked_at, literal(now(), Moment)))
    with service.database.write() as connection:
        if not connection.execute(revoked).rowcount:
            raise NotFound("There is no such key. `wearwise keys list` shows their ids.")
    time.sleep(FRESH_SECONDS)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
