"""The client of a wearwise service."""
