"""Data sets, models and schedules over HTTP."""

import io

import openpyxl
import pytest

from tests import cases, fleets
from tests.bodies import AGE_COST, HEALTHY, pointers, quick
from wearwise.services.datasets import Dataset
from wearwise.services.fits import Fit
from wearwise.services.models import StoredModel
from wearwise.services.schedules import Schedule


def _all(server, path):
    page = server.http.get(path, params={"limit": 1}).json()
    items = page["items"]
    while page["next"]:
        page = server.http.get(path, params={"limit": 1, "cursor": page["next"]}).json()
        items += page["items"]
    return items


def test_a_data_set_is_stored_added_to_and_fitted(server):
    http, path = server.http, "/v1/datasets/walls%20K%C3%B6ln"
    made = http.put(path, content=fleets.readings(), headers={"Content-Type": "application/json"})
    assert (made.status_code, made.headers["Location"], set(made.json())) == (201, path, set(Dataset.model_fields))
    assert (made.json()["units"], made.json()["rows"], made.json()["columns"]["level"]) == (30, 270, "thickness")
    same = http.put(path, content=fleets.readings())
    assert (same.status_code, same.json()) == (200, made.json())

    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in fleets.readings("Q", seed=1).splitlines():
        book.active.append(line.split(","))
    book.save(saved)
    added = http.post(f"{path}/rows", content=saved.getvalue()).json()
    assert (added["version"], added["units"], http.get(path).json()) == (2, 60, added)
    assert added in _all(server, "/v1/datasets")

    body = {"kind": "fit", "dataset": "walls Köln", **fleets.PLAIN}
    assert pointers(http.post("/v1/jobs", json=body)) == ["/time_unit"]
    fit = server.run(body | {"time_unit": "year"})
    assert (set(fit), fit["dataset_version"]) == (set(Fit.model_fields), 2)
    expected = fleets.best_gamma(fleets.readings(), fleets.readings("Q", seed=1))
    assert {name: fit["degradation"][name] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert [http.delete(path).status_code for _ in range(2)] == [204, 404]
    assert pointers(http.post("/v1/jobs", json=body)) == ["/dataset"]
    assert pointers(http.post("/v1/jobs", json=quick(model=fleets.pipe_model("walls Köln")))) == [
        "/model/degradation/fit/dataset"
    ]


def test_options_settle_what_a_file_leaves_open(server):
    http, path = server.http, "/v1/datasets/open"
    text = "asset,date,a,b,event\nA,01/02/2020,1,5,\nA,01/03/2020,2,6,\nA,01/04/2020,,,X9\n"
    assert "date_order" in http.put(path, content=text, params={"columns": "level=b", "events": "X9=repair"}).text
    assert pointers(http.put(path, content=text, params={"columns": "b"})) == ["/query/columns"]
    assert pointers(http.put(path, content=text, params={"columns": "level=c"})) == ["/query/columns"]
    assert pointers(http.put(path, content=b"")) == [""]
    assert http.get(path).status_code == http.post(f"{path}/rows", content=text).status_code == 404
    options = {"columns": '{"level": "b"}', "events": "X9=repair", "date_order": "dmy"}
    assert http.put(path, content=text, params=options).json()["columns"]["level"] == "b"
    assert http.post(f"{path}/rows", content=text.replace("A,", "B,")).json()["units"] == 2


def test_a_model_has_versions_and_an_etag(server):
    http, path, spec = server.http, "/v1/models/<script>alert(1)", cases.model("age-replacement")
    assert http.put(path, json=spec, headers={"If-Match": "*"}).status_code == 412
    made = http.put(path, json=spec, headers={"If-None-Match": "*"})
    assert (made.status_code, made.json()["model"], set(made.json())) == (201, spec, set(StoredModel.model_fields))
    first = made.headers["ETag"]
    assert http.put(path, json=dict(reversed(spec.items()))).headers["ETag"] == first
    assert http.get(f"{path}/policy").status_code == 404

    result = server.run(quick(model="<script>alert(1)"))
    policy = http.get(f"{path}/policy").json()
    assert (policy["id"], policy["model_version"]) == (result["policy_id"], 1)
    assert result["cost"] == pytest.approx(AGE_COST, rel=1e-3)

    dearer = spec | {"failure": {"penalty": 9}}
    second = http.put(path, json=dearer, headers={"If-Match": f'"0", {first}'}).headers["ETag"]
    for stale in ({"If-Match": first}, {"If-Match": f"W/{second}"}, {"If-None-Match": "*"}):
        assert (
            http.put(path, json=spec, headers=stale).status_code == http.delete(path, headers=stale).status_code == 412
        )
    assert (http.get(path).headers["ETag"], http.get(path).json() in _all(server, "/v1/models")) == (second, True)
    assert [(each["version"], each["model"]) for each in _all(server, f"{path}/versions")] == [(2, dearer), (1, spec)]
    decided = http.post(f"{path}/decisions", json={"states": [HEALTHY]}).json()
    assert decided == {"policy_id": policy["id"], "decisions": server.decide(policy["id"], [HEALTHY])}

    assert http.delete(path, headers={"If-Match": second}).status_code == 204
    assert [http.get(path + rest).status_code for rest in ("", "/versions", "/policy")] == [404] * 3
    assert server.decide(policy["id"], [HEALTHY]) == decided["decisions"]


def test_a_bad_model_is_refused_and_one_that_awaits_its_data_is_not(server):
    http = server.http
    bad = cases.model("pipe-wall", {"failure.cots": 1, "inspection.cost": -1})
    assert pointers(http.put("/v1/models/bad", json=bad)) == ["/failure/cots", "/inspection/cost"]
    assert pointers(http.put("/v1/models/bad", json=fleets.pipe_model("x", time_unit="day"))) == [
        "/degradation/fit/time_unit"
    ]
    assert pointers(http.put("/v1/models/%20x", json=cases.model("pipe-wall"))) == ["/path/name"]
    assert pointers(http.post("/v1/jobs", json=quick(model="bad\0"))) == ["/model"]
    (warning,) = http.put("/v1/models/early", json=fleets.pipe_model("not yet")).json()["warnings"]
    assert "no data set 'not yet'" in warning


def test_a_schedule_shows_its_next_run(server):
    http, path = server.http, "/v1/schedules/leap"
    body = {"cron": "0 9 29 2 *", "timezone": "Asia/Tokyo", "job": quick()}
    assert pointers(http.put(path, json={"corn": "", "job": quick()})) == ["/corn", "/cron"]
    assert pointers(http.put(path, json=body | {"job": quick(options={"seed": -1})})) == ["/job/options/seed"]
    made = http.put(path, json=body)
    assert (made.status_code, set(made.json()), made.json()["job"]) == (201, set(Schedule.model_fields), quick())
    assert made.json()["next_run_at"][4:19] == "-02-29T00:00:00"
    moved = http.put(path, json=body | {"timezone": "UTC"})
    assert (moved.status_code, moved.json()["next_run_at"][4:19]) == (200, "-02-29T09:00:00")
    assert http.get(path).json() == moved.json() in _all(server, "/v1/schedules")
    assert [http.delete(path).status_code for _ in range(2)] == [204, 404]
