"""The options that settle how a file of readings is read."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from wearwise.cli.failure import Failure

if TYPE_CHECKING:
    from wearwise.solver.fit.spec import FitSettings

Columns = Annotated[
    list[str] | None,
    Option("--columns", metavar="ROLE=HEADER", help="Which column is which, such as level=Wall. Repeat it for more."),
]
Where = Annotated[
    list[str] | None,
    Option(metavar="HEADER=VALUE", help="Use only the rows with this value, in which * stands for anything."),
]
Events = Annotated[
    list[str] | None,
    Option(metavar="WORD=EVENT", help="What a word in the event column means: repair, replacement, failure or none."),
]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="Whether 03/04/24 is in April, March or 2003.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The mark before the decimals.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Of a text file, such as cp1250.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="Of a workbook.")]
Repeats = Annotated[
    str | None, Option(metavar="mean|first|last", help="Which to keep of different readings of a unit at one time.")
]


def given(**flags: Any) -> dict[str, Any]:
    """Those that were set, as the fields of a fit's settings."""
    from wearwise.services.read_options import pairs

    flags |= {name: pairs(flags[name], name) for name in ("columns", "where", "events")}
    return {name: value for name, value in flags.items() if value is not None}


def checked(settings: dict[str, Any]) -> "FitSettings":
    from pydantic import TypeAdapter

    from wearwise.solver.errors import InputError, validated
    from wearwise.solver.fit.spec import FitSettings

    try:
        return validated(TypeAdapter(FitSettings), {"dataset": "", **settings})
    except InputError as error:
        lines = [f"--{fault.pointer.split('/')[1].replace('_', '-')}: {fault.detail}" for fault in error.faults]
        raise Failure("\n  ".join(lines), 2) from None
