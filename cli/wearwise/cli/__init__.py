"""The `wearwise` command."""
