"""Runs the code in the manual as a reader would, in a scratch folder and against a server of its own."""

import contextlib
import csv
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers import WEARWISE, Deployment, environment

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(sh|bash|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SETTING_UP = re.compile(
    r"^(git clone|cd|pip|docker|scripts/(test|lint|bench|install))\b.*|^scripts/run( serve\b.*| *(#.*)?)$", re.MULTILINE
)


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    with contextlib.closing(Deployment(tmp_path_factory.mktemp("manual"))) as deployment:
        yield deployment.start().gateway


@pytest.fixture
def follow(gateway, tmp_path):
    """Runs a page's shell blocks as one script and then its Python blocks as another, and returns what each printed."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "scripts").mkdir()
    (tmp_path / "scripts" / "run").symlink_to(WEARWISE)

    def run(page):
        text = re.sub(
            r"(http://)?(127\.0\.0\.1|localhost):8000", gateway.url, (ROOT / page).read_text(encoding="utf-8")
        )
        blocks = BLOCK.findall(text.replace("Client()", f"Client({gateway.url!r})"))
        shell = SETTING_UP.sub("", "".join(code for language, code in blocks if language != "python"))
        python = "".join(code for language, code in blocks if language == "python")
        printed = []
        for command in (["bash", "-euo", "pipefail", "-c", shell], [sys.executable, "-c", python]):
            env = environment() | {"no_proxy": "127.0.0.1"}
            done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
            printed.append(done.stdout)
        return printed

    return run


def test_the_guide_leads_from_a_csv_to_a_report_and_a_nightly_worklist(follow, gateway, tmp_path):
    shell, python = follow("docs/guide.md")
    gateway.http.delete("/v1/schedules/liners-nightly").raise_for_status()
    assert all(words in shell for words in ("gamma + variation per unit", "which agrees", "24 assets", "OVERDUE"))
    assert all(words in python for words in ("Next run: 2", "436 rows", ", due 2026-", "Spare liners"))
    with (tmp_path / "fleet" / "worklist.csv").open(encoding="utf-8-sig") as file:
        work = {row["asset"]: row for row in csv.DictReader(file)}
    assert (len(work), work["P-02"]["action"], work["P-02"]["read_at"]) == (24, "inspect", "2026-02-03")
    report = (tmp_path / "fleet" / "report.html").read_text(encoding="utf-8")
    headings = re.findall(r"<h2>(.*?)</h2>", report)
    assert {"Recommendation", "How well the model matches the data", "How the cost was checked"} < set(headings)


def test_the_readme_runs(follow):
    shell, python = follow("README.md")
    assert "which agrees" in shell
    assert "urn:wearwise:" not in shell  # curl succeeds even when it is refused
    assert python


def test_the_clients_manual_runs(follow):
    _, python = follow("docs/sdk.md")
    assert all(words in python for words in ("B-7 visit 2026-", "succeeded 100%", "Did you mean 'penalty'?"))
