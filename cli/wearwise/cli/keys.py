"""`wearwise keys`."""

import sys
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from wearwise.cli import flags, printing

group = Typer(name="keys", help="Make, list and revoke the keys to the API.", no_args_is_help=True)


@group.command()
def create(
    name: Annotated[str, Argument(help="Who or what it is for.")] = "",
    scope: Annotated[Literal["read", "write"], Option(help="read includes decisions; write includes read.")] = "write",
    data: flags.Data = None,
) -> None:
    """Make a key and print it. From then on, the service asks for one."""
    from wearwise.cli.local import open_service
    from wearwise.services import keys

    key_id, secret = keys.create(open_service(data), name, scope)
    print(f"Made {key_id}, with the scope {scope}. Keep the key below: it cannot be shown again.", file=sys.stderr)
    print(secret)


@group.command("list")
def list_keys(as_json: flags.AsJson = False, data: flags.Data = None) -> None:
    """List the keys, without their secrets."""
    from wearwise.cli.local import open_service
    from wearwise.services import keys

    found = keys.listed(open_service(data))
    if as_json:
        printing.print_json(found)
        return
    rows = [
        (key["id"], key["name"], key["scope"], key["created_at"][:10], (key["revoked_at"] or "")[:10]) for key in found
    ]
    printing.print_table([("Id", "Name", "Scope", "Made", "Revoked"), *rows])


@group.command()
def revoke(key: Annotated[str, Argument(help="Its id, or the key itself.")], data: flags.Data = None) -> None:
    """Revoke a key, on every gateway at once."""
    from wearwise.cli.local import open_service
    from wearwise.services import keys

    keys.revoke(open_service(data), key)
    print("Revoked.")
