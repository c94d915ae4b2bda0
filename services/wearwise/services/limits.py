"""The limits on a spec, checked before anything slow is done with it."""

import json
from collections.abc import Iterator
from typing import Any

from wearwise.services.files.documents import read_document
from wearwise.services.settings import Settings
from wearwise.solver.errors import Fault, InputError, pointer_to

_MENUS = ("intervals", "waits")
_PROSE = ("name", "units", "fit", "blocks", "kind", "process", "distribution")


def document_in(data: bytes, settings: Settings) -> object:
    """JSON or YAML, within the limits on nesting and aliases."""
    return read_document(data, max_depth=settings.max_nesting, max_aliases=settings.max_yaml_aliases)


def check_spec(spec: object, settings: Settings) -> None:
    """Refuses a model, or a body that holds models and rules, which is past a limit."""
    check_size(spec, settings)
    if faults := list(_excesses(spec, (), settings)):
        raise InputError(faults)


def check_size(spec: object, settings: Settings) -> None:
    if (size := len(json.dumps(spec))) > settings.max_spec_bytes:
        raise InputError.at("", past(size, "bytes", settings, "max_spec_bytes"))


def check_states(states: list[Any], settings: Settings) -> None:
    if len(states) > settings.max_states:
        raise InputError.at("/states", past(len(states), "states", settings, "max_states"))


def past(count: float, things: str, settings: Settings, setting: str) -> str:
    return (
        f"This has {count:,.0f} {things}, and the limit is {getattr(settings, setting):,}. "
        f"Use fewer, or have WEARWISE_{setting.upper()} raised."
    )


def _excesses(node: object, path: tuple[str | int, ...], settings: Settings) -> Iterator[Fault]:
    field = path[-1] if path else None
    if field in _PROSE and path[:-1] != ("compare",):
        return
    if isinstance(node, str) and len(node) > settings.max_formula_length:
        yield Fault(pointer_to(*path), past(len(node), "characters", settings, "max_formula_length"))
    elif field in _MENUS and (length := _menu_length(node)) > settings.max_menu_length:
        yield Fault(pointer_to(*path), past(length, "entries", settings, "max_menu_length"))
    elif field == "components" and isinstance(node, list) and len(node) > settings.max_components:
        yield Fault(pointer_to(*path), past(len(node), "components", settings, "max_components"))
    elif isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _excesses(child, (*path, step), settings)


def _menu_length(menu: Any) -> float:
    if isinstance(menu, list):
        return len(menu)
    try:
        return ((float(menu["to"]) - float(menu["from"])) / float(menu["step"]) + 1e-9) // 1 + 1
    except (ArithmeticError, LookupError, TypeError, ValueError):  # the parser will say what is wrong with it
        return 0
