"""The fits that went into a model, as a report shows them."""

from typing import Any

from wearwise.services.reports.charts import fit_chart
from wearwise.services.reports.drawing import Chart
from wearwise.solver.contract import Row
from wearwise.solver.fields import Units


def fits_shown(result: Row, model: Row) -> list[tuple[str, Row, Chart]]:
    """For each fit of a result: what it is of, the fit, and its chart."""
    level = (model.get("units") or {}).get("level")
    return [
        (_subject(model, pointer), fit, fit_chart(fit["picture"], Units(time=fit["time_unit"], level=level)))
        for pointer, fit in result.get("fits", {}).items()
    ]


def _subject(node: Any, pointer: str) -> str:
    """Such as "bearing: life" for /components/2/life. It is empty for the asset as a whole."""
    *steps, field = pointer.split("/")[1:]
    for step in steps:
        node = node[int(step) if isinstance(node, list) else step]
    return f"{node['name']}: {field}" if steps else ""
