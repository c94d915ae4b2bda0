"""Results as text for a terminal."""

import json
import re
import shutil
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_CRITERIA = {"cost_rate": "Long-run cost", "discounted_cost": "Discounted cost", "total_cost": "Total cost"}


def say(text: str = "") -> None:
    """Prints text that may be a user's, without letting it drive the terminal."""
    print(_CONTROL.sub(" ", text))


def print_json(content: object) -> None:
    print(json.dumps(content, indent=2))


def print_paragraph(text: str) -> None:
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    say("\n".join(textwrap.fill(line, width, break_on_hyphens=False) for line in text.splitlines()))


def print_table(rows: Sequence[Sequence[str]], *, right: Iterable[int] = ()) -> None:
    """In columns, of which those in `right` are set to the right."""
    widths, to_right = [max(map(len, column)) for column in zip(*rows, strict=True)], set(right)
    for row in rows:
        cells = [cell.rjust(widths[at]) if at in to_right else cell.ljust(widths[at]) for at, cell in enumerate(row)]
        say("  ".join(cells).rstrip())


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say()
        print_paragraph(f"Warning: {warning}")


def print_solve(result: Mapping[str, Any], model: object) -> None:
    from wearwise.solver.words import number

    units = (model.get("units") if isinstance(model, dict) else None) or {}
    money = f" {units['money']}" if units.get("money") else ""
    if result["criterion"] == "cost_rate":
        money += f" per {units.get('time') or 'unit of time'}"
    audit = result["simulation"]
    print_paragraph(result["summary"])
    say()
    figures = [
        (
            _CRITERIA[result["criterion"]],
            f"{number(result['cost'], 5)}{money} ± {number(result['error_estimate'], 2)}"
            + ("" if result["converged"] else ", NOT CONVERGED"),
        ),
        (
            "Simulated",
            f"{number(audit['cost'], 5)}{money} ± {number(audit['standard_error'], 2)}, "
            + ("which agrees" if audit["agrees"] else "which DISAGREES"),
        ),
        (
            "Availability",
            f"{100 * result['availability']:.6g}%"
            if 0.9999 < result["availability"] < 1
            else f"{result['availability']:.2%}",
        ),
        *((name, number(value, 5)) for name, value in result["parameters"].items()),
        ("Policy", result["policy_id"]),
    ]
    print_table(figures)
    say()
    causes = [(cause.replace("_", " "), cost) for cause, cost in result["breakdown"].items() if cost]
    shares = [(cause, number(cost, 4), f"{cost / audit['cost']:.1%}") for cause, cost in causes if audit["cost"]]
    print_table([("Cause", "Cost", "Share"), *shares], right=(1, 2))
    if result["baselines"]:
        say()
        others = [
            (other["name"], number(other["cost"], 5), "" if other["saving"] is None else f"{other['saving']:z.1%}")
            for other in result["baselines"]
        ]
        print_table([("Compared with", "Cost", "Saving"), *others], right=(1, 2))
    print_warnings(result["warnings"])


def print_sweep(result: Mapping[str, Any]) -> None:
    from wearwise.solver.words import number

    rows = [_figures(point) for point in result["points"]]
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [[*names, ""]]
    for point, row in zip(result["points"], rows, strict=True):
        cells = [row.get(name) for name in names]
        shown = ["" if cell is None else number(cell, 5) if isinstance(cell, float) else str(cell) for cell in cells]
        lines.append([*shown, _remark(point, point == result["best"])])
    print_table(lines, right=range(len(names)))
    if (best := result["best"]) is not None:
        say()
        where = ", ".join(f"{path} = {_plain(value)}" for path, value in best["values"].items())
        print_paragraph(f"Cheapest at {where}: {best['summary']}")
        print_warnings(best["warnings"])


def print_points_as_csv(points: Sequence[Mapping[str, Any]]) -> None:
    from wearwise.services.files.writing import write_csv

    rows = [
        _figures(point)
        | {field: point[field] for field in ("converged", "agrees", "meets_availability", "summary")}
        | {"warnings": " ".join(point["warnings"]), "error": point["error"] and point["error"]["detail"]}
        for point in points
    ]
    print(write_csv(rows), end="")


def _figures(point: Mapping[str, Any]) -> dict[str, Any]:
    return (
        {path: _plain(value) for path, value in point["values"].items()}
        | {"cost": point["cost"], "availability": point["availability"]}
        | {f"parameters.{name}": value for name, value in point["parameters"].items()}
        | {f"baselines.{other['name']}": other["cost"] for other in point["baselines"]}
    )


def _plain(value: object) -> object:
    return value if type(value) in (str, int, float) else json.dumps(value)


def _remark(point: Mapping[str, Any], is_best: bool) -> str:
    if point["error"]:
        return f"failed: {point['error']['detail']}"
    remarks = {
        "cheapest": is_best,
        "not converged": not point["converged"],
        "the simulation disagrees": not point["agrees"],
        "misses the availability": not point["meets_availability"],
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds)
