"""The pages, in a real browser."""

import base64
import contextlib
import html
import json
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from tests import cases, fleets
from tests.bodies import HEALTHY, quick, slow, sweep
from tests.servers import wearwise
from wearwise.services.files.documents import read_document
from wearwise.services.reports.pages import policy_page
from wearwise.solver import engine, words

EXAMPLES = Path(__file__).parents[2] / "examples"
NASTY = "<script>alert('$x_{')</script>$ & \"泵\""
SECTIONS = ["advice", "maps", "causes", "lives", "audit", "assumptions", "inputs"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium")
        assert chromium, "Install chromium."
        yield playwright.chromium.launch(executable_path=chromium, args=["--no-proxy-server"])


@pytest.fixture
def visit(browser):
    """Opens a page, which must log no error, open no dialog, show every image and ask no other host for anything."""

    @contextlib.contextmanager
    def opened(url, **settings):
        faults, home = [], "/".join(url.split("/")[:3]) + "/"

        def gate(route):
            if route.request.url.startswith(home):
                route.continue_()
            else:
                faults.append(route.request.url)
                route.abort()

        with browser.new_context(**settings) as context:
            context.route("**/*", gate)
            page = context.new_page()
            page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))
            page.on("pageerror", lambda error: faults.append(error))
            page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
            assert page.goto(url).ok
            yield page
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert faults == []

    return opened


def _chart_texts(page, section):
    sources = [image.get_attribute("src") for image in page.locator(f"#{section} img").all()]
    return html.unescape("".join(base64.b64decode(source.partition(",")[2]).decode() for source in sources))


def _job_report(server, body):
    job = server.wait(server.submit(body)["id"])
    assert job["status"] == "succeeded", job["error"]
    return f"{server.url}/v1/jobs/{job['id']}/report", job["result"]


@pytest.mark.parametrize("example", sorted(path.name for path in EXAMPLES.glob("*.yaml")))
def test_the_report_of_every_example_loads_cleanly(server, visit, example):
    model = read_document((EXAMPLES / example).read_bytes())
    if fit := model.get("degradation", {}).get("fit"):
        server.http.put(f"/v1/datasets/{fit['dataset']}", content=(EXAMPLES / fit["dataset"]).read_bytes())
        fit |= {"process": "gamma", "time_exponent": False, "noise": False}
    result = server.solve(model, options={"tolerance": 0.02, "baselines": False})
    with visit(f"{server.url}/v1/policies/{result['policy_id']}/report") as page:
        assert page.inner_text("h1") == model["name"]
        assert all(page.locator(f"#{section}").is_visible() for section in SECTIONS + ["fits"] * bool(fit))
        assert page.locator("#advice li").all_inner_texts()[0] in result["summary"]
        assert words.number(result["cost"], 4) in page.inner_text("#cost")
        assert page.locator("#warnings li").all_inner_texts() == result["warnings"]
        assert page.locator("#maps img").count() > 0


def test_the_command_saves_a_report_that_needs_no_server_or_script_and_prints(server, visit, tmp_path):
    file, arguments = tmp_path / "report.html", ["solve", EXAMPLES / "pipe-wall.yaml", "--json", "--server", server.url]
    refused = wearwise(*arguments, "--report", tmp_path / "absent" / "report.html")
    assert (refused.returncode, refused.stdout, "no folder" in refused.stderr) == (2, "", True)
    result = json.loads(wearwise(*arguments, "--report", file).stdout)
    answer = server.http.get(f"/v1/policies/{result['policy_id']}/report")
    assert answer.text == file.read_text(encoding="utf-8")
    assert answer.headers["content-security-policy"].startswith("default-src 'none'; style-src 'sha256-")
    with visit(file.as_uri(), java_script_enabled=False, offline=True, viewport={"width": 400, "height": 800}) as page:
        rows = page.locator("#baselines tbody tr").all_inner_texts()[1:]
        others = sorted(result["baselines"], key=lambda other: other["cost"])
        assert [row.split()[-1] for row in rows] == [f"{other['saving']:.1%}" for other in others]
        assert f"{others[0]['saving']:.1%}" in page.inner_text("#saving")
        assert "Inspect in 3 years" in page.inner_text("#maps")
        assert page.locator("#table tbody tr").count() > 10
        assert page.pdf().startswith(b"%PDF")


