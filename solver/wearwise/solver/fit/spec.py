"""What to fit, and how a model refers to a fit. It imports no numerics."""

from typing import Any, Literal

from wearwise.solver.errors import pointer_to
from wearwise.solver.fields import Document, Label, Number


class FitSettings(Document):
    """A fit to a data set. Whatever is left out is inferred, or tried both ways."""

    dataset: Label
    columns: dict[Label, Label] | None = None
    time_unit: Label | None = None
    new_level: Number | None = None
    failure_level: Number | None = None
    process: Literal["gamma", "inverse_gaussian", "wiener", "exponential", "weibull", "lognormal"] | None = None
    time_exponent: bool | None = None
    variation: bool | None = None
    noise: bool | None = None


class FitReference(Document):
    """Stands for the fit to a data set, as that is when the job is submitted."""

    fit: FitSettings


def references(document: Any, pointer: str = "") -> dict[str, dict[str, Any]]:
    """The settings of every `{fit: ...}` in a model's JSON, by the pointer to what the fit will replace."""
    if isinstance(document, dict) and isinstance(document.get("fit"), dict):
        return {pointer: document["fit"]}
    if not isinstance(document, dict | list):
        return {}
    found: dict[str, dict[str, Any]] = {}
    for step, child in document.items() if isinstance(document, dict) else enumerate(document):
        found |= references(child, pointer + pointer_to(step))
    return found
