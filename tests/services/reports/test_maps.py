import base64
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest

from wearwise.services.reports import maps
from wearwise.solver.contract import PolicyMap


def texts(chart):
    image = ElementTree.fromstring(base64.b64decode(chart.source.partition(",")[2]))
    return [node.text for node in image.iter("{http://www.w3.org/2000/svg}text")]


def _map(cells, legend, label="Level"):
    rows, columns = np.shape(cells)
    return PolicyMap(
        "A map", "Repairs", label, np.arange(columns + 1) - 0.5, np.linspace(12, 7, rows + 1), cells, legend
    )


def test_each_cell_lies_in_the_area_of_its_action_and_in_no_other():
    cells = np.random.default_rng(0).integers(3, size=(9, 7)).repeat(2, axis=0)
    picture = _map(cells, [("inspect", "a"), ("repair", "b"), ("replace", "c")])
    x, y, rising = maps._rising(picture)
    middles = np.meshgrid(*((edges[1:] + edges[:-1]) / 2 for edges in (picture.x_edges, picture.y_edges)))
    for code in range(3):
        inside = maps._area(x, y, rising == code).contains_points(np.stack(middles, axis=-1).reshape(-1, 2))
        assert (inside.reshape(cells.shape) == (cells == code)).all()


def test_a_long_menu_is_drawn_in_few_shades_each_with_its_letter():
    legend = [("inspect", f"Inspect in {time}") for time in range(40)] + [("replace", "Replace"), ("repair", "Unused")]
    chart = maps.map_chart(_map(np.arange(41).repeat(2).reshape(41, 2), legend))
    meanings = [meaning for *_, meaning in chart.key]
    assert (len(meanings), meanings[0], meanings[-1]) == (9, "From “Inspect in 0” to “Inspect in 4”", "Replace")
    assert {text.split()[0] for text in texts(chart)} >= set("ABCDEFGHI")
    assert "0.5" not in texts(chart)


@pytest.mark.filterwarnings("error")
def test_charts_drawn_at_once_keep_their_own_text_as_text():
    labels = [r"$\frac{$ and $x^2$", "<b>&amp;", "_hidden", "a\x01b"]
    pictures = [_map(np.zeros((2, 1), dtype=int), [("run", "Run")], label) for label in labels]
    with ThreadPoolExecutor(4) as threads:
        charts = list(threads.map(maps.map_chart, pictures))
    assert [label.replace("\x01", "\ufffd") in texts(chart) for label, chart in zip(labels, charts, strict=True)] == [
        True
    ] * 4
    assert charts[0] == maps.map_chart(pictures[0])
