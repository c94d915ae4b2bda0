"""Runs jobs, in a local pool or under Celery."""
