"""Draws the map of a policy. Its areas differ in colour, in hatching and by number."""

import itertools
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from scipy import ndimage

from wearwise.services.reports.drawing import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, Chart, drawing, numbered
from wearwise.solver.arrays import Floats, Ints
from wearwise.solver.contract import PolicyMap

_LOOKS = {
    "inspect": (BLUE, ""),
    "run": (BLUE, ""),
    "repair": (ORANGE, "//"),
    "replace": (RED, "xx"),
    "visit": (ORANGE, "\\\\"),
    "retire": (PURPLE, ".."),
    "failed": (GREY, "++"),
}
_OTHER_LOOK = (GREEN, "--")
_MOST_SHADES = 8
_PIXELS_PER_INCH = 30
_LEAST_DEPTH = 4
"""In pixels: an area that is thinner gets a number only if its kind would otherwise have none."""


def map_chart(picture: PolicyMap) -> Chart:
    x, y, cells = _rising(picture)
    cells, legend = _grouped(cells, picture.legend)
    chart, height = Chart(picture.title), 3.3 if len(cells) > 1 else 1.1
    with drawing(chart, height) as figure:
        axes = figure.add_subplot(xlim=picture.x_edges[[0, -1]], ylim=(y[0], y[-1]))
        for code, (action, meaning) in enumerate(legend):
            colour, hatch = _LOOKS.get(action, _OTHER_LOOK)
            alike = [other for other, entry in enumerate(legend) if entry[0] == action]
            shade = _tinted(colour, 0.35 if len(alike) == 1 else 0.12 + 0.55 * alike.index(code) / (len(alike) - 1))
            area = _area(x, y, cells == code)
            axes.add_artist(PathPatch(area, facecolor=shade, edgecolor=colour, linewidth=0, hatch=hatch))
            chart.key.append((shade, meaning))
        axes.add_artist(PathPatch(_borders(x, y, cells), fill=False, edgecolor=INK, linewidth=0.7))
        _number_areas(axes, x, y, cells, height)
        numbered(axes.xaxis, picture.x_label)
        numbered(axes.yaxis, picture.y_label)
        axes.yaxis.set_visible(len(cells) > 1 or bool(picture.y_label))
        axes.spines[:].set_visible(True)
    return chart


def _rising(picture: PolicyMap) -> tuple[Floats, Floats, Ints]:
    across, up = (1 if edges[0] <= edges[-1] else -1 for edges in (picture.x_edges, picture.y_edges))
    return picture.x_edges[::across], picture.y_edges[::up], picture.cells[::up, ::across]


def _grouped(cells: Ints, legend: list[tuple[str, str]]) -> tuple[Ints, list[tuple[str, str]]]:
    """Keeps the entries that occur, and joins neighbours where an action has more than the eye can tell apart."""
    used = np.unique(cells).tolist()
    codes = np.zeros(len(legend), dtype=cells.dtype)
    kept: list[tuple[str, str]] = []
    for action in dict.fromkeys(legend[code][0] for code in used):
        alike = [code for code in used if legend[code][0] == action]
        for group in np.array_split(alike, min(len(alike), _MOST_SHADES)):
            codes[group] = len(kept)
            first, last = legend[group[0]][1], legend[group[-1]][1]
            kept.append((action, first if len(group) == 1 else f"From “{first}” to “{last}”"))
    return codes[cells], kept


def _tinted(colour: str, strength: float) -> str:
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def _runs(flags: Ints) -> Iterator[tuple[int, int]]:
    """The start and the end of each stretch of true values."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return zip(changes[::2], changes[1::2], strict=True)


def _area(x: Floats, y: Floats, inside: Ints) -> Path:
    boxes = []
    for runs, alike in itertools.groupby(range(len(inside)), lambda row: list(_runs(inside[row]))):
        rows = list(alike)
        low, high = y[rows[0]], y[rows[-1] + 1]
        boxes += [[(x[start], low), (x[end], low), (x[end], high), (x[start], high)] for start, end in runs]
    return Path.make_compound_path_from_polys(np.array(boxes))


def _borders(x: Floats, y: Floats, cells: Ints) -> Path:
    upright, level = np.diff(cells, axis=1).T != 0, np.diff(cells, axis=0) != 0
    lines = [[(at, y[a]), (at, y[b])] for at, differs in zip(x[1:-1], upright, strict=True) for a, b in _runs(differs)]
    lines += [[(x[a], at), (x[b], at)] for at, differs in zip(y[1:-1], level, strict=True) for a, b in _runs(differs)]
    return Path(np.reshape(lines, (-1, 2)), [Path.MOVETO, Path.LINETO] * len(lines))


def _number_areas(axes: Axes, x: Floats, y: Floats, cells: Ints, height: float) -> None:
    """Each number goes where its area is deepest."""
    across, up = (
        edges[0] + (edges[-1] - edges[0]) * (np.arange(count) + 0.5) / count
        for edges, count in ((x, 8 * _PIXELS_PER_INCH), (y, int((height - 0.5) * _PIXELS_PER_INCH)))
    )
    pixels = cells[np.ix_(np.searchsorted(y[1:-1], up), np.searchsorted(x[1:-1], across))]
    badge = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": INK, "linewidth": 0.6}
    for code in np.unique(pixels).tolist():
        depth = ndimage.distance_transform_edt(np.pad(pixels == code, 1))[1:-1, 1:-1]
        pieces, count = ndimage.label(depth)
        deepest = ndimage.maximum(depth, pieces, range(1, count + 1))
        for rank, piece in enumerate(np.argsort(deepest)[::-1][:4].tolist()):
            if rank == 0 or deepest[piece] >= _LEAST_DEPTH:
                places = np.argwhere((pieces == piece + 1) & (depth == deepest[piece]))
                row, column = places[np.abs(places - places.mean(axis=0)).sum(axis=1).argmin()]
                axes.text(across[column], up[row], str(code + 1), ha="center", va="center_baseline", bbox=badge)
