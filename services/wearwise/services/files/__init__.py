"""Files as people save them: pure functions from bytes to data, and back."""
