"""How to read a file, as people write it in a query or on a command line."""

import json
from collections.abc import Sequence
from typing import Any

from wearwise.solver.errors import InputError


def pairs(texts: Sequence[str] | None, option: str) -> dict[str, Any] | None:
    """From any number of `key=value` or JSON objects. A key that comes again gives a list of its values."""
    found: dict[str, Any] = {}
    for text in texts or ():
        key, mark, value = text.partition("=")
        try:
            given = (
                json.loads(text) if text.lstrip().startswith("{") else {key.strip(): value.strip()} if mark else None
            )
        except (ValueError, RecursionError):
            given = None
        if given is None:
            raise InputError.at(f"/{option}", "Write each as key=value, or all as one JSON object.")
        for name, new in given.items():
            old = found.get(name)
            found[name] = new if old is None else [*old, new] if isinstance(old, list) else [old, new]
    return found or None
