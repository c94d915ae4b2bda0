"""Draws the map of a policy. Its areas differ in colour, in hatching and by letter."""

import itertools
import string
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from wearwise.services.reports.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Chart,
    drawing,
    fitting,
    numbered,
)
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
_LETTERS = string.ascii_uppercase + string.ascii_lowercase
_MOST_SHADES = 8
_PIXELS_PER_INCH = 40
_LABEL_HEIGHT, _LETTER_WIDTH, _LEAST_DEPTH = 7, 2.7, 5  # in pixels


def map_chart(picture: PolicyMap) -> Chart:
    x, y, cells = _rising(picture)
    cells, legend = _grouped(cells, picture.legend)
    chart, height = Chart(picture.title), 3.3 if len(cells) > 1 else 1.1
    with drawing(chart, height) as figure:
        axes = figure.add_subplot(xlim=picture.x_edges[[0, -1]], ylim=(y[0], y[-1]))
        for code, (action, meaning) in enumerate(legend):
            colour, hatch = _LOOKS.get(action, _OTHER_LOOK)
            alike = [other for other, entry in enumerate(legend) if entry[0] == action]
            if action == "inspect":  # the sooner, the darker
                alike.reverse()
            shade = _tinted(colour, 0.35 if len(alike) == 1 else 0.12 + 0.55 * alike.index(code) / (len(alike) - 1))
            area = _area(x, y, cells == code)
            axes.add_artist(PathPatch(area, facecolor=shade, edgecolor=colour, linewidth=0, hatch=hatch))
            chart.key.append((_LETTERS[code], shade, meaning))
        axes.add_artist(PathPatch(_borders(x, y, cells), fill=False, edgecolor=INK, linewidth=0.7))
        _label_areas(axes, x, y, cells, [meaning for _, meaning in legend], height)
        for axis, edges in ((axes.xaxis, x), (axes.yaxis, y)):
            if np.all(edges % 1 == 0.5):  # a count, such as of repairs
                axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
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


def _label_areas(axes: Axes, x: Floats, y: Floats, cells: Ints, meanings: Sequence[str], height: float) -> None:
    """An area's letter goes in its middle, with its meaning if there is room."""
    across, up = (
        edges[0] + (edges[-1] - edges[0]) * (np.arange(count) + 0.5) / count
        for edges, count in ((x, int(7.6 * _PIXELS_PER_INCH)), (y, int((height - 0.5) * _PIXELS_PER_INCH)))
    )
    pixels = cells[np.ix_(np.searchsorted(y[1:-1], up), np.searchsorted(x[1:-1], across))]
    badge = {"boxstyle": "round,pad=0.18", "facecolor": "white", "edgecolor": INK, "linewidth": 0.5}
    for code in np.unique(pixels).tolist():
        depth = ndimage.distance_transform_edt(np.pad(pixels == code, 1))[1:-1, 1:-1]
        pieces, count = ndimage.label(depth)
        deepest = ndimage.maximum(depth, pieces, range(1, count + 1))
        full = fitting(f"{_LETTERS[code]} · {meanings[code]}", 90)
        size = (_LABEL_HEIGHT, int(_LETTER_WIDTH * (len(full) + 2)))
        for rank, piece in enumerate(np.argsort(deepest)[::-1][:4].tolist()):
            if rank == 0 or deepest[piece] >= _LEAST_DEPTH:
                inside = pieces == piece + 1
                room = ndimage.minimum_filter(inside, size, mode="constant")
                places = np.argwhere(room if room.any() else inside & (depth == deepest[piece]))
                row, column = places[np.square(places - places.mean(axis=0)).sum(axis=1).argmin()]
                text = full if room.any() else _LETTERS[code]
                axes.text(across[column], up[row], text, ha="center", va="center", size=8.5, bbox=badge)
