"""The `--report` option of commands that run a job."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from wearwise.cli.failure import Failure

ReportFile = Annotated[
    Path | None, Option("--report", metavar="FILE", help="Also write a report, as one self-contained HTML page.")
]


def check(file: Path | None) -> None:
    """Before the job, so that nobody waits for a report that cannot be saved."""
    if file is not None and file.is_dir():
        raise Failure(f"--report {file} is a folder. Name a file, such as {file / 'report.html'}.", 2)
    if file is not None and not file.parent.is_dir():
        raise Failure(f"--report {file} cannot be written: there is no folder {file.parent}.", 2)


def write(job: dict[str, Any], file: Path | None, data: Path | None, server: str | None) -> None:
    if file is None:
        return
    if server is None:
        from wearwise.cli.local import open_service
        from wearwise.services.reports.pages import job_report

        page = job_report(open_service(data), job["id"])
    else:
        from wearwise.cli.remote import connected

        with connected(server) as client:
            page = client.jobs.report(job["id"])
    file.write_text(page, encoding="utf-8")
    print(f"The report is in {file}.", file=sys.stderr)
