"""Lists that page by cursor. A page costs the same however many rows lie before it."""

import base64
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select

from wearwise.solver.errors import InputError


@dataclass(frozen=True)
class Paging:
    limit: int = 50
    cursor: str | None = None


def page(
    connection: Connection,
    query: Select[Any],
    key: ColumnElement[Any],
    paging: Paging,
    show: Callable[[Any], dict[str, Any]],
    *,
    descending: bool = True,
) -> dict[str, Any]:
    """`{items, next}`, in the order of `key`, a unique column of whole numbers or of text."""
    if paging.cursor:
        last = _position(paging.cursor, key.type.python_type)
        query = query.where(key < last if descending else key > last)
    query = query.add_columns(key.label("position")).order_by(key.desc() if descending else key)
    rows = connection.execute(query.limit(paging.limit + 1)).all()
    following = None
    if len(rows) > paging.limit:
        following = base64.urlsafe_b64encode(json.dumps(rows[-2].position).encode()).decode().rstrip("=")
    return {"items": [show(row) for row in rows[: paging.limit]], "next": following}


def _position(cursor: str, expected: type) -> object:
    try:
        last = json.loads(base64.urlsafe_b64decode(cursor + "=="))
    except (ValueError, RecursionError):
        last = None
    usable = last.isprintable() if isinstance(last, str) else isinstance(last, int) and 0 <= last < 2**63
    if type(last) is not expected or not usable:
        raise InputError.at("/query/cursor", "Not a cursor of this list. Send the `next` of the page before.")
    return last
