"""The page that lists what is stored."""

from collections.abc import Callable, Mapping

from wearwise.services import models, policies
from wearwise.services.jobs import records
from wearwise.services.paging import Paging
from wearwise.services.reports.rendering import render
from wearwise.services.reports.wording import Costs
from wearwise.services.service import Service
from wearwise.solver.contract import Row

_LISTS: dict[str, Callable[[Service, Paging], Row]] = {
    "models": models.listed,
    "policies": policies.listed,
    "jobs": records.listed,
}
_ROWS = 20


def home(service: Service, cursors: Mapping[str, str | None], *, signed_in: bool) -> str:
    pages = {name: listed(service, Paging(_ROWS, cursors[name])) for name, listed in _LISTS.items()}
    return render("home", **pages, cursors=cursors, signed_in=signed_in, costs_of=Costs.of)
