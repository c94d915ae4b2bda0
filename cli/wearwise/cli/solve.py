"""`wearwise solve`."""

from typing import Annotated

from typer import Option

from wearwise.cli import flags, printing
from wearwise.cli.running import read_job, run_to_end

Baselines = Annotated[bool | None, Option("--baselines/--no-baselines", help="Cost the built-in baselines, or not.")]


def solve(
    file: flags.ModelFile,
    as_json: flags.AsJson = False,
    data: flags.Data = None,
    server: flags.Server = None,
    tolerance: flags.Tolerance = None,
    seed: flags.Seed = None,
    time_limit: flags.TimeLimit = None,
    wear_nodes: flags.WearNodes = None,
    baselines: Baselines = None,
) -> None:
    """Find the best policy for a model, and store it."""
    body = read_job(
        "solve", file, tolerance=tolerance, seed=seed, time_limit=time_limit, wear_nodes=wear_nodes, baselines=baselines
    )
    result = run_to_end(body, data, server)["result"]
    if as_json:
        printing.print_json(result)
    else:
        printing.print_solve(result, body["model"])