def test_users_text_stays_text(server, visit):
    name = "<script>alert(2)"
    server.http.put(f"/v1/datasets/{quote(name)}", content=fleets.lifetimes()).raise_for_status()
    model = fleets.part_model(name) | {"name": NASTY, "units": {"time": NASTY, "money": NASTY}}
    model["components"][0]["name"] = NASTY
    server.http.put(f"/v1/models/{quote(name)}", json=model).raise_for_status()
    body = quick(model=name, compare={NASTY: {"visit_on": "failure"}}, labels={NASTY: NASTY})
    url, result = _job_report(server, body)
    with visit(url) as page:
        assert (page.inner_text("h1"), page.title().startswith(NASTY)) == (NASTY, True)
        assert all(NASTY in page.inner_text(f"#{section}") for section in ("advice", "maps", "baselines", "fits"))
        assert all(NASTY in _chart_texts(page, section) for section in ("maps", "lives"))
        assert page.locator("script").count() == 0
    state = {"components": {NASTY: HEALTHY["components"]["part"]}}
    for other in (
        body | {"kind": "sweep", "vary": {"components.0.name": [NASTY, "b"]}},
        {"kind": "fit", "dataset": name},
        {"kind": "forecast", "policy_id": result["policy_id"], "states": [state], "period": 300, "periods": 4},
    ):
        with visit(_job_report(server, other)[0]) as page:
            assert page.inner_text("h1").startswith("<script>alert(")
            assert (page.locator("script").count(), page.locator("img").count() > 0) == (0, True)
    with visit(f"{server.url}/") as page:
        assert (NASTY in page.inner_text("#policies"), NASTY in page.inner_text("#jobs")) == (True, True)
        page.locator("#models tr", has_text=name).get_by_text("Report").click()
        expect(page.locator("footer")).to_contain_text(result["policy_id"])
    assert "Glyph" not in server.log.read_text()


def test_a_sweep_gets_its_curve(server, visit):
    body = sweep({"components.0.life.scale": [2000, -1, 1000]}, compare={"today": {"visit_on": "failure"}})
    with visit(_job_report(server, body)[0]) as page:
        assert "2 of 3 cases" in page.inner_text("#advice")
        assert page.inner_text("#advice strong") == "components.0.life.scale = 2,000"
        assert all(label in _chart_texts(page, "curves") for label in ("life.scale", "today", "Cheapest"))
        assert all(text in page.inner_text("#points") for text in ("0.003462", "0.001731", "Not solved"))


@pytest.mark.parametrize(
    ("vary", "charts", "finding"),
    [
        ({"objective.discount_rate": [0, 0.001]}, 2, "cannot be ranked"),
        ({"workshop": [{"cost": 1}, {"cost": 2}], "failure.penalty": [4]}, 1, "The cheapest"),
    ],
)
def test_a_sweep_of_any_values_is_drawn_but_unlike_costs_are_not_ranked(server, vary, charts, finding):
    page = server.http.get(_job_report(server, sweep(vary))[0]).text
    assert (page.count("<img"), finding in page) == (charts, True)


def test_a_result_that_failed_a_check_says_so_above_its_advice():
    task = engine.parse(quick(policy={"visit_on": "failure"}))
    solved = engine.solve(task)
    record = task.as_json() | {"id": "p", "model_name": None, "engine_version": "1", "created_at": "2030-01-01T00:00"}
    good = solved.result.model_dump(mode="json")
    cheaper = {"name": "x", "cost": good["cost"] / 2, "saving": -1.0, "summary": "", "converged": True}

    def page(**changes):
        return policy_page(record | {"result": good | changes}, engine.load(solved.packed))

    plain = page(baselines=[cheaper | {"meets_availability": True}])
    assert [text in plain for text in ("failed a check", "Recommendation", "Extra cost")] == [False, False, True]
    bad = page(converged=False, meets_availability=False, simulation=good["simulation"] | {"agrees": False})
    top = bad.partition('id="advice"')[0]
    assert all(text in top for text in ("did not bear out", "stopped short", "less of the time"))
    assert "The two disagree" in bad


def test_a_job_with_no_result_has_no_report(server):
    job = server.submit(slow())
    server.http.post(f"/v1/jobs/{job['id']}/cancel")
    paths = (f"jobs/{job['id']}", "jobs/job_0", "policies/pol_0")
    assert [server.http.get(f"/v1/{path}/report").status_code for path in paths] == [409, 404, 404]


def test_the_home_page_pages_through_its_lists_and_links_to_the_api_docs(server, visit):
    for number in range(21):
        server.http.put(f"/v1/models/home-{number:02}", json=cases.model("age-replacement")).raise_for_status()
    with visit(f"{server.url}/") as page:
        first = page.locator("#models tbody th").all_inner_texts()
        page.get_by_text("More models").click()
        expect(page.get_by_text("First models")).to_be_visible()
        second = page.locator("#models tbody th").all_inner_texts()
        assert first + second == [model["name"] for model in server.http.get("/v1/models?limit=40").json()["items"]]
        page.get_by_text("API reference").click()
        expect(page.get_by_text("/v1/policies/{policy_id}/report").first).to_be_visible(timeout=60_000)
    for number in range(21):
        server.http.delete(f"/v1/models/home-{number:02}")


def test_a_browser_signs_in_to_the_pages_and_out_again(deploy, visit):
    url = deploy(initial_key="k" * 32).gateway.url
    with visit(f"{url}/sign-in") as page:
        page.fill("[name=key]", "k" * 32)
        page.get_by_role("button").click()
        expect(page.locator("#policies")).to_contain_text("None yet")
        page.get_by_text("Sign out").click()
        expect(page.locator("h1")).to_contain_text("Sign in")
        assert page.context.cookies() == []


def test_the_gateway_starts_without_the_drawing_libraries():
    check = "import sys, wearwise.api.app; sys.exit(bool({'matplotlib', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
