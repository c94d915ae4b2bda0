from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import select

from tests import fleets
from tests.working import work
from wearwise.services import datasets, models, policies
from wearwise.services.jobs import submit
from wearwise.services.problems import NotFound, TooLarge
from wearwise.solver.errors import InputError
from wearwise.solver.fit import fitting
from wearwise.solver.fit.spec import ReadOptions

AS_IT_IS = ReadOptions()


def _put(service, text):
    return datasets.put(service, "lives", text.encode(), AS_IT_IS)[0]


def _kept(service):
    datasets.remove_retired(service)
    with service.database.read() as connection:
        return sorted(connection.scalars(select(datasets.uploads.c.version)))


def test_a_queued_job_keeps_the_data_and_the_model_of_its_submission(service, monkeypatch):
    monkeypatch.setattr(datasets, "SUBMISSION", timedelta(0))
    _put(service, fleets.lifetimes(seed=1))
    pinned = datasets.add_rows(service, "lives", fleets.lifetimes(seed=2).encode(), AS_IT_IS)
    models.put(service, "part", fleets.part_model("lives"), models.Condition())
    solve = submit.submit(service, {"kind": "solve", "model": "part", "options": fleets.NO_BASELINES})
    fit = submit.submit(service, {"kind": "fit", "dataset": "lives", "process": "weibull"})
    datasets.add_rows(service, "lives", fleets.lifetimes(scale=10).encode(), AS_IT_IS)
    _put(service, fleets.lifetimes(scale=5))
    datasets.remove(service, "lives")
    models.remove(service, "part", models.Condition())
    with pytest.raises(NotFound):
        datasets.get(service, "lives")
    assert _put(service, fleets.lifetimes(scale=2))["version"] == 5
    assert _kept(service) == [1, 2, 3, 4, 5]

    alone, solved = work(service, fit)["result"], work(service, solve)["result"]
    assert (alone["dataset_version"], alone["data"]["rows"], alone["data"]["digest"]) == (2, 400, pinned["digest"])
    assert alone["intervals"]["scale"][0] < 1000 < alone["intervals"]["scale"][1]
    assert _kept(service) == [5]
    policy = policies.get(service, solved["policy_id"])
    assert policy["result"]["fits"] == {"/components/0/life": alone}
    assert policy["model"]["components"][0]["life"] == alone["life"]


def test_rows_that_come_at_once_are_all_kept_and_none_twice(service):
    _put(service, fleets.lifetimes(10))

    def add(seed, key=None):
        return datasets.add_rows(service, "lives", fleets.lifetimes(10, seed=seed).encode(), AS_IT_IS, key)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, [1, 1, 2, 3, 4, 5, 5, 6]))
    again = add(3)
    assert (again["version"], again["rows"], "not added again" in again["warnings"][0]) == (7, 70, True)
    assert [add(3, key)["rows"] for key in ("a", "a", "b")] == [80, 80, 90]

    with pytest.raises(InputError, match="Use the same form"):
        datasets.add_rows(service, "lives", fleets.readings().encode(), AS_IT_IS)
    service.settings = service.settings.model_copy(update={"max_dataset_bytes": 1_000})
    with pytest.raises(TooLarge, match="MAX_DATASET_BYTES"):
        add(7)
    assert datasets.get(service, "lives")["rows"] == 90


def test_a_sweep_fits_once(service, monkeypatch):
    fits, fit = [], fitting.fit
    monkeypatch.setattr(fitting, "fit", lambda *arguments: fits.append(1) or fit(*arguments))
    _put(service, fleets.lifetimes())
    body = {"kind": "sweep", "model": fleets.part_model("lives")}
    result = work(service, submit.submit(service, body | {"vary": {"failure.penalty": [-1, 4, 8]}}))["result"]
    bad, cheap, dear = result["points"]
    assert (len(fits), result["fits"]["/components/0/life"]["dataset_version"]) == (1, 1)
    assert (bad["error"]["status"], "fits" in bad, cheap["cost"] < dear["cost"]) == (422, False, True)

    other = {"fit": {"dataset": "other"}}
    for path, value in [
        ("components.0.life.fit.process", "lognormal"),
        ("units.time", "day"),
        ("components.0.life", other),
    ]:
        with pytest.raises(InputError, match="fits once"):
            submit.accept(service, body | {"vary": {path: [value]}})
