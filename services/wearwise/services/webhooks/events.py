"""What a webhook's receiver is sent."""

from datetime import datetime
from typing import Literal

from wearwise.services.problems import Answer, Problem
from wearwise.solver.changes import Changes

EventType = Literal["job.succeeded", "job.failed", "policy.changed"]


class EndedJob(Answer):
    """A job without its result, which may be large. Get the job for that."""

    id: str
    kind: str
    status: Literal["succeeded", "failed"]
    labels: dict[str, str]
    model_name: str | None
    model_version: int | None
    policy_id: str | None
    """Of the policy that it stored, if it stored one."""
    error: Problem | None


class PolicyChange(Answer):
    """A stored model has a new current policy, which decides otherwise."""

    model_name: str
    model_version: int
    job_id: str
    policy_id: str
    previous_policy_id: str
    """The policy of the event before this one, or else the model's first. Any in between decided as it does."""
    cost: float
    previous_cost: float
    summary: str
    """The new policy in words."""
    previous_summary: str
    changes: Changes


class JobEvent(Answer):
    type: Literal["job.succeeded", "job.failed"]
    timestamp: datetime
    """Of the event, not of this delivery."""
    data: EndedJob


class PolicyEvent(Answer):
    type: Literal["policy.changed"]
    timestamp: datetime
    """Of the event, not of this delivery."""
    data: PolicyChange
