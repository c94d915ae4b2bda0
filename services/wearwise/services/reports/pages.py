"""The report of a policy or of a job, as one self-contained page."""

import numpy as np
from sqlalchemy import select

from wearwise.services import policies
from wearwise.services.jobs import records
from wearwise.services.jobs.tables import jobs
from wearwise.services.problems import Conflict
from wearwise.services.reports.charts import fit_chart, forecast_chart, lives_chart
from wearwise.services.reports.fits import fits_shown
from wearwise.services.reports.maps import map_chart
from wearwise.services.reports.rendering import render
from wearwise.services.reports.sweeps import sweep_page
from wearwise.services.reports.wording import Costs, heading, title_of, with_unit
from wearwise.services.service import Service
from wearwise.solver import words
from wearwise.solver.contract import EVENTS, Policy, Row
from wearwise.solver.fields import Units

_MOST_ROWS = 60
_LARGE_POLICY = 100_000  # stored numbers


def policy_report(service: Service, policy_id: str) -> str:
    return policy_page(policies.get(service, policy_id), policies.load(service, policy_id))


def job_report(service: Service, job_id: str) -> str:
    with service.database.read() as connection:
        request = connection.scalar(select(jobs.c.request).where(jobs.c.id == job_id))
    job = records.get(service, job_id)
    if job["status"] != "succeeded":
        raise Conflict(f"Only a job that has succeeded has a report, and the status of this one is {job['status']}.")
    match job["kind"]:
        case "solve":
            return policy_report(service, job["result"]["policy_id"])
        case "forecast":
            return _forecast_page(job, policies.get(service, job["result"]["policy_id"]))
        case "sweep":
            return sweep_page(job, request["body"], request["vary"])
        case "fit":
            fit = job["result"]
            return render("fit", job=job, fit=fit, chart=fit_chart(fit["picture"], Units(time=fit["time_unit"])))
    raise Conflict(f"A {job['kind']} job has no report. Its figures are in its `result`.")


def policy_page(record: Row, policy: Policy) -> str:
    """From a policy as the API gives it, and as the solver does."""
    result, units = record["result"], policy.model.units
    rivals = [other for other in result["baselines"] if other["meets_availability"] and other["saving"] is not None]
    table = _short_table(policy)
    return render(
        "policy",
        record=record,
        result=result,
        name=title_of(policy.model.name, record),
        optimal=record["policy"] == "optimal",
        costs=Costs(policy.model.objective, units),
        rival=min(rivals, key=lambda other: other["cost"], default=None),
        maps=[map_chart(picture) for picture in policy.maps()],
        lives=lives_chart(policy.lives(np.random.default_rng(record["options"]["seed"])), units),
        fits=fits_shown(result, record["model"]),
        assumptions=policy.assumptions(),
        table=table,
        columns=[name for name in (table[0] if table else ()) if any(row[name] is not None for row in table)],
    )


def _forecast_page(job: Row, record: Row) -> str:
    forecast, units = job["result"], Units.model_validate(record["model"]["units"])
    columns = {event: heading(event) for event in EVENTS if forecast["total"][event]["mean"]}
    columns["cost"] = with_unit("Cost", units.money)
    return render(
        "forecast",
        job=job,
        forecast=forecast,
        name=title_of(record["model"]["name"], record),
        length=words.duration(forecast["total"]["end"], units, 6),
        columns=columns,
        chart=forecast_chart(forecast["periods"], columns, units),
    )


def _short_table(policy: Policy) -> list[Row]:
    """Nothing if it is too long to print. A large policy is not even asked, since its table takes seconds to make."""
    if sum(array.size for array in policy.stored()[1].values()) > _LARGE_POLICY:
        return []
    table = policy.table()
    return table if len(table) <= _MOST_ROWS else []
