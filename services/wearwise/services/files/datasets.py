"""A data set of readings or of lifetimes, from the files that were uploaded to it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from wearwise.services.files.tables import MAX_BYTES, MAX_UNPACKED, plain, read_table
from wearwise.solver.errors import Fault, InputError
from wearwise.solver.fit.result import DatasetSummary
from wearwise.solver.fit.rows import shown, some
from wearwise.solver.fit.spec import FitSettings, ReadOptions

if TYPE_CHECKING:
    from wearwise.services.files.records import Records
    from wearwise.solver.fit.data import Dataset


@dataclass(frozen=True)
class Upload:
    data: bytes
    options: ReadOptions = field(default_factory=ReadOptions)
    """Whatever these leave open is as for the first upload."""


def read_dataset(
    uploads: Sequence[Upload],
    settings: FitSettings | None = None,
    *,
    max_bytes: int = MAX_BYTES,
    max_unpacked: int = MAX_UNPACKED,
) -> "Dataset":
    """The options of a fit's `settings` overrule those of the uploads. The limits hold for each file."""
    from wearwise.services.files.merging import lifetimes_of, readings_of

    parts: list[Records] = []
    digest = hashlib.sha256()
    for place, upload in enumerate(uploads):
        options = _merged(uploads[0].options, upload.options, settings)
        try:
            parts.append(_read(upload.data, options, parts[-1].date_order if parts else None, max_bytes, max_unpacked))
            _check_form(parts[0], parts[-1])
        except InputError as error:
            raise InputError(Fault(fault.pointer, _of(place, fault.detail)) for fault in error.faults) from None
        digest.update(len(upload.data).to_bytes(8) + upload.data)
    first = parts[0]
    summary = DatasetSummary(
        kind="readings" if "level" in first.values else "lifetimes",
        format=first.layout.table.format,
        encoding=first.layout.table.encoding,
        layout="wide" if first.layout.wide else "long",
        columns={role: column.name for role, column in sorted(first.layout.roles.items())},
        dated="time" in first.dated,
        time_unit=first.time_unit,
        units=0,
        rows=0,
        digest=digest.hexdigest(),
        warnings=[_of(place, warning) for place, part in enumerate(parts) for warning in part.warnings][:50],
    )
    where = settings.where if settings else None
    return (readings_of if summary.kind == "readings" else lifetimes_of)(parts, where or {}, summary)


def _of(place: int, message: str) -> str:
    return f"Upload {place + 1}: {message}" if place else message


def _merged(*layers: ReadOptions | None) -> ReadOptions:
    values: dict[str, Any] = {}
    for layer in filter(None, layers):
        for name, value in layer.model_dump(include=set(ReadOptions.model_fields), exclude_none=True).items():
            if name == "columns":  # a header that is given a new role loses its old one
                value = {role: old for role, old in values.get(name, {}).items() if old not in value.values()} | value
            values[name] = value
    return ReadOptions(**values)


def _read(data: bytes, options: ReadOptions, date_order: str | None, max_bytes: int, max_unpacked: int) -> "Records":
    from wearwise.services.files.records import Records
    from wearwise.services.files.roles import lay_out
    from wearwise.services.files.vocabulary import is_known

    named = {plain(header) for header in (options.columns or {}).values()}
    table = read_table(
        data,
        lambda header: is_known(header) or plain(header) in named,
        encoding=options.encoding,
        sheet=options.sheet,
        max_bytes=max_bytes,
        max_unpacked=max_unpacked,
    )
    layout = lay_out(table, options.columns or {})
    warnings = table.warnings + layout.warnings
    if table.doubt:
        warnings.append(f"{table.doubt} If that is wrong, set `encoding`.")
    if table.rivals:
        detail = f"Only the sheet {shown(table.sheet)} was read, not {some(table.rivals)}."
        warnings.append(f"{detail} Choose another with `sheet`, or add it as more rows.")
    return Records(layout, options, date_order, warnings=warnings).read()


def _check_form(first: "Records", later: "Records") -> None:
    def form(part: "Records") -> str:
        kind = "readings" if "level" in part.values else "lifetimes"
        clock = "date" if "time" in part.dated else part.time_unit or "a time with no unit"
        return f"{kind} by {clock}{' with no unit column' * (kind == 'readings' and not part.names)}"

    if form(first) != form(later):
        raise InputError.at("", f"This file holds {form(later)}, and the data set {form(first)}. Use the same form.")
    levels = [
        plain(part.layout.roles["level"].name)
        for part in (first, later)
        if "level" in part.values and not part.layout.wide
    ]
    if len(set(levels)) > 1:
        later.warnings.append(f"Its levels are headed {shown(levels[1])}, not {shown(levels[0])}. Check their unit.")
