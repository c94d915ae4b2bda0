"""Every router. Requests are matched in this order, so the busiest comes first."""

from wearwise.api.routes import decisions, docs, health, jobs, policies, sign_in

ROUTERS = [decisions.router, jobs.router, policies.router, health.router, sign_in.router, docs.router]
