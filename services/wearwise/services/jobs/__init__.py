"""Jobs: how they are submitted, queued, run and ended."""
