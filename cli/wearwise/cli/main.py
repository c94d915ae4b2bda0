"""The `wearwise` command."""

import gc
import sys
from typing import Annotated

import typer

from wearwise.cli.commands import COMMANDS, GROUPS
from wearwise.cli.failure import Failure, explained

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in COMMANDS:
    app.command()(command)
for group in GROUPS:
    app.add_typer(group)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"wearwise {version('wearwise')}")
        raise typer.Exit


@app.callback()
def _wearwise(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Tells maintenance planners when to inspect, repair and replace."""


def main() -> None:
    gc.set_threshold(
        20_000
    )  # the default looks for garbage so often that imports and large requests take a fifth longer
    try:
        app(prog_name="wearwise")
    except Exception as error:
        failure = error if isinstance(error, Failure) else explained(error)
        if failure is None:
            raise
        print(failure, file=sys.stderr)
        sys.exit(failure.exit_code)
    finally:
        gc.freeze()  # or leaving would wait for a last search for garbage
