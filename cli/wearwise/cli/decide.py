"""`wearwise decide`."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from wearwise.cli import flags, printing, reading_flags
from wearwise.cli.failure import Failure
from wearwise.cli.stores import Json, is_from, store_at

PolicyName = Annotated[
    str, Argument(metavar="POLICY", help="A policy's id, or the name of a stored model for its current policy.")
]
FleetFile = Annotated[
    Path | None, Argument(metavar="FILE", help="States, a row for each asset; or readings and events.")
]
DatasetName = Annotated[str | None, Option(metavar="NAME", help="A stored data set of readings, in place of FILE.")]
ReadAs = Annotated[
    Literal["states", "readings"] | None, Option(help="What the file's rows are. By default it tells by itself.")
]
Explain = Annotated[bool, Option("--explain", help="Add each asset's risk until the action, and its remaining life.")]
AsCsv = Annotated[bool, Option("--csv", help="Print a row for each asset, as CSV.")]


def decide(
    policy: PolicyName,
    file: FleetFile = None,
    dataset: DatasetName = None,
    explain: Explain = False,
    as_json: flags.AsJson = False,
    as_csv: AsCsv = False,
    read_as: ReadAs = None,
    columns: reading_flags.Columns = None,
    where: reading_flags.Where = None,
    events: reading_flags.Events = None,
    date_order: reading_flags.DateOrder = None,
    decimal: reading_flags.Decimal = None,
    encoding: reading_flags.Encoding = None,
    sheet: reading_flags.Sheet = None,
    repeats: reading_flags.Repeats = None,
    data: flags.Data = None,
    server: flags.Server = None,
) -> None:
    """Say what is due on each asset, and when."""
    if as_json and as_csv:
        raise Failure("Give --json or --csv, not both.", 2)
    if (file is None) == (dataset is None):
        raise Failure("Give either a FILE or --dataset.", 2)
    options = reading_flags.given(
        columns=columns,
        where=where,
        events=events,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        repeats=repeats,
    )
    store = store_at(data, server)
    stored = store.policy(policy)
    request, worked_out = ({"dataset": dataset}, {}) if file is None else _request(stored, file, read_as, options)
    if options and not worked_out:
        raise Failure(f"--{next(iter(options)).replace('_', '-')} applies only to a FILE of readings.", 2)
    answer = store.decide(stored["id"], request | {"explain": explain or request.get("explain", False)}) | worked_out
    if as_json:
        printing.print_json(answer)
    elif as_csv:
        _print_csv(answer)
    else:
        _print_worklist(answer, stored["model"]["units"]["time"])


def _request(policy: Json, file: Path, read_as: Any, options: Json) -> tuple[Json, Json]:
    """A `DecisionRequest`, and what the answer is to say of states that were worked out here."""
    from wearwise.services import decisions, fleets
    from wearwise.services.limits import document_in
    from wearwise.services.settings import read_settings

    settings, content = read_settings(), sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    if read_as != "readings" and (file.suffix.lower() in (".yaml", ".yml") or not decisions.is_table(content)):
        document = document_in(content, settings)
        question = decisions.question_in({"states": document} if isinstance(document, list) else document, False)
        return {"states": question.states, "dataset": question.dataset, "explain": question.explain}, {}
    fitted = fleets.as_fitted(policy, lambda name: is_from(name, file))
    reading = reading_flags.checked((fitted.model_dump(exclude_none=True) if fitted else {}) | options)
    fleet = fleets.in_file(settings, policy, content, read_as, reading)
    worked_out = {} if fleet.source is None else {"states": fleet.states, "warnings": fleet.warnings}
    return {"states": fleet.states}, worked_out


def _print_csv(answer: Json) -> None:
    from wearwise.services.decisions import as_table
    from wearwise.services.files.writing import write_csv

    print(write_csv(as_table(answer)), end="")
    for warning in answer.get("warnings", ()):
        print(f"Warning: {warning}", file=sys.stderr)


def _print_worklist(answer: Json, time_unit: str | None) -> None:
    """The most urgent first."""
    from wearwise.services.decisions import as_table

    rows = sorted(enumerate(as_table(answer), start=1), key=lambda numbered: _urgency(numbered[1]))
    lines = [_cells(number, row, time_unit) for number, row in rows]
    headers = [header for header in (lines[0] if lines else ()) if any(line[header] for line in lines)]
    if lines:
        printing.print_table([headers, *([line[header] for header in headers] for line in lines)])
        printing.say()
    marked = {mark: sum(bool(row.get(mark)) for _, row in rows) for mark in ("overdue", "failed")}
    counts = [f"{count:,} {mark}" for mark, count in marked.items() if count]
    printing.say(", ".join([f"{len(rows):,} asset{'s' * (len(rows) != 1)}", *counts]) + f", by {answer['policy_id']}.")
    printing.print_warnings(answer.get("warnings", ()))


def _urgency(row: Json) -> tuple[bool, bool, str, float]:
    after = math.inf if row["after"] is None else row["after"]
    return not row.get("failed"), after > 0 and row.get("due_at") is None, row.get("due_at") or "", after


def _cells(number: int, row: Json, time_unit: str | None) -> dict[str, str]:
    from wearwise.solver import words
    from wearwise.solver.fields import Units

    def duration(value: float | None) -> str:
        return "" if value is None else words.duration(value, Units(time=time_unit))

    work = ", ".join(f"{job} {part}" for part, job in (row.get("work") or {}).items())
    risk = row.get("failure_probability")
    return {
        "Asset": f"#{number}" if row["asset"] is None else " ".join(str(row["asset"]).split()),
        "Action": f"{row['action']}: {work}" if work else row["action"],
        "Due": row.get("due_at") or "",
        "": ", ".join(mark.upper() for mark in ("failed", "overdue") if row.get(mark)),
        "After": "at once" if row["after"] == 0 else duration(row["after"]),
        "Last read": row.get("read_at") or "",
        "Level": f"{row['level']:.6g}" if "level" in row else "",
        "Risk until then": "" if risk is None else f"{risk:.2%}",
        "Mean life left": duration((row.get("rul") or {}).get("mean")),
    }
