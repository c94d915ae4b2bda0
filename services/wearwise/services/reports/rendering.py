"""Fills in the templates. Every value is escaped, and a page may load and run nothing."""

import base64
import hashlib
import re
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from wearwise.services.reports import wording
from wearwise.solver import words

_STYLE = (files(__package__) / "templates" / "style.css").read_text(encoding="utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
CONTENT_POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; img-src data:; base-uri 'none'; form-action 'self'"
)
"""It is also written into each page, so that it holds for a saved file."""

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

_templates = Environment(
    loader=PackageLoader("wearwise.services.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals.update(style=Markup(_STYLE), content_policy=CONTENT_POLICY)
_templates.filters.update(
    number=words.number,
    listed=words.listed,
    percent=wording.percent,
    moment=wording.moment,
    heading=wording.heading,
    cell=wording.cell,
    sentences=wording.sentences,
    flattened=wording.flattened,
)


def printable(text: str) -> str:
    """Without the characters that HTML, XML or UTF-8 cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", text)


def render(template: str, **values: object) -> str:
    return printable(_templates.get_template(f"{template}.html").render(values))
