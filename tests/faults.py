"""The fault run: jobs go through real processes while those are killed, frozen and restarted."""

import argparse
import contextlib
import itertools
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import httpx

from tests import cases
from tests.servers import MODES, Deployment, Postgres, Redis, until
from wearwise.solver import engine
from wearwise.solver.result import Result

LEASE_SECONDS = 3
_VARIANTS = 10


@dataclass
class Report:
    jobs: int
    faults: Counter = field(default_factory=Counter)
    retried: int = 0
    """Jobs that took more than one attempt, which shows that the faults struck work in flight."""
    resent: int = 0
    lost: int = 0
    doubled: int = 0
    different: int = 0
    seconds: float = 0.0


def _body(number):
    model = cases.model("age-replacement", {"failure.penalty": 3 + number % _VARIANTS})
    options = {"baselines": False, "seed": number % _VARIANTS}
    return {"kind": "solve", "model": model, "options": options, "labels": {"number": str(number)}}


def _numbers(result):
    return {name: result[name] for name in Result.model_fields if name != "seconds"}


class FaultRun:
    def __init__(self, deployment, postgres, redis, jobs):
        self.deployment, self.postgres, self.redis = deployment, postgres, redis
        self.report, self.accepted = Report(jobs), {}
        self._turns = itertools.count()

    def run(self, rounds):
        started = time.monotonic()
        scaled = [self.kill_worker, self.kill_gateway, self.freeze_worker, self.empty_redis, self.crash_postgres]
        faults = [self.kill_solver, *(scaled if self.postgres else [self.kill_embedded])] * rounds
        with ThreadPoolExecutor(1) as background:
            for turn, fault in enumerate(faults):  # each strikes a backlog, while more jobs are being sent
                share = range(self.report.jobs * turn // len(faults), self.report.jobs * (turn + 1) // len(faults))
                backlog = 2 * len(share) // 3
                self.send(share[:backlog], 0)
                sending = background.submit(self.send, share[backlog:], 0.5 / len(share))
                fault()
                self.report.faults[fault.__name__] += 1
                sending.result()
                until(lambda: self.unfinished() <= 2, 120 + len(share), 0.2)
        with contextlib.suppress(AssertionError):  # whatever is left is counted as lost
            until(lambda: self.unfinished() == 0, 60, 0.2)
        self.report.seconds = round(time.monotonic() - started, 1)
        return self.audit()

    def request(self, method, path, **details):
        """As a careful client would: to any gateway, again and again, until one answers."""

        def attempt():
            gateway = self.deployment.gateways[next(self._turns) % len(self.deployment.gateways)]
            with contextlib.suppress(httpx.TransportError):
                response = gateway.http.request(method, path, **details)
                if response.status_code != 503:
                    return response.raise_for_status()
            self.report.resent += method == "POST"
            return None

        return until(attempt, 120, 0.1)

    def send(self, numbers, pause):
        for number in numbers:
            answer = self.request("POST", "/v1/jobs", json=_body(number), headers={"Idempotency-Key": str(number)})
            self.accepted[number] = answer.json()["id"]
            time.sleep(pause)

    def metric(self, *names):
        lines = self.request("GET", "/metrics").text.splitlines()
        return round(sum(float(line.split()[-1]) for line in lines if line.startswith(names)))

    def unfinished(self):
        return self.metric("wearwise_queue_depth", "wearwise_running")

    def everything(self, path):
        page = {"next": ""}
        while page["next"] is not None:
            page = self.request("GET", path, params={"cursor": page["next"], "limit": 500}).json()
            yield from page["items"]

    def busy_worker(self):
        """One that has just started an attempt, or else any."""
        workers = self.deployment.workers or self.deployment.gateways
        sizes = {worker: worker.log.stat().st_size for worker in workers}

        def just_started():
            return [worker for worker in workers if b"attempt started" in worker.log.read_bytes()[sizes[worker] :]]

        with contextlib.suppress(AssertionError):
            return until(just_started, 10, 0.005)[0]
        return workers[0]

    def kill_solver(self):
        for solver in self.busy_worker().solvers():
            solver.kill()

    def kill_worker(self):
        _kill_and_start(self.busy_worker())

    def kill_embedded(self):
        _kill_and_start(self.busy_worker())

    def kill_gateway(self):
        time.sleep(0.1)
        _kill_and_start(self.deployment.gateways[self.report.faults["kill_gateway"] % 2])

    def freeze_worker(self):
        worker = self.busy_worker()
        worker.signal_all(signal.SIGSTOP)
        time.sleep(LEASE_SECONDS + 3)
        worker.signal_all(signal.SIGCONT)

    def empty_redis(self):
        self.redis.close()
        time.sleep(1)
        self.redis.start()

    def crash_postgres(self):
        self.busy_worker()
        self.postgres.stop("immediate")
        time.sleep(1)
        self.postgres.start()

    def audit(self):
        report, jobs = self.report, list(self.everything("/v1/jobs"))
        by_id = {job["id"]: job for job in jobs}
        policies = list(self.everything("/v1/policies"))
        policy_of = {policy["job_id"]: policy for policy in policies}
        undisturbed = [engine.solve(engine.parse(_body(number))).result for number in range(_VARIANTS)]
        for number, job_id in self.accepted.items():
            job, policy = by_id.get(job_id), policy_of.get(job_id)
            if job is None or job["status"] != "succeeded" or policy is None or policy["result"] != job["result"]:
                report.lost += 1
            elif _numbers(job["result"]) != _numbers(undisturbed[number % _VARIANTS].model_dump(mode="json")):
                report.different += 1
        endings = self.metric("wearwise_jobs_total")
        report.doubled = max(len(jobs), len(policies), endings, report.jobs) - report.jobs
        report.retried = sum(job["attempts"] > 1 for job in jobs)
        return report


def _kill_and_start(process):
    process.kill()
    process.start()
    process.ready()


def fault_run(mode, jobs, rounds):
    engine.solve(engine.parse(_body(0)))  # so that no fault strikes the compiler
    with contextlib.ExitStack() as stack:
        postgres, redis, settings = None, None, {"lease_seconds": LEASE_SECONDS}
        if mode == "scaled":
            postgres, redis = (stack.enter_context(contextlib.closing(server())) for server in (Postgres, Redis))
            settings |= {"database_url": postgres.new_database(), "broker_url": redis.url}
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        deployment = stack.enter_context(contextlib.closing(Deployment(folder, **settings)))
        deployment.start(gateways=2 if postgres else 1, workers=2)
        return FaultRun(deployment, postgres, redis, jobs).run(rounds)


def main():
    parser = argparse.ArgumentParser(prog="scripts/fault-run", description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=4, help="how often each kind of fault strikes")
    parser.add_argument("--mode", choices=MODES, default="scaled")
    report = fault_run(**vars(parser.parse_args()))
    for name, value in vars(report).items():
        print(f"{name:10} {dict(value) if isinstance(value, Counter) else value}")
    sys.exit(bool(report.lost or report.doubled or report.different))


if __name__ == "__main__":
    main()
