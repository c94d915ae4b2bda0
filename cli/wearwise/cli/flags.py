"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ModelFile = Annotated[Path, Argument(metavar="FILE", help="A spec, or a job's body with `model`, in YAML or JSON.")]
AsJson = Annotated[bool, Option("--json", help="Print the result alone, as JSON.")]
Data = Annotated[
    Path | None, Option(metavar="DIR", help="The data folder. By default WEARWISE_DATA, or else ./wearwise-data.")
]
Server = Annotated[
    str | None, Option(metavar="URL", help="Use a running service, with the key in WEARWISE_API_KEY if it needs one.")
]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Jobs to run at once. By default one for each core.")]

Tolerance = Annotated[float | None, Option(help="The relative error allowed in the cost. By default 0.001.")]
Seed = Annotated[int | None, Option(help="Of simulations and searches. By default 0.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Stop refining then, and give the best so far.")]
WearNodes = Annotated[int | None, Option(metavar="N", help="Pin the grid to so many levels of wear.")]
