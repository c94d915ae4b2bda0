"""The report of a sweep: its cost as a curve over the path with the most values, and every point."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wearwise.services.reports.charts import MOST_CURVES, Curve, curves_chart
from wearwise.services.reports.drawing import Chart
from wearwise.services.reports.fits import fits_shown
from wearwise.services.reports.rendering import render
from wearwise.services.reports.wording import Costs, cell, title_of
from wearwise.solver import sweep
from wearwise.solver.contract import Row

_MOST_CHARTS = 6


@dataclass(frozen=True)
class _Solved:
    """A point with a cost. A sweep may vary the objective or the units, so each has its own meaning of cost."""

    point: Row
    costs: Costs


def sweep_page(job: Row, body: Row, vary: Mapping[str, Sequence[Any]]) -> str:
    points, best = job["result"]["points"], job["result"]["best"]
    meanings = [None if point["cost"] is None else _costs(body, point) for point in points]
    solved = [_Solved(point, costs) for point, costs in zip(points, meanings, strict=True) if costs]
    measures = list(dict.fromkeys((each.costs.objective.criterion, each.costs.unit) for each in solved))
    best = best if len(measures) == 1 else None
    across = max(vary, key=lambda path: (len(vary[path]) > 1, _numeric(vary[path]), len(vary[path])))
    groups = [
        lines[start : start + MOST_CURVES]
        for measure in measures
        for lines in [_lines([s for s in solved if (s.costs.objective.criterion, s.costs.unit) == measure], across)]
        for start in range(0, len(lines), MOST_CURVES)
    ]
    groups.sort(key=lambda lines: not any(each.point == best for _, line in lines for each in line))
    return render(
        "sweep",
        job=job,
        name=title_of(body["model"].get("name"), job),
        body=body,
        paths=list(vary),
        rows=list(zip(points, meanings, map(_doubts, points), strict=True)),
        best=best,
        best_costs=best and _costs(body, best),
        solved=[each.point for each in solved],
        everywhere=[text for each in solved[:1] for text in each.point["warnings"] if _in_all(text, solved)],
        fits=fits_shown(job["result"], body["model"]),
        comparable=len(measures) <= 1,
        charts=[_chart(lines, across, vary[across], best) for lines in groups[:_MOST_CHARTS]],
        all_drawn=len(groups) <= _MOST_CHARTS,
    )


def _costs(body: Row, point: Row) -> Costs:
    return Costs.of(sweep.changed(body, point["values"])["model"])


def _in_all(warning: str, solved: Sequence[_Solved]) -> bool:
    return all(warning in each.point["warnings"] for each in solved)


def _numeric(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) and abs(value) < 1e300 for value in values)


def _doubts(point: Row) -> list[str]:
    doubts = {
        "missed its accuracy": not point["converged"],
        "the simulation disagrees": not point["agrees"],
        "misses the required availability": not point["meets_availability"],
    }
    return [doubt for doubt, holds in doubts.items() if holds and point["cost"] is not None]


def _lines(solved: Sequence[_Solved], across: str) -> list[tuple[str, list[_Solved]]]:
    """The points by their values on the other paths."""
    lines: dict[str, list[_Solved]] = {}
    for each in solved:
        others = [f"{path} = {_named(value)}" for path, value in each.point["values"].items() if path != across]
        lines.setdefault(", ".join(others) or "The policy", []).append(each)
    return list(lines.items())


def _named(value: object) -> str:
    return cell(value) or "none"


def _chart(lines: Sequence[tuple[str, list[_Solved]]], across: str, values: Sequence[Any], best: Row | None) -> Chart:
    numeric = _numeric(values)

    def place(value: Any) -> float:
        return float(value if numeric else values.index(value))

    def curve(label: str, costs: Sequence[tuple[Row, float]], *, dashed: bool = False) -> Curve:
        known = {place(point["values"][across]): cost for point, cost in costs}
        places = sorted(set(map(place, values)))
        return Curve(label, places, [known.get(x, math.nan) for x in places], dashed)

    def ring(label: str, points: Sequence[Row]) -> Curve:
        return Curve(label, [place(point["values"][across]) for point in points], [point["cost"] for point in points])

    points = [each.point for _, line in lines for each in line]
    curves = [curve(label, [(each.point, each.point["cost"]) for each in line]) for label, line in lines]
    if len(lines) == 1:
        curves += [curve(name, costs, dashed=True) for name, costs in _compared(points)][:MOST_CURVES]
    ringed = [
        ring("Cheapest", [point for point in points if point == best]),
        ring("In doubt: see the table", [point for point in points if _doubts(point)]),
    ]
    labels = {each.costs.label for _, line in lines for each in line}
    label = labels.pop() if len(labels) == 1 else f"Cost {lines[0][1][0].costs.unit}".strip()
    return curves_chart((across, label), curves, ringed, None if numeric else [_named(value) for value in values])


def _compared(points: Sequence[Row]) -> Iterator[tuple[str, list[tuple[Row, float]]]]:
    others = [(point, other) for point in points for other in point["baselines"]]
    for name in dict.fromkeys(other["name"] for _, other in others):
        yield name, [(point, other["cost"]) for point, other in others if other["name"] == name]
