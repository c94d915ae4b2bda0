import subprocess
import sys

from tests.bodies import HEALTHY, quick

# These would make the gateway call addresses, or run jobs for ever, as the generator pleases.
WITH_EFFECTS = ("create_webhook", "put_schedule")
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "unsupported_method",
    "use_after_free",
)


def test_generated_requests_get_no_server_error_and_no_answer_outside_the_document(deploy, tmp_path):
    gateway = deploy(max_job_seconds=120, initial_key="k" * 24).gateway
    job = gateway.wait(gateway.submit(quick())["id"])
    gateway.decide(job["result"]["policy_id"], [HEALTHY], explain=True)
    parameters = f'"path.policy_id" = "{job["result"]["policy_id"]}"'
    (tmp_path / "schemathesis.toml").write_text(f"[parameters]\n{parameters}\n")
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{gateway.url}/openapi.json"]
    command += ["--header", f"Authorization: Bearer {'k' * 24}", "--header", "Prefer: wait=0"]
    command += [f"--exclude-operation-id={name}" for name in (*WITH_EFFECTS, "follow_job")]
    command += ["--checks", ",".join(CHECKS), "--phases", "fuzzing", "--max-examples", "10"]
    command += ["--generation-deterministic", "--suppress-health-check", "all", "--max-redirects", "0"]
    command += ["--request-timeout", "60"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr
    assert len(gateway.events("request")) > 100
    assert gateway.events("job crashed") == []
