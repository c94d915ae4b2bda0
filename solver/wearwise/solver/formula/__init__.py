"""The formula language: arithmetic on named numbers, parsed against an allow-list and never run as code."""
