"""Commands, flags, settings and metrics. A line of surface.txt may be added, and never changed or removed."""

import re
from pathlib import Path

import typer

from wearwise.cli.main import app
from wearwise.services.settings import Settings

PINNED = Path(__file__).with_name("surface.txt").read_text().splitlines()
MANUAL = "".join(page.read_text(encoding="utf-8") for page in (Path(__file__).parents[1] / "docs").glob("*.md"))


def _commands(command, path):
    arguments = [each.name.upper() for each in command.params if each.param_type_name == "argument"]
    yield " ".join([path, *arguments])
    for option in command.params:
        if option.param_type_name == "option":
            yield from (f"{path} {flag}" for flag in [*option.opts, *option.secondary_opts])
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def surface(server):
    yield from _commands(typer.main.get_command(app), "wearwise")
    yield from (f"WEARWISE_{name.upper()}" for name in [*Settings.model_fields, "api_key", "cache_dir"])
    yield from re.findall(r"^# TYPE (\w+?)(?<!_created) ", server.http.get("/metrics").text, re.MULTILINE)


def test_it_is_pinned(server):
    assert sorted(surface(server)) == sorted(PINNED)


def test_the_manual_names_all_of_it():
    names = {re.sub(r"^(WEARWISE_|wearwise_|--no-)", "", line.split()[-1]) for line in PINNED}
    assert sorted(name for name in names if name not in MANUAL) == []
