"""`wearwise sweep`."""

from typing import Annotated, Any

from typer import Option

from wearwise.cli import flags, printing, report
from wearwise.cli.failure import Failure
from wearwise.cli.fit import print_fits
from wearwise.cli.running import read_job, run_to_end
from wearwise.cli.stores import with_files_stored

Vary = Annotated[
    list[str] | None,
    Option(metavar="PATH=VALUES", help="Such as repair.cost=100,200,400. Repeat it to cross several paths."),
]
AsCsv = Annotated[bool, Option("--csv", help="Print the points as CSV.")]


def sweep(
    file: flags.ModelFile,
    vary: Vary = None,
    as_json: flags.AsJson = False,
    as_csv: AsCsv = False,
    report_file: report.ReportFile = None,
    data: flags.Data = None,
    server: flags.Server = None,
    workers: flags.Workers = None,
    tolerance: flags.Tolerance = None,
    seed: flags.Seed = None,
    time_limit: flags.TimeLimit = None,
    wear_nodes: flags.WearNodes = None,
) -> None:
    """Solve a model at every crossing of some values."""
    if as_json and as_csv:
        raise Failure("Give --json or --csv, not both.", 2)
    report.check(report_file)
    body = read_job("sweep", file, tolerance=tolerance, seed=seed, time_limit=time_limit, wear_nodes=wear_nodes)
    if vary and isinstance(written := body.get("vary") or {}, dict):
        body["vary"] = written | dict(map(_path_and_values, vary))
    if "vary" not in body:
        raise Failure("Say what to vary, with --vary PATH=VALUES or with `vary` in the file.", 2)
    job = run_to_end(with_files_stored(body, file, data, server), data, server, workers)
    result = job["result"]
    if as_json:
        printing.print_json(result)
    elif as_csv:
        printing.print_points_as_csv(result["points"])
    else:
        print_fits(result.get("fits", {}))
        printing.print_sweep(result)
    report.write(job, report_file, data, server)
    if all(point["error"] for point in result["points"]):
        raise Failure("No point could be solved.")


def _path_and_values(text: str) -> tuple[str, Any]:
    from wearwise.services.files.documents import read_document
    from wearwise.solver.errors import InputError

    path, _, values = text.partition("=")
    try:
        return path.strip(), read_document(f"[{values}]".encode(errors="replace"))
    except InputError:
        raise Failure(f"--vary {text} cannot be read. Write it as repair.cost=100,200,400.", 2) from None
