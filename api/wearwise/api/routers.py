"""Every router. Requests are matched in this order, so the busiest comes first."""

from wearwise.api.routes import (
    datasets,
    decisions,
    docs,
    health,
    jobs,
    models,
    policies,
    reports,
    schedules,
    sign_in,
    webhooks,
)

ROUTERS = [
    decisions.router,
    jobs.router,
    policies.router,
    datasets.router,
    models.router,
    schedules.router,
    webhooks.router,
    reports.router,
    health.router,
    sign_in.router,
    docs.router,
]
