"""Every command, in the order of the help. A command imports what is slow only when it runs."""

from collections.abc import Callable

import typer

from wearwise.cli import backup, decide, fit, keys, serve, solve, sweep

COMMANDS: list[Callable[..., None]] = [
    solve.solve,
    sweep.sweep,
    fit.fit,
    decide.decide,
    serve.serve,
    serve.worker,
    backup.backup,
    backup.restore,
]
GROUPS: list[typer.Typer] = [keys.group]
