"""A unit's policy as it is stored, asked and shown. Nothing here needs a kernel."""
