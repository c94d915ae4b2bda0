"""`wearwise backup` and `wearwise restore`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from wearwise.cli import flags


def backup(file: Annotated[Path, Argument(help="A new file.")], data: flags.Data = None) -> None:
    """Copy all that is stored into one file. The service may keep running."""
    from wearwise.services.database import backups
    from wearwise.services.settings import read_settings

    print(f"Backed up {backups.back_up(read_settings(data=data), file):,} rows to {file}.")


def restore(file: Annotated[Path, Argument(help="Made by `wearwise backup`.")], data: flags.Data = None) -> None:
    """Fill an empty data folder or database from a backup."""
    from wearwise.services.database import backups
    from wearwise.services.settings import read_settings

    print(f"Restored {backups.restore(read_settings(data=data), file):,} rows from {file}.")
