"""`wearwise solve`."""

from typing import Annotated

from typer import Option

from wearwise.cli import flags, printing, report
from wearwise.cli.fit import print_fits
from wearwise.cli.running import read_job, run_to_end
from wearwise.cli.stores import store_at, with_files_stored

Baselines = Annotated[bool | None, Option("--baselines/--no-baselines", help="Cost the built-in baselines, or not.")]


def solve(
    file: flags.ModelFile,
    as_json: flags.AsJson = False,
    report_file: report.ReportFile = None,
    data: flags.Data = None,
    server: flags.Server = None,
    tolerance: flags.Tolerance = None,
    seed: flags.Seed = None,
    time_limit: flags.TimeLimit = None,
    wear_nodes: flags.WearNodes = None,
    baselines: Baselines = None,
) -> None:
    """Find the best policy for a model, and store it."""
    report.check(report_file)
    body = read_job(
        "solve", file, tolerance=tolerance, seed=seed, time_limit=time_limit, wear_nodes=wear_nodes, baselines=baselines
    )
    job = run_to_end(with_files_stored(body, file, data, server), data, server)
    result = job["result"]
    if as_json:
        printing.print_json(result)
    else:
        model = body["model"]
        if isinstance(model, str) or result.get("fits"):  # its units are in the stored model, or came from the data
            model = store_at(data, server).policy(result["policy_id"])["model"]
        print_fits(result.get("fits", {}))
        printing.print_solve(result, model)
    report.write(job, report_file, data, server)
