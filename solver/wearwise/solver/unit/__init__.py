"""One unit that wears, is inspected, and is repaired or replaced."""
