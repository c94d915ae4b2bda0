"""What all charts share. A chart becomes an SVG image, whose text the browser sets in its own fonts."""

import base64
import io
import logging
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from wearwise.services.reports.rendering import printable
from wearwise.solver import words

# Okabe and Ito's colours, which the colour-blind can tell apart. Even so, no chart relies on colour alone.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, INK, GREY = "#cc79a7", "#56b4e9", "#1b1f23", "#6b7280"

_WIDTH = 8.4
_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "wearwise",
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "axes.axisbelow": True,
    "grid.color": "#e5e7eb",
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
}
_one_at_a_time = threading.Lock()  # matplotlib's settings and fonts are global

# Its own font only measures text, so a missing glyph is no loss; nor is a font cache that has to be made again.
warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support", UserWarning)
logging.getLogger("matplotlib").setLevel(logging.ERROR)


@dataclass
class Chart:
    title: str
    source: str = ""
    """A data URL."""
    key: list[tuple[str, str, str]] = field(default_factory=list)
    """The letter, the colour and the meaning of each area."""


@contextmanager
def drawing(chart: Chart, height: float) -> Iterator[Figure]:
    """A figure so many inches high, which becomes the chart's source."""
    with _one_at_a_time, style.context(["default", _STYLE]):
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        yield figure
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    chart.source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def fitting(text: str, length: int = 70) -> str:
    """One line, short enough to leave room for the chart."""
    line = " ".join(printable(text).split())
    return line if len(line) <= length else f"{line[: length - 1]}…"


def numbered(axis: Axis, label: str) -> None:
    """Labels an axis, with its numbers written out in full."""

    def tick(value: float, _position: int | None) -> str:
        low, high = axis.get_view_interval()
        dust = axis.get_scale() == "linear" and abs(value) < 1e-9 * abs(high - low)
        return words.number(0 if dust else value, 10)

    axis.set_label_text(fitting(label))
    axis.set_major_formatter(FuncFormatter(tick))
    axis.set_minor_formatter(NullFormatter())


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    labels = [fitting(label, 100) for _, label in entries]
    columns = max(1, 110 // (max(map(len, labels), default=0) + 7))
    figure.legend([handle for handle, _ in entries], labels, loc="outside lower center", ncols=columns)
