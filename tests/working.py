"""A worker's part, played in the test's own process, for the `service` fixture."""

from wearwise.services.jobs import queue, records
from wearwise.services.jobs.kind import Run
from wearwise.services.jobs.kinds import KINDS
from wearwise.solver.control import Control


def compute(service, job):
    """The claim on a job's next task, and its outcome, which is not yet recorded."""
    claim = queue.claim(service, job["id"])
    kind, request = queue.begin(service, claim)
    return claim, KINDS[kind].run(Run(service, request, claim.part, Control(threads=1)))


def work(service, job):
    """The job, once it has been run to its end."""
    while (job := records.get(service, job["id"]))["status"] in ("queued", "running"):
        queue.finish(service, *compute(service, job))
    return job
