"""`wearwise fit`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from wearwise.cli import flags, printing, reading_flags
from wearwise.cli.running import run_to_end
from wearwise.cli.stores import store_file

DataFile = Annotated[Path, Argument(metavar="FILE", help="Readings or lifetimes, as CSV, TSV, xlsx or JSON.")]
TimeUnit = Annotated[str | None, Option(metavar="UNIT", help="Of the fitted model, such as year. Dates need one.")]
NewLevel = Annotated[float | None, Option(metavar="LEVEL", help="The level of a new unit. By default it is inferred.")]
FailureLevel = Annotated[float | None, Option(metavar="LEVEL", help="The level of failure, to get a lifetime.")]
Process = Annotated[str | None, Option(metavar="NAME", help="Try only this wear process or law of lifetimes.")]
TimeExponent = Annotated[bool | None, Option(help="Whether wear changes speed with age. By default both are tried.")]
Variation = Annotated[bool | None, Option(help="Whether units differ in their speed. By default both are tried.")]
Noise = Annotated[bool | None, Option(help="Whether the gauge adds an error. By default both are tried.")]

_CANDIDATES_SHOWN = 8


def fit(
    file: DataFile,
    time_unit: TimeUnit = None,
    new_level: NewLevel = None,
    failure_level: FailureLevel = None,
    process: Process = None,
    time_exponent: TimeExponent = None,
    variation: Variation = None,
    noise: Noise = None,
    columns: reading_flags.Columns = None,
    where: reading_flags.Where = None,
    events: reading_flags.Events = None,
    date_order: reading_flags.DateOrder = None,
    decimal: reading_flags.Decimal = None,
    encoding: reading_flags.Encoding = None,
    sheet: reading_flags.Sheet = None,
    repeats: reading_flags.Repeats = None,
    as_json: flags.AsJson = False,
    data: flags.Data = None,
    server: flags.Server = None,
) -> None:
    """Fit a wear process to readings, or a law to lifetimes."""
    settings = reading_flags.given(
        time_unit=time_unit,
        new_level=new_level,
        failure_level=failure_level,
        process=process,
        time_exponent=time_exponent,
        variation=variation,
        noise=noise,
        columns=columns,
        where=where,
        events=events,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        repeats=repeats,
    )
    reading_flags.checked(settings)
    body = {"kind": "fit", "dataset": store_file(file, settings, data, server), **settings}
    result = run_to_end(body, data, server)["result"]
    if as_json:
        printing.print_json(result)
    else:
        _print_fit(result)


def print_fits(fits: Mapping[str, Any]) -> None:
    """Those that went into a spec."""
    for pointer, found in fits.items():
        name = pointer.strip("/").replace("/", ".")
        printing.print_paragraph(f"Fitted to {found['dataset']}, {_size(found['data'])}:")
        printing.say(f"{name}: {_as_yaml(found['degradation'] or found['life'])}")
        printing.say()


def _print_fit(result: Mapping[str, Any]) -> None:
    from wearwise.solver.fields import Units
    from wearwise.solver.words import duration, number

    data, field = result["data"], "degradation" if result["degradation"] else "life"
    roles = ", ".join(f"{role} = {header}" for role, header in data["columns"].items())
    printing.print_paragraph(f"Read as {data['kind']}: {_size(data)}, with {roles}.")
    printing.say()
    printing.say(
        f"The best fit, for a spec{' in time units of ' + result['time_unit'] if result['time_unit'] else ''}:"
    )
    printing.say(f"{field}: {_as_yaml(result[field])}")
    if result["intervals"]:
        printing.say()
        ranges = [(name, number(low, 4), number(high, 4)) for name, (low, high) in result["intervals"].items()]
        printing.print_table([("95% confidence", "From", "To"), *ranges], right=(1, 2))
    if life := result["lifetime"]:
        units = Units(time=result["time_unit"])
        printing.say()
        printing.print_paragraph(
            f"Left alone, a new unit lasts {duration(life['mean'], units)} on average, and nine in ten last from "
            f"{number(life['p05'])} to {duration(life['p95'], units)}."
        )
    tried = [
        (
            _kind_of(candidate),
            f"{candidate['log_likelihood']:.2f}",
            f"{candidate['aic']:.2f}",
            "" if candidate["converged"] else "not converged",
        )
        for candidate in result["candidates"][:_CANDIDATES_SHOWN]
    ]
    printing.say()
    printing.print_table([("Model", "Log-likelihood", "AIC", ""), *tried], right=(1, 2))
    if (more := len(result["candidates"]) - len(tried)) > 0:
        printing.say(f"and {more} more, which --json lists")
    printing.print_warnings(result["warnings"])


def _size(data: Mapping[str, Any]) -> str:
    return f"{data['rows']:,} row{'s' * (data['rows'] != 1)} of {data['units']:,} unit{'s' * (data['units'] != 1)}"


def _kind_of(candidate: Mapping[str, Any]) -> str:
    model = candidate["degradation"] or candidate["life"]
    clock, variation = model.get("clock", "age").replace("_", " "), model.get("variation") or {}
    extras = {
        f"time exponent ({clock})": model.get("time_exponent", 1) != 1,
        f"variation per {variation.get('per')}": bool(variation),
        "noise": candidate["noise_sd"] is not None,
    }
    return " + ".join([model.get("process") or model["distribution"], *(name for name in extras if extras[name])])


def _as_yaml(value: object) -> str:
    """On one line, to paste into a spec. A level keeps its digits, since wear may be small beside it."""
    if isinstance(value, Mapping):
        entries = (f"{name}: {inner if name == 'new_level' else _as_yaml(inner)}" for name, inner in value.items())
        return "{" + ", ".join(entries) + "}"
    return f"{value:.6g}" if isinstance(value, float) else value if isinstance(value, str) else json.dumps(value)
