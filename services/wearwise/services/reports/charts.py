"""Charts of lines: sample lives, a fit against its data, a forecast, and the curves of a sweep."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from matplotlib.artist import Artist
from matplotlib.ticker import LogLocator, PercentFormatter

from wearwise.services.reports.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Chart,
    add_legend,
    drawing,
    fitting,
    numbered,
)
from wearwise.services.reports.wording import heading, with_unit
from wearwise.solver.contract import Lives, Row
from wearwise.solver.fields import Units

MOST_CURVES = 6

_MOST_LIVES = 4
_MARKS = {
    "inspection": ("o", "white", 4),
    "degradation": ("D", "white", 9),
    "repair": ("^", ORANGE, 8),
    "replacement": ("s", GREEN, 7),
    "failure": ("X", RED, 10),
}
_CURVES = [(BLUE, "o"), (RED, "s"), (GREEN, "^"), (PURPLE, "D"), (ORANGE, "v"), (SKY, "P"), (INK, "<")]


@dataclass(frozen=True)
class Curve:
    label: str
    x: list[float]
    y: list[float]
    """NaN leaves a gap."""
    dashed: bool = False


def lives_chart(lives: Lives, units: Units) -> Chart:
    traces = lives.traces[:_MOST_LIVES]
    chart = Chart("Simulated histories under the policy")
    with drawing(chart, 1 + 1.15 * len(traces)) as figure:
        entries: dict[str, Artist] = {}
        panels = figure.subplots(len(traces), sharex=True, sharey=lives.limit is not None, squeeze=False)[:, 0]
        for axes, trace in zip(panels, traces, strict=True):
            axes.plot(trace.times, trace.values, color=BLUE, linewidth=1.2)
            axes.set_title(fitting(trace.label))
            axes.margins(x=0.01, y=0.12)
            numbered(axes.yaxis, "")
            if lives.limit is not None:
                entries["Failure level"] = axes.axhline(lives.limit, color=RED, linestyle="--", linewidth=1)
            for event, (marker, colour, size) in _MARKS.items():
                if marks := [mark[:2] for mark in trace.marks if mark[2] == event]:
                    (entries[heading(event)],) = axes.plot(
                        *zip(*marks, strict=True), marker, markerfacecolor=colour, markersize=size, mec=INK, mew=0.6
                    )
        numbered(panels[-1].xaxis, with_unit("Time", units.time))
        figure.supylabel(fitting(lives.y_label, 12 + 14 * len(traces)), fontsize="medium")
        if entries:
            add_legend(figure, [(handle, label) for label, handle in entries.items()])
    return chart


def fit_chart(picture: Row, units: Units) -> Chart:
    """From the `picture` of a fit."""
    readings = picture["kind"] == "readings"
    chart = Chart("The fitted wear against the readings" if readings else "The fitted life against the records")
    with drawing(chart, 3.6) as figure:
        axes = figure.add_subplot()
        band = axes.fill_between(picture["times"], picture["low"], picture["high"], color=SKY, alpha=0.3, linewidth=0)
        seen: list[Artist] = []
        for series in picture["observed"]:
            if readings:
                marker = "." if len(series["times"]) <= 60 else ""
                seen += axes.plot(series["times"], series["values"], color=GREY, linewidth=0.5, marker=marker, ms=3)
            else:
                seen += axes.step(series["times"], series["values"], where="post", color=INK, linewidth=1)
        entries = [(line, "Readings, a line per asset" if readings else "As recorded") for line in seen[:1]]
        (fitted,) = axes.plot(picture["times"], picture["fitted"], color=BLUE, linewidth=2.4)
        entries.append((fitted, "Fitted average" if readings else "Fitted"))
        entries.append((band, "Where 9 in 10 readings should lie" if readings else "95% confidence in the fit"))
        if picture["limit"] is not None:
            entries.append((axes.axhline(picture["limit"], color=RED, linestyle="--", linewidth=1), "Failure level"))
        numbered(axes.xaxis, with_unit("Age", units.time))
        numbered(axes.yaxis, with_unit("Level", units.level) if readings else "Share that lasts this long")
        if not readings:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.margins(x=0.01)
        axes.grid()
        add_legend(figure, entries)
    return chart


def forecast_chart(periods: Sequence[Row], columns: Mapping[str, str], units: Units) -> Chart:
    """A panel for each of `columns`, which gives fields their labels."""
    chart = Chart("Work and cost by period")
    edges = [periods[0]["start"], *(period["end"] for period in periods)]
    with drawing(chart, 0.9 + 1.1 * len(columns)) as figure:
        panels = figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]
        for axes, (field, label) in zip(panels, columns.items(), strict=True):
            low, mean, high = ([period[field][name] for period in periods] for name in ("p05", "mean", "p95"))
            band = axes.stairs(high, edges, baseline=low, fill=True, color=SKY, alpha=0.3)
            line = axes.stairs(mean, edges, baseline=None, color=BLUE, linewidth=2)
            axes.set(title=fitting(label), xlim=(edges[0], edges[-1]), ylim=(0, 1.1 * max(*high, *mean) or 1))
            numbered(axes.yaxis, "")
        numbered(panels[-1].xaxis, with_unit("Time from the start", units.time))
        add_legend(figure, [(line, "Average for the period"), (band, "9 in 10 futures")])
    return chart


def curves_chart(
    labels: tuple[str, str],
    curves: Sequence[Curve],
    ringed: Sequence[Curve],
    names: Sequence[str] | None,
) -> Chart:
    """`ringed` are points to single out. With `names`, x counts through them, and points are not joined."""
    chart = Chart(f"{labels[1]} by {labels[0]}")
    with drawing(chart, 3.7 + 0.2 * len(curves)) as figure:
        axes = figure.add_subplot()
        entries: list[tuple[Artist, str]] = []
        for curve, (colour, marker) in zip(curves, itertools.cycle(_CURVES)):
            line = "" if names else "--" if curve.dashed else "-"
            size = 6 if len(curve.x) <= 40 else 3
            (drawn,) = axes.plot(curve.x, curve.y, color=colour, marker=marker, markersize=size, linestyle=line)
            entries.append((drawn, curve.label))
        for points, marker in zip(ringed, "os", strict=False):
            if points.x:
                (drawn,) = axes.plot(points.x, points.y, marker, markersize=14, fillstyle="none", color=INK)
                entries.append((drawn, points.label))
        places = [place for curve in curves for place in curve.x]
        spread = not names and 0 < 50 * min(places) < max(places)
        if spread:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(places) <= 1e3 * min(places) else (1,)))
        numbered(axes.xaxis, labels[0] + ", on a logarithmic scale" * spread)
        numbered(axes.yaxis, labels[1])
        if names:
            shown = range(0, len(names), 1 + len(names) // 16)
            axes.set_xticks(shown, [fitting(names[place], max(100 // len(shown) - 2, 5)) for place in shown])
            axes.set_xlim(-0.5, len(names) - 0.5)
        axes.margins(y=0.08)
        axes.grid()
        add_legend(figure, entries)
    return chart
